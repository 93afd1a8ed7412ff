/** Runs Grunt tasks from inside another task, on a queue of their own. Grunt's queue cannot be awaited. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { types } from 'node:util';
import { didYouMean } from '../text/suggest';
import { printable } from '../text/words';
import { override } from '../trace/hooks/override';
import type { Internals, Step, Task } from './internals';
import { paint, print } from './print';
import { abortable, ABORTED, throwIfAborted } from './scope';
import type { TaskContext } from './types';

/** A step whose task is loaded. */
export interface ReadyStep {
  task: Task;
  nameArgs: string;
  args: string[];
}

interface Jit {
  findPlugin(name: string): void;
}

const unfinished: (() => void)[] = [];

const stuckTasks = { fail: false };

/** Grunt ends with status 0 when a task never calls `done`. Until this is released, such a task fails. */
export function failStuckTasks(): () => void {
  return override(stuckTasks, 'fail', true);
}

/** jit-grunt loads a plugin only when its task starts, which is too late to look at the task. */
function justInTimeLoader(): Jit | undefined {
  const file = Object.keys(require.cache).find((name) => /[\\/]jit-grunt[\\/]lib[\\/]jit-grunt\.js$/.test(name));
  return file ? (require.cache[file]?.exports as (grunt: unknown) => Jit)(undefined) : undefined;
}

export function loadsTasksOnDemand(): boolean {
  return justInTimeLoader() !== undefined;
}

/** Puts `around` on each such load, until it is released. It must call `load`. */
export function aroundLoadsOnDemand(around: (load: () => void) => void): () => void {
  const jit = justInTimeLoader();
  if (!jit) return () => {};
  const { findPlugin } = jit;
  return override(jit, 'findPlugin', (name) => around(() => findPlugin.call(jit, name)));
}

/** The registered task with the longest name that starts `nameArgs`. */
export function findStep(grunt: Internals, nameArgs: string): ReadyStep | undefined {
  const parts = grunt.task.splitArgs(nameArgs);
  for (let length = parts.length; length > 0; length--) {
    const name = parts.slice(0, length).join(':');
    const task = Object.hasOwn(grunt.task._tasks, name) ? grunt.task._tasks[name] : undefined;
    if (task) return { task, nameArgs, args: parts.slice(length) };
  }
  return undefined;
}

export function unknownTask(grunt: Internals, nameArgs: string): string {
  return `Task "${nameArgs}" not found.${didYouMean(grunt.task.splitArgs(nameArgs)[0] ?? '', Object.keys(grunt.task._tasks))}`;
}

export function loadStep(grunt: Internals, nameArgs: string): ReadyStep {
  if (!findStep(grunt, nameArgs)) justInTimeLoader()?.findPlugin(grunt.task.splitArgs(nameArgs)[0] ?? '');
  const step = findStep(grunt, nameArgs);
  if (!step) throw new Error(unknownTask(grunt, nameArgs));
  return step;
}

export function contextOf({ task, nameArgs, args }: ReadyStep, async: TaskContext['async']): TaskContext {
  return {
    name: task.name,
    nameArgs,
    args: [...args],
    flags: Object.fromEntries(args.map((arg) => [arg, true])),
    async,
  };
}

/**
 * Does `work` while `grunt.task.current` is what the step's task would see. Its config is worked out before it runs,
 * and a template such as `<%= grunt.task.current.args[0] %>` must give what it gives under the plain command.
 */
export async function asRunning(grunt: Internals, step: ReadyStep, work: () => Promise<void>): Promise<void> {
  // A Simplebuild task is marked as a multi-task too, but leaves its target among the arguments.
  const [target, ...rest] = Object.getOwnPropertyDescriptor(step.task, 'multi')?.value ? step.args : [];
  const own = [step.task.name, ...(target === undefined ? [] : [target])];
  const layers = (): unknown[] => own.map((_, index) => grunt.config.get([...own.slice(0, index + 1), 'options']));
  const context = {
    ...contextOf(target === undefined ? step : { ...step, args: rest }, () => () => {}),
    ...(target !== undefined && { target }),
    errorCount: 0,
    options: (...defaults: object[]) => Object.assign({}, ...defaults, ...layers()),
  };
  const release = override(grunt.task, 'current', context);
  try {
    await work();
  } finally {
    release();
  }
}

/** Calls `giveUp` if the event loop empties twice. The first time is left to the Simplebuild guard, which knows more. */
function whenStuck(giveUp: () => void): () => void {
  let emptied = 0;
  const onEmpty = (): void => {
    if (unfinished.at(-1) !== giveUp) return;
    setImmediate(++emptied > 1 ? giveUp : () => {});
  };
  unfinished.push(giveUp);
  process.on('beforeExit', onEmpty);
  return () => {
    unfinished.splice(unfinished.indexOf(giveUp), 1);
    process.off('beforeExit', onEmpty);
  };
}

