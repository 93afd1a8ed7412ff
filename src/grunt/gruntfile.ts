import path from 'node:path';
import type { Internals } from './internals';

const found = new WeakMap<Internals, string | undefined>();

/** The absolute path of the running Gruntfile. It is kept, because `grunt.file.setBase` may move the working folder. */
export function gruntfileOf(grunt: Internals): string | undefined {
  if (!found.has(grunt)) {
    const given = grunt.option('gruntfile');
    const file = typeof given === 'string' ? given : grunt.file.findup('Gruntfile.{js,cjs,coffee}', { nocase: true });
    found.set(grunt, file ? path.resolve(file) : undefined);
  }
  return found.get(grunt);
}

const mains = new WeakMap<Internals, string>();

/** Grunt's own main file. */
export function gruntMainOf(grunt: Internals): string {
  const file =
    mains.get(grunt) ?? Object.keys(require.cache).find((name) => require.cache[name]?.exports === grunt) ?? '';
  mains.set(grunt, file);
  return file;
}

/** The name under which Node has cached a module, which differs from `file` behind a link. */
export function loadedName(file: string): string {
  try {
    return require.resolve(path.resolve(file));
  } catch {
    return path.resolve(file);
  }
}
