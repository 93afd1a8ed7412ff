import path from 'node:path';
import { loadedName } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { projectImports } from '../../simplebuild/project';
import { isWithin, packageFolder } from '../../files/paths';
import { childrenOf, isOwnFile, isUserFile } from '../../trace/modules/commonjs';

/** A run has no use for the watch. And to load the command is to run it, with the task `default`. */
const NEVER_AHEAD = [path.resolve(__dirname, '..'), path.resolve(__dirname, '../../command')];

/**
 * The loaded modules that are worth loading ahead: those of plugins and what they require, and tools that were
 * looked up for the project. Never the user's own, and no package that only the Gruntfile requires, such as `dotenv`.
 */
export function pluginModules(grunt: Internals): string[] {
  const taskFiles = new Set(Object.values(grunt.task._tasks).flatMap((task) => task?.meta?.filepath ?? []));
  const plugins = new Set([...taskFiles].map((file) => packageFolder(loadedName(file))).filter(Boolean));
  const modules = Object.keys(require.cache).flatMap((file) => {
    if (isOwnFile(file)) return NEVER_AHEAD.some((folder) => isWithin(folder, file)) ? [] : file;
    return plugins.has(packageFolder(file)) ? [file, ...childrenOf(file)] : [];
  });
  return [...new Set([...modules, ...projectImports().filter((file) => file in require.cache)])].filter(
    (file) => !isUserFile(file),
  );
}
