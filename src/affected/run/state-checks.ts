/** Sees a task use or change what lives in memory: Grunt's state, the user's variables and modules, and the environment. */
import type { EventEmitter } from 'node:events';
import { keyOf, orElse, type Input, type InputKind } from '../../files/inputs';
import { packageFolder, relativeName } from '../../files/paths';
import { loadedName } from '../../grunt/gruntfile';
import type { Internals, Task } from '../../grunt/internals';
import { registrationOf } from '../../grunt/simplebuild-task';
import { bodyOf } from '../../grunt/task-body';
import { startupModules } from '../../grunt/user-code';
import { presentInput } from '../../inputs/kinds';
import { tapGruntState, type StateListener } from '../../observe/state-tap';
import { because, type Reason } from '../../text/reasons';
import { isNeutralVariable } from '../../trace/env-tap';
import type { TraceEvent } from '../../trace/events';
import { releaseAll, spy } from '../../trace/hooks/override';
import { notify, untraced } from '../../trace/hooks/untraced';
import { declaredPackages, packageNameOf } from '../../trace/modules/code-inputs';
import { isUserFile } from '../../trace/modules/commonjs';
import { isCalledByUser } from '../../trace/stack';
import { loadedByTasks, withPlace } from '../../trace/tracer';
import {
  changedScratch,
  changedVariable,
  fingerprint,
  treatAsUnchanged,
  UNNAMED,
  type Fingerprint,
} from '../../values/fingerprint';
import { hasOtherTargets, type TargetContext } from '../context';
import { rawConfigAt, stateAt } from '../inputs/config-values';
import { configuredLibraries } from '../inputs/libraries';
import { NOT_LOADED, type TargetInputs } from '../inputs/target-inputs';

/** grunt-env sets variables for the tasks that follow. */
function watchEnv(effect: StateListener['effect']): () => void {
  const before = { ...process.env };
  return () => {
    const isChanged = (name: string): boolean => before[name] !== process.env[name] && !isNeutralVariable(name);
    for (const name of Object.keys({ ...before, ...process.env }).filter(isChanged)) effect('sets-variable', name);
  };
}

/** A listener that the user's code leaves does its work later, and a skipped run would leave none. */
function watchListeners(grunt: Internals, effect: StateListener['effect']): () => void {
  const checks: (() => boolean)[] = [];
  const adding = (emitter: { listeners(event: string): unknown[] }, event: string): void =>
    notify(() => {
      const before = emitter.listeners(event).length;
      if (isCalledByUser()) checks.push(() => emitter.listeners(event).length > before);
    });
  const onProcess = (event: string): void => adding(process as EventEmitter, event);
  process.on('newListener', onProcess);
  return releaseAll([
    () => checks.some((isLeft) => isLeft()) && effect('leaves-listener'),
    () => process.off('newListener', onProcess),
    ...['on', 'once'].map((method) => spy(grunt.event, method, ([event]) => adding(grunt.event, String(event)))),
  ]);
}

/** The tasks that host a module with state. Their later targets use it without loading it again. */
const hostsOfState = new WeakMap<Task, Reason>();

/** A plugin may load code of the user's by its name, as Babel does from `.babelrc`. It may number what it is given. */
function watchHostedModule({ root, target }: TargetContext, file: string): () => void {
  const before = fingerprint(root, require.cache[file]?.exports);
  return () => {
    const name =
      before.functions.length > 0 && changedVariable(before, fingerprint(root, require.cache[file]?.exports));
    if (name)
      hostsOfState.set(target.task, { ...because('keeps-state', `"${name}"`), place: { file: relativeName(file) } });
  };
}

/** Emits the state that the task reads and changes. Its `onEvent` must hear of each file that the task looks at. */
export function tapState(
  context: TargetContext,
  inputs: TargetInputs,
  emit: (event: TraceEvent) => void,
): { onEvent(event: TraceEvent): void; release(): void } {
  const { grunt, root, target, plugin, policy } = context;
  const effect: StateListener['effect'] = (kind, subject) =>
    emit(withPlace({ kind: 'effect', reason: because(kind, subject) }));
  const loadedEarlier = new Set(loadedByTasks);
  const libraries = configuredLibraries(grunt);
  const atEnd = new Map<string, (() => Input) | undefined>();
  /** Takes the value at the first use, and again at the end. If the two differ, the task has left something for others. */
  const note = (
    kind: InputKind,
    subject: string,
    valueOf?: () => unknown,
    change = because('changes-config'),
  ): void => {
    const key = keyOf({ kind, subject });
    if (atEnd.has(key)) return;
    // Taking the value uses it again, which must not come back here.
    atEnd.set(key, undefined);
    const before = valueOf && fingerprint(root, valueOf());
    atEnd.set(key, () => {
      const after = valueOf && fingerprint(root, valueOf());
      if (before && after && (after.data !== before.data || changedVariable(before, after)))
        effect(change.kind, change.subject);
      else if (before && after) treatAsUnchanged(before, after, false);
      if (after?.problem) effect('incomparable', after.problem);
      const input = presentInput(inputs, kind, subject);
      return kind === 'module' && loadedByTasks.has(subject) && !loadedEarlier.has(subject)
        ? orElse(input, NOT_LOADED)
        : input;
    });
  };
  let isReading = false;
  const configAt = (name: string): unknown => {
    isReading = true;
    try {
      return rawConfigAt(grunt, name);
    } finally {
      isReading = false;
    }
  };
  const own = {
    paths: target.configPaths,
    ignoresOthers: plugin !== undefined || registrationOf(target.task) !== undefined,
  };
  const hosted = new Map<string, () => void>();
  const checkHosted = (): void => {
    for (const check of hosted.values()) check();
    const reason = !policy.existsForOutputs && hostsOfState.get(target.task);
    if (reason) emit({ kind: 'effect', reason });
  };
  const release = releaseAll([
    checkHosted,
    () => untraced(() => atEnd.forEach((inputOf) => inputOf && emit({ kind: 'use', input: inputOf() }))),
    !plugin && watchEnv(effect),
    !plugin?.runsTests && watchListeners(grunt, effect),
    tapGruntState(grunt, own, {
      flag: (name) => note('flag', name),
      config: (name) => isReading || note('config', name, () => configAt(name)),
      data: (name) => note('state', name, () => stateAt(grunt, name), because('leaves-data', name)),
      effect,
    }),
  ]);
  return {
    release,
    onEvent(event) {
      if (event.kind !== 'look') return;
      const file = event.input.subject;
      if (libraries.has(file)) note('module', file);
      // A module that is required during the run is no variable of any function, and an earlier task may have filled it.
      if (!require.cache[file]?.loaded || !isUserFile(file) || plugin?.runsTests) return;
      if (inputs.hasUserCode || startupModules(grunt).includes(file))
        note(
          'module',
          file,
          () => require.cache[file]?.exports,
          because('shares-state', `a value in ${relativeName(file)}`),
        );
      else if (policy.hasIndependentUnits && !hosted.has(file)) hosted.set(file, watchHostedModule(context, file));
    },
  };
}

