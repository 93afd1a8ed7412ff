/** Evaluates the Gruntfile again in a running process. */
import { childrenOf, evict, earliestLoadTime, isUserFile, markUserCodeLoad } from '../trace/modules/commonjs';
import { override } from '../trace/hooks/override';
import { changeTimeOf, statOf } from '../files/stamp';
import { gruntfileOf, loadedName } from './gruntfile';
import type { Internals } from './internals';

type Listener = ReturnType<Internals['event']['listeners']>[number];

const EVENTS = ['watch', 'watch-start', 'watch-end'];

const gruntfileListeners = new Map<string, Listener[]>();

/** The user's modules that changed since they were loaded, and those that require them. Others keep their state. */
function outdatedModules(gruntfile: string): Set<string> {
  const modules = Object.keys(require.cache).filter(isUserFile);
  const outdated = new Set([
    gruntfile,
    ...modules.filter((file) => (changeTimeOf(statOf(file)) ?? Infinity) >= earliestLoadTime(file)),
  ]);
  for (const file of outdated)
    for (const module of modules) if (childrenOf(module).includes(file)) outdated.add(module);
  return outdated;
}

/** Grunt only logs what a Gruntfile throws. */
function evaluate(grunt: Internals, gruntfile: string): void {
  const define: unknown = require(gruntfile);
  if (typeof define !== 'function') throw new Error('it does not export a function');
  const thrown: unknown[] = [];
  const release = override(require.cache[gruntfile] as NodeJS.Module, 'exports', () => {
    try {
      define.call(grunt, grunt);
    } catch (error) {
      thrown.push(error);
    }
  });
  try {
    grunt.task.init([]);
  } finally {
    release();
  }
  if (thrown.length > 0) throw thrown[0];
}

/** Throws if the Gruntfile or `accept` does, and then leaves the old config and tasks in place. */
export function reloadGruntfile(grunt: Internals, accept: () => void): void {
  const gruntfile = loadedName(gruntfileOf(grunt) ?? '');
  const [config, tasks, folder] = [grunt.config.data, grunt.task._tasks, process.cwd()];
  const listeners = new Map(EVENTS.map((event) => [event, grunt.event.listeners(event).slice()]));
  const added = (event: string): Listener[] => grunt.event.listeners(event).slice(listeners.get(event)?.length);
  const outdated = outdatedModules(gruntfile);
  evict(outdated);
  markUserCodeLoad();
  grunt.config.data = {};
  grunt.task._tasks = {};
  try {
    evaluate(grunt, gruntfile);
    // Tasks that were registered at run time, or loaded on demand, stay.
    for (const [name, task] of Object.entries(tasks)) {
      if (!outdated.has(loadedName(task?.meta?.filepath ?? ''))) grunt.task._tasks[name] ??= task;
    }
    accept();
  } catch (error) {
    for (const event of EVENTS) for (const listener of added(event)) grunt.event.off(event, listener);
    [grunt.config.data, grunt.task._tasks] = [config, tasks];
    process.chdir(folder);
    throw error;
  }
  // Each listener would otherwise fire once more after every reload.
  for (const [event, before] of listeners) {
    const fresh = added(event);
    for (const listener of gruntfileListeners.get(event) ?? (fresh.length > 0 ? before : []))
      grunt.event.off(event, listener);
    gruntfileListeners.set(event, fresh);
  }
}
