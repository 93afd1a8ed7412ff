import type { MapFunction, TaskFunction } from '../simplebuild/contract';
import { runGuarded } from '../simplebuild/guard';
import { createMapFunction } from '../simplebuild/mapping';

export interface JakeTaskFunction extends TaskFunction {
  /** Defines a Jake task that runs this function, and returns it. */
  task(name: string, options?: object): unknown;
  task(name: string, prerequisites: readonly string[], options?: object): unknown;
}

interface JakeGlobals {
  jake?: { currentTaskDescription?: string | null };
  task?: (name: string, prerequisites: readonly string[], action: () => Promise<void>) => unknown;
}

/** Gives each function `.task(name, [prerequisites], options)`. */
export const map: MapFunction<JakeTaskFunction> = createMapFunction((task): JakeTaskFunction => {
  const copy: TaskFunction = (options, succeed, fail) => task(options, succeed, fail);
  return Object.assign(copy, {
    task(name: string, second?: object, third?: object): unknown {
      const { jake, task: define } = globalThis as JakeGlobals;
      if (!jake || !define)
        throw new Error(`Cannot define the task "${name}": Jake is not running. Call .task() from a Jakefile.`);
      const [prerequisites, options] = Array.isArray(second) ? [second, third] : [[], second ?? third];
      jake.currentTaskDescription ??= task.description;
      return define(name, prerequisites, () => runGuarded(task, name, options ?? {}));
    },
  });
});
