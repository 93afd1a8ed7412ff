/** Completes the trace of a run with what shows only at its end, and drops what cannot bear on its result. */
import { UNCONFIRMED, UNSURE } from '../../files/inputs';
import { isTopOfTemporary } from '../../files/root';
import { SETUP } from '../../inputs/subjects';
import { isTimeOfDay } from '../../observe/time-of-day';
import { because } from '../../text/reasons';
import { untappedBuiltIns } from '../../trace/escape-tap';
import { fileOf, type TraceEvent } from '../../trace/events';
import { drawInput } from '../../trace/random-tap';
import type { TargetContext } from '../context';
import { TargetInputs } from '../inputs/target-inputs';

/** Whether the event says nothing about this target's result. */
function isHarmless({ grunt, root, plugin, policy, declared }: TargetContext, event: TraceEvent): boolean {
  // An optimiser is handed its image in a temporary file, and leaves the result in another.
  const file = plugin?.programs && fileOf(event);
  if (file) return isTopOfTemporary(file) && !root.holds(file);
  // webpack ends its idle workers.
  if (event.kind === 'interrupted') return event.onPurpose === true && policy.isKnown;
  // grunt-shell hands its input on to the command, which says itself if it reads any.
  if (event.kind === 'escape') return event.reason.kind === 'stdin' && !event.byChild && policy.runsCommands;
  // `cache: true` says that an old time will do.
  if (event.kind === 'use' && declared.cache === true && isTimeOfDay(grunt, event.input)) return true;
  // A task that the user wants cached may well time itself.
  return event.kind === 'use' && [UNSURE, UNCONFIRMED].includes(event.input.value ?? '') && policy.existsForOutputs;
}

export function finalEvents(context: TargetContext, inputs: TargetInputs, observed: TraceEvent[]): TraceEvent[] {
  const { target, plugin } = context;
  const { mayDraw, problem } = inputs.values;
  const draws: TraceEvent[] = mayDraw && !plugin?.runsTests ? [{ kind: 'use', input: drawInput() }] : [];
  const events = [...observed, ...draws].filter((event) => !isHarmless(context, event));
  if (inputs.hasUserCode || !plugin) for (const reason of untappedBuiltIns()) events.push({ kind: 'escape', reason });
  if (problem) events.push({ kind: 'effect', reason: because('incomparable', problem) });
  if (target.hasShownAllFiles) events.push({ kind: 'use', input: { kind: 'setup', subject: SETUP.allFiles } });
  return events;
}
