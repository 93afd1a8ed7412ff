/** A Simplebuild task function as a Grunt task. */
import { isRecord, type TaskFunction } from '../simplebuild/contract';
import { runGuarded } from '../simplebuild/guard';
import type { Narrowed } from '../simplebuild/narrowing';
import { didYouMean } from '../text/suggest';
import { choices } from '../text/words';
import type { Internals, Task } from './internals';
import type { TaskContext } from './types';

export interface Registration {
  run: TaskFunction;
  /** Names the module in messages. */
  origin: string;
  /** Tells a second load of the same function from a clash. */
  identity: unknown;
  /** The module's file, where it was loaded by name. */
  file: string | undefined;
  discovered: boolean;
  /** Overrides the options in the next run. */
  narrowed?: Narrowed & { files: string[] };
}

const registrations = new WeakMap<Task, Registration>();

/** Undefined for a task that is no Simplebuild function. */
export const registrationOf = (task: Task): Registration | undefined => registrations.get(task);

/** `options` is never a target: it holds the tool's own settings, which may well include `files`. */
function targetsOf(grunt: Internals, name: string): string[] {
  const config = grunt.config.getRaw([name]);
  if (!isRecord(config) || 'files' in config) return [];
  return Object.keys(config).filter((key) => key !== 'options' && isRecord(config[key]) && 'files' in config[key]);
}

/** The config paths that make up the options of a task or one of its targets; later ones win. */
export function configPathsOf(grunt: Internals, name: string, target: string | undefined): string[][] {
  const targets = targetsOf(grunt, name);
  if (target === undefined || !targets.includes(target)) return [[name]];
  const defaults = Object.keys(grunt.config.getRaw([name]) as object).filter((key) => !targets.includes(key));
  return [...defaults, target].map((key) => [name, key]);
}

export function optionsOf(grunt: Internals, name: string, target: string | undefined): unknown {
  const targets = targetsOf(grunt, name);
  if (target === undefined) return grunt.config.get([name]) ?? {};
  if (!targets.includes(target)) {
    const known =
      targets.length > 0 ? `Use ${choices(targets)}.${didYouMean(target, targets)}` : `Run it as "${name}".`;
    throw new Error(`The task "${name}" has no target "${target}". ${known}`);
  }
  const defaults = configPathsOf(grunt, name, target)
    .slice(0, -1)
    .map((path) => [path[1], grunt.config.get(path)]);
  return { ...Object.fromEntries(defaults), ...grunt.config.get<object>([name, target]) };
}

function runFunction(grunt: Internals, context: TaskContext, registration: Registration, options: unknown): void {
  const done = context.async();
  // Grunt reports an error from a timer or callback without saying whose it was.
  const nameTask = (error: Error): void => {
    if (error instanceof Error && grunt.task.current === context)
      grunt.log.writeln(`Task "${context.nameArgs}" was running when an error went uncaught.`);
    process.off('uncaughtExceptionMonitor', nameTask);
  };
  process.on('uncaughtExceptionMonitor', nameTask);
  runGuarded(registration.run, context.nameArgs, options, (error) => grunt.warn(error))
    .finally(() => process.off('uncaughtExceptionMonitor', nameTask))
    .then(() => done(), done);
}

export function registerFunction(grunt: Internals, name: string, registration: Registration): void {
  const description = registration.run.description ?? `Simplebuild task from ${registration.origin}.`;
  grunt.registerTask(name, description, function (first?: string) {
    const target = first === '*' || first === '' ? undefined : first;
    const targets = targetsOf(grunt, this.name);
    if (target === undefined && targets.length > 0) {
      return grunt.task.run(targets.map((each) => `${this.name}:${each.replace(/[\\:]/g, '\\$&')}`));
    }
    const options = optionsOf(grunt, this.name, target);
    const { narrowed } = registration;
    runFunction(grunt, this, registration, narrowed ? { ...(options as object), ...narrowed } : options);
  });

  const task = grunt.task._tasks[name] as Task;
  registrations.set(task, registration);
  // With this flag, Grunt prints a header for each target and none for the task as a whole.
  Object.defineProperty(task, 'multi', { configurable: true, get: () => targetsOf(grunt, task.name).length > 0 });
}