/**
 * To be called before the target's first run. The function that it gives says what the runs so far have changed among the
 * values that its functions reach. A skipped run would not make that change.
 */
export function watchValues(
  { grunt, root, target, policy, host }: TargetContext,
  inputs: TargetInputs,
): () => Reason | undefined {
  const { values: before, siblings } = inputs;
  // Autoprefixer fills a large cache as it runs. Walking that is slow, and matters only if the same object is used again.
  const reusesTools = before.tools.length > 0 && (hasOtherTargets(grunt, target) || host.retireProcess !== undefined);
  if (!inputs.hasUserCode && !reusesTools) return () => undefined;
  const isUsers = ({ meta }: { meta?: { filepath?: string } }): boolean => isUserFile(`/${meta?.filepath}`);
  const otherTasks = Object.values(grunt.task._tasks).filter(
    (task): task is Task => task !== undefined && task !== target.task,
  );
  const viewOfOthers = (): Fingerprint =>
    fingerprint(root, [
      otherTasks.filter(isUsers).map(bodyOf),
      siblings.map(bodyOf),
      { ...grunt.config.data, [target.name]: undefined },
    ]);
  const asksOthers = policy.existsForOutputs && inputs.hasUserCode;
  const othersView = asksOthers ? viewOfOthers : (): Fingerprint => fingerprint(root, siblings.map(bodyOf));
  const others = othersView();
  // Each target may have its own Autoprefixer, and all of those share one cache.
  const toolsOfOtherTargets = (): Fingerprint =>
    fingerprint(root, {
      ...Object(grunt.config.getRaw([target.name])),
      options: undefined,
      [target.target ?? '']: undefined,
    });
  const otherTools = reusesTools ? toolsOfOtherTargets() : undefined;
  /** Whether another task holds the library, names it in its code, or is from a plugin that depends on it. */
  const isShared = (file: string): boolean => {
    const [name, { modules, functions }] = [packageNameOf(file), viewOfOthers()];
    const plugins = new Set(otherTasks.flatMap((task) => packageFolder(loadedName(task.meta?.filepath ?? '')) ?? []));
    return (
      [...modules].some((each) => packageFolder(each) === packageFolder(file)) ||
      functions.some((fn) => /\b(?:require|import)\b/.test(String(fn)) && String(fn).includes(name)) ||
      [...plugins].flatMap(declaredPackages).some((subject) => packageNameOf(subject) === name)
    );
  };

  return () => {
    const after = inputs.fingerprint();
    if (after.value === before.value) return undefined;
    const name = changedVariable(before, after);
    const [library] =
      [...after.libraries].find(([file, { digest }]) => digest !== before.libraries.get(file)?.digest) ?? [];
    const variable = name === UNNAMED ? undefined : name;
    const subject = variable
      ? `"${variable}"`
      : name
        ? 'a value that its function keeps'
        : `a value in ${library ? packageNameOf(library) : 'a library'}`;
    const place = inputs.place(name && (variable ?? ''));
    const shared: Reason = { kind: 'shares-state', subject, place };
    if (after.data !== before.data) return because('changes-config');
    const isOwnScratch = (): boolean =>
      !name && untraced(() => changedScratch(before, after)?.some(isShared) === false);
    if (!policy.existsForOutputs && policy.isUsersTask && !isOwnScratch()) return shared;
    if (!policy.existsForOutputs && name) return { kind: 'keeps-state', subject, place };
    // A cache that no other task can reach is the task's own business.
    const othersAfter = othersView();
    if (changedVariable(others, othersAfter) || (siblings.length > 0 && othersAfter.value !== others.value))
      return shared;
    treatAsUnchanged(before, after, true);
    if (otherTools?.tools.length) treatAsUnchanged(otherTools, toolsOfOtherTargets(), false);
    inputs.hasKeptValues ||= name !== undefined;
    return undefined;
  };
}
