/** Runs some units of a target, once, with the taps on. */
import path from 'node:path';
import { lateInput, UNSURE, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { isTopOfTemporary } from '../../files/root';
import { CLOCK_TICK_MS } from '../../files/stamp';
import { troubleCount } from '../../grunt/internals';
import { abortable } from '../../grunt/scope';
import { Observation } from '../../observe/observe';
import { tapTimers, watchUnseenOutputs } from '../../observe/output-taps';
import { READS_STDIN, untappedBuiltIns } from '../../trace/escape-tap';
import { fileOf, type TraceEvent } from '../../trace/events';
import { proveTaps } from '../../trace/files/proof';
import { override, releaseAll, spy } from '../../trace/hooks/override';
import { untraced } from '../../trace/hooks/untraced';
import { RECORDER, recorderHolder, type Recorder } from '../../trace/recorder';
import type { Unit } from '../../units/types';
import { declaredOutputs } from '../config/declared';
import { isKnown, isOnTrial, type Profile } from '../config/policy';
import type { TargetContext } from '../context';
import { ALL_FILES, type TargetInputs } from '../inputs/target-inputs';
import { warmth } from '../learn/memory';
import type { Claims, TaskRun } from '../learn/task-run';
import { declaredInputsOf } from '../parts';
import { whyTogether } from '../plan/together';
import { optionsOf } from '../plugins/lookup';
import { tapState } from './state-checks';

export interface RunRequest {
  units: Unit[];
  /** They are all that the target has, so it may see its config unchanged. */
  areAll: boolean;
  /** Files that it is likely to say it depends on. They are looked at before it reads them. */
  expected: string[];
  /** Gets what was seen of a run that fails. Outside a watch, the process ends right after. */
  onFailure(observation: TaskRun): void;
}

function recorderFor(claims: Claims, inputOf: (file: string) => Input, take: Recorder['take']): Recorder {
  return {
    depend(name, files) {
      const source = path.resolve(name);
      claims.recorded.set(source, [
        ...(claims.recorded.get(source) ?? []),
        ...files.map((file) => inputOf(path.resolve(file))),
      ]);
    },
    usage: (usage) => (claims.usage = usage),
    take,
    unproven: () => (claims.isUnproven = true),
    independent: () => (claims.isIndependent = true),
    together: (reason) => (claims.together ??= reason),
    passed: (sources) => (claims.passed = new Set(sources.map((source) => path.resolve(source)))),
  };
}

/** Whether the event says nothing about this target's result. */
function isHarmless({ root, plugin, policy }: Profile, event: TraceEvent): boolean {
  // An optimiser is handed its image in a temporary file, and leaves the result in another.
  const file = plugin?.programs && fileOf(event);
  if (file) return isTopOfTemporary(file) && !root.holds(file);
  // webpack ends its idle workers.
  if (event.kind === 'interrupted') return event.onPurpose === true && isKnown(policy);
  // grunt-shell hands its input on to the command, which says itself if it reads any.
  if (event.kind === 'escape') return event.how === READS_STDIN && !event.byChild && policy.kind === 'command';
  // A task that the user wants cached may well time itself.
  return event.kind === 'use' && event.input.value === UNSURE && policy.consent !== 'none';
}

export async function runTask(context: TargetContext, inputs: TargetInputs, request: RunRequest): Promise<TaskRun> {
  const { grunt, target, declared, plugin, policy, options } = context;
  const { units, areAll } = request;
  const unproved = await proveTaps();
  const claims: Claims = { recorded: new Map(), passed: new Set() };
  const outputs = units.flatMap((unit) => unit.output ?? []);
  const addUnseenOutputs = watchUnseenOutputs(
    policy.kind === 'each' ? [] : outputs,
    declared.outputs.length > 0 ? () => declaredOutputs(grunt, declared) : undefined,
  );
  const stateEvents: TraceEvent[] = [];
  const state = tapState(context, inputs, (event) => stateEvents.push(event));
  // A test's use of the clock is no part of a build.
  const userCode = plugin?.runsTests ? 'none' : inputs.hasUserCode ? 'any' : 'templates';
  const observation: Observation = new Observation(
    grunt,
    {
      work: 'task',
      userCode,
      cacheDir: options.cacheDir,
      outputs,
      children: { seesUserCode: isOnTrial(policy), programs: plugin?.programs ?? [] },
    },
    state.onEvent,
  );
  const { tracer, take } = observation;
  const lookAt = (file: string): Input => untraced(() => tracer.input('content', file));
  const before = new Map(
    units.map((unit) => [unit, [...unit.sources, ...untraced(() => declaredInputsOf(unit, declared))].map(lookAt)]),
  );
  request.expected.forEach(lookAt);
  const warningsBefore = grunt.fail.warncount;
  const [troubleBefore, startedAt, clock] = [troubleCount(grunt), Date.now(), performance.now()];
  // The task may have read the file long before it says so.
  const recorder = recorderFor(
    claims,
    (file) => tracer.known('content', file) ?? untraced(() => lateInput(file, startedAt - CLOCK_TICK_MS)),
    (events) => untraced(() => events.forEach((event) => tracer.take(event))),
  );

  const release = releaseAll([
    state.release,
    observation.stop,
    override(recorderHolder, RECORDER, recorder),
    untraced(() => plugin?.tap?.(grunt, recorder, units, target)),
    !plugin && tapTimers(packageFolder(target.code[0] ?? ''), isOnTrial(policy), take),
    // Outside a watch, a failure ends the process from within the task.
    spy(grunt.util, 'exit', () => finish(true)),
    spy(process, 'exit', () => finish(true)),
  ]);
  let seen: TaskRun | undefined;
  function finish(hasFailed: boolean, hasOnlyLogged = false): TaskRun {
    if (seen) return seen;
    release();
    const events = [...observation.events, ...stateEvents].filter((event) => !isHarmless(context, event));
    if (inputs.hasUserCode || !plugin) for (const how of untappedBuiltIns()) events.push({ kind: 'escape', how });
    if (inputs.values.problem)
      events.push({ kind: 'effect', how: `uses a value that cannot be compared (${inputs.values.problem})` });
    if (target.hasShownAllFiles) events.push({ kind: 'use', input: { kind: 'setup', subject: ALL_FILES } });
    addUnseenOutputs(events);
    claims.together ??= whyTogether(context, () => optionsOf(grunt, target), units);
    seen = {
      units: before,
      events,
      claims,
      unproved,
      hasFailed,
      hasOnlyLogged,
      milliseconds: performance.now() - clock,
    };
    const isClean = (isKnown(policy) && !plugin?.runsTests) || (policy.kind === 'bundled' && !claims.isUnproven);
    warmth.isSpoiled ||=
      !isClean || events.some(({ kind }) => kind === 'escape' || kind === 'effect' || kind === 'interrupted');
    if (hasFailed) request.onFailure(seen);
    return seen;
  }
  try {
    await (units.length > 0 ? target.run(units, areAll) : target.run());
    await abortable(observation.settle());
  } catch (error) {
    finish(true);
    throw error;
  }
  const hasOnlyLogged = grunt.fail.warncount === warningsBefore;
  // grunt-exec logs whatever its command prints on stderr as an error. A skip repeats that.
  const hasFailed = troubleCount(grunt) > troubleBefore && !(hasOnlyLogged && policy.kind === 'command');
  return finish(hasFailed, hasFailed && hasOnlyLogged);
}
