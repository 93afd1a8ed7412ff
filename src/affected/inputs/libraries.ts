/** What installed code holds in memory before any task has used it. It read or was given that before a trace began. */
import { packageFolder } from '../../files/paths';
import { Root } from '../../files/root';
import { gruntfileOf, loadedName } from '../../grunt/gruntfile';
import type { Internals, Task } from '../../grunt/internals';
import { bodyOf } from '../../grunt/task-body';
import { startupModules } from '../../grunt/user-code';
import { isBystander } from '../../trace/env-tap';
import { untraced } from '../../trace/hooks/untraced';
import { childrenOf, isOwnFile } from '../../trace/modules/commonjs';
import type { Target } from '../../units/types';
import { libraryState, type LibraryState } from '../../values/library-state';
import { indexExports, isObject } from '../../values/origins';

/** Keyed by `startupModules`, which is another array after each load of the Gruntfile. */
const statesOfLibraries = new WeakMap<string[], Map<string, LibraryState>>();
const statesOfPlugins = new WeakMap<Task, LibraryState>();

/** What Grunt has loaded for itself is in use all the time, so its caches never stand still. */
function mayFollowFor(grunt: Internals): (file: string) => boolean {
  const loaded = Object.keys(require.cache);
  const byGrunt = new Set(loaded.slice(0, Math.max(loaded.indexOf(loadedName(gruntfileOf(grunt) ?? '')), 0)));
  return (file) => !byGrunt.has(file) && !isBystander(file);
}

function stateOf(start: object, file: string, mayFollow: (file: string) => boolean): LibraryState {
  return untraced(() => (indexExports(), libraryState(new Root(), start, file, mayFollow)));
}

/**
 * The libraries that the user's code has required, and so may have configured, by their main file. The first call after the
 * Gruntfile's load takes their states, so it must come before any task runs.
 */
export function configuredLibraries(grunt: Internals): Map<string, LibraryState> {
  const userFiles = startupModules(grunt);
  let states = statesOfLibraries.get(userFiles);
  if (states) return states;
  statesOfLibraries.set(userFiles, (states = new Map()));
  const mayFollow = mayFollowFor(grunt);
  for (const file of new Set(userFiles.flatMap(childrenOf))) {
    const [folder, exported] = [packageFolder(file), require.cache[file]?.exports as unknown];
    // No task uses a helper such as load-grunt-tasks.
    const isWanted = folder && !isOwnFile(file) && !/grunt[^\\/]*$/.test(folder) && mayFollow(file);
    if (isWanted && isObject(exported)) states.set(file, stateOf(exported, file, mayFollow));
  }
  return states;
}

/** The same for a plugin and the modules nearest to it. It is taken once, before its first run can change it. */
export function pluginState(grunt: Internals, target: Target): LibraryState {
  const state = statesOfPlugins.get(target.task) ?? presentPluginState(grunt, target);
  statesOfPlugins.set(target.task, state);
  return state;
}

export function presentPluginState(grunt: Internals, { task, code: [file = ''] }: Target): LibraryState {
  return stateOf(Object(untraced(() => bodyOf(task))), file, mayFollowFor(grunt));
}
