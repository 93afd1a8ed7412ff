/** The user's code that this Grunt has loaded. */
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { statOf } from '../files/stamp';
import { childrenOf, codeClosure, isUserFile } from '../trace/modules/commonjs';
import { gruntfileOf, loadedName } from './gruntfile';
import type { Internals } from './internals';

const PRELOAD_FLAG = /(?:^|\s)(?:-r|--require|--import|--(?:experimental-)?loader)[= ]+("[^"]*"|\S+)/g;
const STARTED_IN = process.env.PWD ?? process.cwd();

/** The Gruntfile, and the user's files that Grunt loaded beside it. */
export function gruntfileModules(grunt: Internals): string[] {
  const gruntfile = loadedName(gruntfileOf(grunt) ?? '');
  const loader = Object.keys(require.cache).find((file) => childrenOf(file).includes(gruntfile));
  return [gruntfile, ...childrenOf(loader ?? '').filter(isUserFile)];
}

/** The modules that Node's flags have loaded before Grunt. They can change how any task works. */
export function preloadedModules(): string[] {
  const flags = [
    process.env.NODE_OPTIONS ?? '',
    ...process.execArgv.map((flag) => (flag.includes(' ') ? `"${flag}"` : flag)),
  ];
  return [...flags.join(' ').matchAll(PRELOAD_FLAG)].flatMap(([, given = '']) => {
    const name = given.replaceAll('"', '');
    for (const folder of [STARTED_IN, process.cwd()]) {
      try {
        return createRequire(path.join(folder, 'any')).resolve(name.startsWith('file:') ? fileURLToPath(name) : name);
      } catch {
        // The name was relative to the other folder, or is no file.
      }
    }
    return [];
  });
}

/**
 * All of the user's code that is loaded, wherever it was required from. Any of it may have changed a library that a task
 * uses. JSON is data, and counts only where its values lead. What was `loadedByTasks` is those tasks' own input.
 */
export function userModules(loadedByTasks: ReadonlySet<string>): string[] {
  const isCode = (file: string): boolean => isUserFile(file) && !file.endsWith('.json');
  const loaded = [...Object.keys(require.cache), ...preloadedModules()].filter((file) => !loadedByTasks.has(file));
  return [...codeClosure(loaded.filter(isCode), isCode)].filter((file) => statOf(file)).sort();
}

/**
 * For a watch to begin with: the Gruntfile, the user's modules that it has loaded, and the files that they name as in
 * `readJSON('x.json')`. A Gruntfile reads those before any tap is set. No skip rests on this list.
 */
export function gruntfileInputs(grunt: Internals): string[] {
  const code = [...codeClosure(gruntfileModules(grunt))].filter((file) => isUserFile(file) && statOf(file)?.isFile());
  const text = code.map((file) => (file.endsWith('.json') ? '' : fs.readFileSync(file, 'utf8'))).join('\n');
  const names = [...text.matchAll(/\bread(?:FileSync|JSON|YAML)?[( ]\s*['"]([^'"\n]+)/g)].map(([, name = '']) => name);
  return [...code, ...names.map((name) => path.resolve(name)).filter((file) => statOf(file)?.isFile())];
}
