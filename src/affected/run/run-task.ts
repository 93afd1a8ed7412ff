/** Runs some units of a target, once, with the taps on. */
import { AsyncLocalStorage } from 'node:async_hooks';
import path from 'node:path';
import { lateInput, UNCONFIRMED, UNSURE, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { isTopOfTemporary } from '../../files/root';
import { CLOCK_TICK_MS } from '../../files/stamp';
import { troubleCount } from '../../grunt/internals';
import { failStuckTasks } from '../../grunt/queue';
import { abortable } from '../../grunt/scope';
import { Observation } from '../../observe/observation';
import { tapTimers, watchUnseenOutputs } from '../../observe/output-taps';
import { isTimeOfDay } from '../../observe/time-of-day';
import { because } from '../../text/reasons';
import { tapWaits } from '../../trace/clock-tap';
import { untappedBuiltIns } from '../../trace/escape-tap';
import { fileOf, type NamedInput, type TraceEvent } from '../../trace/events';
import { proveTaps } from '../../trace/files/proof';
import { override, releaseAll, spy } from '../../trace/hooks/override';
import { untraced } from '../../trace/hooks/untraced';
import { drawInput, tapFirstDraw, tapProcessId } from '../../trace/random-tap';
import { RECORDER, recorderHolder, type Recorder } from '../../trace/recorder';
import { readerOf, readingCall } from '../../trace/stack';
import { hasSource, type Unit } from '../../units/types';
import { declaredOutputs } from '../config/declared';
import type { Profile } from '../config/policy';
import type { TargetContext } from '../context';
import { ALL_FILES, type TargetInputs } from '../inputs/target-inputs';
import { mayBeImport } from '../learn/imports';
import type { Claims, Look, TaskRun } from '../learn/task-run';
import { declaredInputsOf } from '../parts';
import { whyTogether } from '../plan/together';
import { optionsOf } from '../plugins/lookup';
import { tapState } from './state-checks';
import { whyToolsSpan } from './value-checks';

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

/** The unit that the running code descends from. */
const currentUnit = new AsyncLocalStorage<Unit | undefined>();

/** The inputs whose readers keep nothing. `readers` has the package that read each, or an empty text for the user's code. */
function forgottenOf(
  { policy }: Profile,
  inputs: TargetInputs,
  readers: Map<Input, string | undefined>,
  isProven: () => boolean,
): Set<Input> {
  const forgets = (reader: string | undefined): boolean => {
    if (reader === '') return policy.isUsersTask;
    return policy.rereadsImports && ((reader !== undefined && inputs.proof.isOwnTool(reader)) || isProven());
  };
  const forgetful = new Set([...new Set(readers.values())].filter(forgets));
  return new Set([...readers].flatMap(([input, reader]) => (forgetful.has(reader) ? input : [])));
}

/** Whether a later build may call the target again in this process. */
function leavesProcessFit(
  { policy }: Profile,
  inputs: TargetInputs,
  { events, claims, isProven }: TaskRun,
  code: Set<string>,
): boolean {
  if (events.some(({ kind }) => kind === 'escape' || kind === 'effect' || kind === 'interrupted')) return false;
  // A task of the user's that has read nothing and reaches no library has nowhere to keep anything but its variables.
  const readsNothing =
    !events.some((event) => event.kind === 'look' && event.opened) && code.size + inputs.values.modules.size === 0;
  if (policy.isBundled) return !claims.isUnproven;
  return isProven() || (policy.isUsersTask && readsNothing);
}

export async function runTask(context: TargetContext, inputs: TargetInputs, request: RunRequest): Promise<TaskRun> {
  const { grunt, target, declared, plugin, policy, options } = context;
  const { units, areAll } = request;
  const whyTapsFail = await proveTaps();
  const claims: Claims = { recorded: new Map(), passed: new Set() };
  const outputs = [...new Set(units.flatMap((unit) => unit.output ?? unit.folder ?? []))];
  const addUnseenOutputs = watchUnseenOutputs(
    plugin?.kind === 'each' ? [] : outputs,
    declared.outputs.length > 0 ? () => declaredOutputs(grunt, declared) : undefined,
  );
  const stateEvents: TraceEvent[] = [];
  const state = tapState(context, inputs, (event) => stateEvents.push(event));
  // A test's use of the clock is no part of a build.
  const userCode = plugin?.runsTests
    ? 'none'
    : inputs.hasUserCode || inputs.inheritance.isConfigured()
      ? 'any'
      : 'templates';
  const [looks, readers] = [new Map<Input, Look[]>(), new Map<Input, string | undefined>()];
  const sources = new Set(units.flatMap((unit) => unit.sources));
  const mayForget = policy.rereadsImports || policy.isUsersTask;
  const writtenInTurn = new Set<Unit>();
  let draw: NamedInput | undefined;
  const noteLook = (input: Input, opened: boolean, byChild?: boolean): void => {
    const unit = byChild ? undefined : currentUnit.getStore();
    if (hasSource(unit, input.subject)) return;
    const look = { unit, call: unit && readingCall(), opened };
    if (!looks.get(input)?.push(look)) looks.set(input, [look]);
  };
  const observation: Observation = new Observation(
    grunt,
    {
      work: 'task',
      userCode,
      cacheDir: options.cacheDir,
      outputs,
      children: {
        folder: context.root.folder,
        seesUserCode: policy.mayHaveSideEffects,
        programs: plugin?.programs ?? [],
      },
    },
    (event) => {
      state.onEvent(event);
      const unit = policy.isComplete && event.kind === 'change' ? currentUnit.getStore() : undefined;
      if (unit && fileOf(event) === unit.output) writtenInTurn.add(unit);
      if (event.kind !== 'look') return;
      const { input, opened, byChild } = event;
      if (policy.isComplete && units.length > 1 && mayBeImport(input)) noteLook(input, opened, byChild);
      if (mayForget && !readers.has(input) && !sources.has(input.subject))
        readers.set(input, observation.tracer.isLoading ? undefined : readerOf());
    },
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
    !plugin && tapTimers(packageFolder(target.code[0] ?? ''), policy.mayHaveSideEffects, take),
    policy.mayHaveSideEffects && tapWaits(take),
    !policy.existsForOutputs &&
      tapFirstDraw(
        (reader) => !inputs.proof.coversDrawsOf(reader),
        (input) => (draw = input),
      ),
    policy.mayHaveSideEffects && tapProcessId((input) => take({ kind: 'use', input })),
    // Plain Grunt would have passed it all its files, and it may be waiting for the others.
    !areAll && failStuckTasks(),
    // Outside a watch, a failure ends the process from within the task.
    spy(grunt.util, 'exit', () => finish(true)),
    spy(process, 'exit', () => finish(true)),
  ]);
  let seen: TaskRun | undefined;
  function finish(hasFailed: boolean, hasOnlyLogged = false): TaskRun {
    if (seen) return seen;
    release();
    if (inputs.values.mayDraw && !plugin?.runsTests) stateEvents.push({ kind: 'use', input: drawInput() });
    const events = [...observation.events, ...stateEvents].filter((event) => !isHarmless(context, event));
    if (inputs.hasUserCode || !plugin) for (const reason of untappedBuiltIns()) events.push({ kind: 'escape', reason });
    if (inputs.values.problem) events.push({ kind: 'effect', reason: because('incomparable', inputs.values.problem) });
    if (target.hasShownAllFiles) events.push({ kind: 'use', input: { kind: 'setup', subject: ALL_FILES } });
    addUnseenOutputs(events);
    claims.together ??= whyTogether(context, () => optionsOf(grunt, target), units) ?? whyToolsSpan(context, inputs);
    let verdict: boolean | undefined;
    const isProven = (): boolean => (verdict ??= inputs.proof.coversRun(tracer.code));
    seen = {
      units: before,
      looks,
      required: tracer.code,
      draw,
      showsUnits: writtenInTurn.size === units.length,
      isProven,
      forgotten: untraced(() => forgottenOf(context, inputs, readers, isProven)),
      events,
      claims,
      whyTapsFail,
      hasFailed,
      hasOnlyLogged,
      milliseconds: performance.now() - clock,
    };
    const { host } = context;
    if (host.retireProcess && !leavesProcessFit(context, inputs, seen, tracer.code)) host.retireProcess();
    if (hasFailed) request.onFailure(seen);
    return seen;
  }
  try {
    const onUnit = policy.isComplete ? (unit: Unit | undefined): void => currentUnit.enterWith(unit) : undefined;
    await (units.length > 0 ? currentUnit.run(undefined, () => target.run(units, areAll, onUnit)) : target.run());
    await abortable(observation.settle());
  } catch (error) {
    finish(true);
    throw error;
  }
  const hasOnlyLogged = grunt.fail.warncount === warningsBefore;
  // grunt-exec logs whatever its command prints on stderr as an error. A skip repeats that.
  const hasFailed = troubleCount(grunt) > troubleBefore && !(hasOnlyLogged && policy.runsCommands);
  return finish(hasFailed, hasFailed && hasOnlyLogged);
}
