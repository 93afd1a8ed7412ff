/** The user's code that Grunt has loaded. */
import fs from 'node:fs';
import path from 'node:path';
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

export function textOf(files: string[]): string {
  const code = files.filter((file) => statOf(file)?.isFile() && !file.endsWith('.json'));
  return code.map((file) => fs.readFileSync(file, 'utf8')).join('\n');
}

/** The files that this code names as in `readJSON('x.json')`. A Gruntfile reads them before any tap is set. */
export function filesNamedIn(text: string): string[] {
  const names = [...text.matchAll(/\bread(?:FileSync|JSON|YAML)?[( ]\s*['"]([^'"\n]+)/g)].map(([, name = '']) =>
    path.resolve(name),
  );
  return names.filter((file) => statOf(file)?.isFile());
}

/** The Gruntfile, and the user's files that it has loaded or names. */
export function gruntfileInputs(grunt: Internals): string[] {
  const code = [...codeClosure(gruntfileModules(grunt))].filter(isUserFile);
  return [...code, ...filesNamedIn(textOf(code))];
}

/** Gives a check for an ES module behind the Gruntfile that has been edited since this process began. */
export function watchEsModules(grunt: Internals): () => string | undefined {
  const files = [...codeClosure(gruntfileModules(grunt))].filter((file) => isUserFile(file) && isLoadedForGood(file));
  return () => files.find((file) => (statOf(file)?.ctimeMs ?? Infinity) >= performance.timeOrigin);
}
