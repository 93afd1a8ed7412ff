/** Loads a plugin under observation, to learn whether that does anything but register tasks. */
import fs from 'node:fs';
import Module from 'node:module';
import path from 'node:path';
import { isOfFile } from '../files/inputs';
import { packageFolder } from '../files/paths';
import type { Internals, Task } from '../grunt/internals';
import { Observation } from '../observe/observe';
import { DEFINES_TASKS, tapGruntState } from '../observe/state-tap';
import type { TraceEvent } from '../trace/events';
import { override, releaseAll, spy } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';

export type TaskDefinition = [
  method: 'registerTask' | 'registerMultiTask',
  name: string,
  info: string | null,
  meta: Task['meta'],
];

export interface PluginLoad {
  events: TraceEvent[];
  /** Nothing where the load has done more. */
  registrations: TaskDefinition[] | undefined;
}

/** All that is on the objects which a plugin may patch for others, as a polyfill or graceful-fs does. */
function sharedValues(grunt: Internals): unknown[] {
  const { file, util, log, task, template, config, fail } = grunt;
  const builtIns = [Object, Array, String, Number, Function, Error, RegExp, Date, Promise, Module];
  const holders = [
    ...[globalThis, process, console, fs, path, JSON, Math, require.extensions],
    ...[grunt, file, util, util._, log, task, template, config, fail],
    ...builtIns.flatMap((each) => [each, each.prototype as object]),
  ];
  const values: unknown[] = [];
  for (const holder of holders) {
    for (const key of Object.getOwnPropertyNames(holder)) {
      // Node defines some of its globals at their first use, so only their names count.
      const value: unknown = holder === globalThis ? undefined : Object.getOwnPropertyDescriptor(holder, key)?.value;
      values.push(key, typeof value === 'function' && value);
    }
  }
  const listeners = process.eventNames().map((name) => process.listenerCount(name));
  return [
    ...values,
    ...listeners,
    ...Object.values(process.env),
    process.cwd(),
    process.getActiveResourcesInfo().length,
  ];
}

/** Whether the load may be left out, as far as this event goes. What it prints, writes or reads in the project may not. */
function isHarmless(event: TraceEvent): boolean {
  if (event.kind === 'look') return packageFolder(event.input.subject) !== undefined || !isOfFile(event.input);
  return event.kind === 'use' && event.input.kind === 'env';
}

export function observeLoad(grunt: Internals, load: () => void): PluginLoad {
  const registrations: TaskDefinition[] = [];
  let [isPlain, depth] = [true, 0];
  const spoil = (): void => void (isPlain &&= depth > 0);
  const noting = (holder: object, method: TaskDefinition[0]): (() => void) => {
    const register = Reflect.get(holder, method) as (...args: unknown[]) => unknown;
    return override(holder as Record<string, unknown>, method, (name: string, ...rest: unknown[]) => {
      depth++;
      const result = Reflect.apply(register, holder, [name, ...rest]);
      // An alias is told by its list, which a stand-in would lack.
      if (--depth > 0) return result;
      isPlain &&= typeof rest.at(-1) === 'function';
      registrations.push([method, name, rest.length > 1 ? (rest[0] as string) : null, grunt.task._tasks[name]?.meta]);
      return result;
    });
  };

  // Most installed code belongs to plugins that never run, so it is not worth reading for its digest.
  const { events, stop } = new Observation(grunt, { work: 'gruntfile', userCode: 'any', installedCode: 'times' });
  const release = releaseAll([
    stop,
    tapGruntState(
      grunt,
      { paths: [], ignoresOthers: false },
      { flag: spoil, config: spoil, data: spoil, effect: (how) => how === DEFINES_TASKS || spoil() },
    ),
    ...['on', 'once', 'onAny'].map((name) => spy(grunt.event, name, spoil)),
    ...[grunt, grunt.task].flatMap((holder) => [
      ...['exists', 'renameTask', 'loadTasks', 'loadNpmTasks', 'registerInitTask']
        .filter((name) => name in holder)
        .map((name) => spy(holder, name, spoil)),
      noting(holder, 'registerTask'),
      noting(holder, 'registerMultiTask'),
    ]),
  ]);
  try {
    const before = untraced(() => sharedValues(grunt));
    load();
    const after = isPlain ? untraced(() => sharedValues(grunt)) : [];
    isPlain &&= before.length === after.length && before.every((value, index) => value === after[index]);
  } finally {
    release();
  }
  isPlain &&= registrations.length > 0 && events.every(isHarmless);
  return { events, registrations: isPlain ? registrations : undefined };
}