/** The way to stop waiting for each task that is under way, innermost last. */
const waitedFor: ((onEnd: () => void) => void)[] = [];

/** Takes the running task for passed, and lets it go on. `onEnd` is called if it calls `done` after all. */
export function leaveRunning(onEnd: () => void): void {
  waitedFor.at(-1)?.(onEnd);
}

/** Runs one task as Grunt would. What it queues is left on the queue. */
export async function execute(grunt: Internals, step: ReadyStep): Promise<void> {
  throwIfAborted();
  let result: unknown;
  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => (finish = resolve));
  let answered = false;
  let onLateEnd = (): void => {};
  const answer = (value: unknown): void => {
    if (answered) onLateEnd();
    else result = value;
    answered = true;
    finish();
  };
  let isAsync = false;
  const context = contextOf(step, () => {
    isAsync = true;
    return answer;
  });

  const call = (): void => {
    try {
      const returned = step.task.fn.apply(context, context.args);
      if (!isAsync) answer(returned);
    } catch (error) {
      answered = false;
      answer(error);
    }
  };

  const restoreCurrent = override(grunt.task, 'current', context);
  const stopWaiting = whenStuck(() => {
    const message = `Task "${step.nameArgs}" ended without calling its done function.`;
    if (stuckTasks.fail) return answer(new Error(message));
    stopWaiting();
    print(grunt, paint(grunt, 'yellow', `Warning: ${printable(message)}`));
  });
  const leave = (onEnd: () => void): unknown => {
    answer(undefined);
    return (onLateEnd = onEnd);
  };
  waitedFor.push(leave);
  grunt.task._success[step.nameArgs] = false;
  try {
    const waiting = abortable(finished);
    // Grunt calls a task in a tick of its own, so what the task puts off to the next tick comes before its promises.
    process.nextTick(call);
    await waiting;
    // A rejection that nobody handles shows up by the next turn, and still belongs to this task.
    await nextTurn();
  } finally {
    waitedFor.splice(waitedFor.indexOf(leave), 1);
    stopWaiting();
    restoreCurrent();
  }
  throwIfAborted();

  const error = result === false ? new Error(`Task "${step.nameArgs}" failed.`) : result;
  if (types.isNativeError(error) || error instanceof Error) grunt.task._options.error.call(context, error);
  else grunt.task._success[step.nameArgs] = true;
}

/** A step that is this package's own work, and prints no header. */
export function ownStep(name: string, work: () => Promise<void>): Step & { task: Task } {
  function fn(this: TaskContext): void {
    finishWith(this, work);
  }
  return { task: { name, fn }, nameArgs: name, args: [], flags: {} };
}

/** A step whose task is looked up when its turn comes. */
export function namedStep(nameArgs: string): Step {
  return { task: undefined, nameArgs, args: null, flags: null };
}

/** Takes the other calls of the running task off the queue, and returns the arguments of each. */
export function takeQueuedCalls(grunt: Internals, name: string): string[][] {
  const argsOf = (entry: Partial<Step>): string[] | undefined => {
    const step = entry.nameArgs === undefined ? undefined : findStep(grunt, entry.nameArgs);
    return step?.task.name === name ? step.args : undefined;
  };
  const queue = grunt.task._queue;
  const calls = queue.map(argsOf).filter((args) => args !== undefined);
  queue.splice(0, queue.length, ...queue.filter((entry) => !argsOf(entry)));
  return calls;
}

/** Makes `work` the body of the running task. */
export function finishWith(context: TaskContext, work: () => Promise<void>): void {
  const done = context.async();
  work().then(
    () => done(),
    (error: unknown) => done(error === ABORTED || error instanceof Error ? error : new Error(String(error))),
  );
}

/** Calls `fill` with an empty queue in place, then hands each step that it queued, or that those queue, to `visit`. */
export async function drain(
  grunt: Internals,
  fill: () => unknown,
  visit: (step: ReadyStep) => Promise<void> = (step) => execute(grunt, step),
): Promise<void> {
  const { task } = grunt;
  let cleared = false;
  const restoreQueue = override(task, '_queue', []);
  try {
    await fill();
    for (let entry; (entry = task._queue.shift() as Partial<Step> | undefined);) {
      if (entry.nameArgs === undefined) continue;
      task._queue.unshift(task._placeholder);
      await visit(entry.task && entry.args ? (entry as ReadyStep) : loadStep(grunt, entry.nameArgs));
      cleared ||= !task._queue.includes(task._placeholder);
    }
  } finally {
    restoreQueue();
  }
  if (cleared) task.clearQueue();
}
