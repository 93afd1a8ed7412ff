/** The user's code that Grunt has loaded. */
import { statOf } from '../files/stamp';
import { childrenOf, codeClosure, isLoadedForGood, isUserFile } from '../trace/modules/commonjs';
import { gruntfileOf, loadedName } from './gruntfile';
import type { Internals } from './internals';

/** The Gruntfile, and the user's files that Grunt loaded beside it. */
export function gruntfileModules(grunt: Internals): string[] {
  const gruntfile = loadedName(gruntfileOf(grunt) ?? '');
  const loader = Object.keys(require.cache).find((file) => childrenOf(file).includes(gruntfile));
  return [gruntfile, ...childrenOf(loader ?? '').filter(isUserFile)];
}

/** Gives a check for an ES module behind the Gruntfile that has been edited since this process began. */
export function watchEsModules(grunt: Internals): () => string | undefined {
  const files = [...codeClosure(gruntfileModules(grunt))].filter((file) => isUserFile(file) && isLoadedForGood(file));
  return () => files.find((file) => (statOf(file)?.ctimeMs ?? Infinity) >= performance.timeOrigin);
}
