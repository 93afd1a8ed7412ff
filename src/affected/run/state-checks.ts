/** Sees a task use or change what lives in memory: Grunt's state, the user's variables and modules, and the environment. */
import type { EventEmitter } from 'node:events';
import { keyOf, type Input, type InputKind } from '../../files/inputs';
import { relativeName } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import { registrationOf } from '../../grunt/simplebuild-task';
import { startupModules } from '../../grunt/user-code';
import { presentInput } from '../../inputs/kinds';
import { tapGruntState, type StateListener } from '../../observe/state-tap';
import { because } from '../../text/reasons';
import { isNeutralVariable } from '../../trace/env-tap';
import type { TraceEvent } from '../../trace/events';
import { releaseAll, spy } from '../../trace/hooks/override';
import { notify, untraced } from '../../trace/hooks/untraced';
import { isUserFile } from '../../trace/modules/commonjs';
import { isCalledByUser } from '../../trace/stack';
import { loadedByTasks, withPlace } from '../../trace/tracer';
import { changedVariable, fingerprint } from '../../values/fingerprint';
import type { TargetContext } from '../context';
import { rawConfigAt, stateAt } from '../inputs/config-values';
import type { TargetInputs } from '../inputs/target-inputs';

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

/** A plugin may load code of the user's by its name, as Babel does from `.babelrc`. It may number what it is given. */
function watchHostedModule(context: TargetContext, file: string): () => void {
  const { root, memory } = context;
  const before = fingerprint(root, require.cache[file]?.exports);
  return () => {
    const name =
      before.functions.length > 0 && changedVariable(before, fingerprint(root, require.cache[file]?.exports));
    if (name)
      memory.toolOf(context).hostedState = {
        ...because('keeps-state', `"${name}"`),
        place: { file: relativeName(file) },
      };
  };
}

/** Emits the state that the task reads and changes. Its `onEvent` must hear of each file that the task looks at. */
export function tapState(
  context: TargetContext,
  inputs: TargetInputs,
  emit: (event: TraceEvent) => void,
): { onEvent(event: TraceEvent): void; release(): void } {
  const { grunt, root, target, plugin, policy, memory, earlier } = context;
  const effect: StateListener['effect'] = (kind, subject) =>
    emit(withPlace({ kind: 'effect', reason: because(kind, subject) }));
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
    const before = valueOf && fingerprint(root, valueOf(), earlier.seenTools);
    atEnd.set(key, () => {
      const after = valueOf && fingerprint(root, valueOf(), earlier.seenTools);
      if (before && after && (after.data !== before.data || changedVariable(before, after)))
        effect(change.kind, change.subject);
      if (after?.problem) effect('incomparable', after.problem);
      return presentInput(inputs, kind, subject);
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
    const reason = !policy.existsForOutputs && memory.toolOf(context).hostedState;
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
      if (event.kind !== 'look' || !event.isRequired) return;
      const file = event.input.subject;
      // A module that is required during the run is no variable of any function, and the Gruntfile may have filled it.
      // One that only tasks load is a library like any other, and what they leave in it is inherited.
      if (!require.cache[file]?.loaded || !isUserFile(file) || plugin?.runsTests) return;
      if (startupModules(grunt).includes(file) || (file.endsWith('.json') && !loadedByTasks.has(file)))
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
