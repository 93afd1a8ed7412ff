/** The parts of Mocha that this package loads or listens to. Mocha 10, 11 and 12 have them all. */
import { createRequire } from 'node:module';
import path from 'node:path';
import { isFile } from '../../spec/deglob';

/** As Mocha's command has worked them out, from its flags and its config files. */
export interface Options {
  spec: string[];
  file?: string[];
  ignore?: string[];
  extension?: string[];
  recursive?: boolean;
  watch?: boolean;
  [option: string]: unknown;
}

export interface Suite {
  type?: string;
  file?: string;
  parent?: Suite;
  root: boolean;
  suites: Suite[];
  tests: unknown[];
  /** A suite from a parallel run lacks it. */
  bail?(): boolean;
  getHooks(name: string): unknown[];
  hasOnly(): boolean;
  on(event: 'pre-require' | 'post-require', listener: (context: unknown, file: string) => void): unknown;
}

export interface Runner {
  prependListener(
    event: 'fail',
    listener: (runnable: Suite, error: { uncaught?: boolean } | undefined) => void,
  ): unknown;
  prependListener(event: 'suite' | 'suite end' | 'test' | 'test end', listener: (runnable: Suite) => void): unknown;
}

export interface Mocha {
  options: Record<string, unknown>;
  suite: Suite;
  run(done?: (failures: number) => void): Runner;
}

interface Internals {
  'cli/cli': { main(argv: string[]): unknown };
  'cli/run-helpers': {
    handleRequires(modules: string[] | undefined, ...rest: unknown[]): Promise<unknown>;
    runMocha(mocha: Mocha, options: Options): Promise<unknown>;
  };
  /** Early versions of Mocha 10 give the bare list. */
  'cli/collect-files': (options: Options) => string[] | { files: string[] };
  'cli/lookup-files': LookUp | { lookupFiles: LookUp };
  'nodejs/esm-utils': { requireOrImport(file: string, ...rest: unknown[]): Promise<unknown> };
}

type LookUp = (pattern: string, extensions?: string[], recursive?: boolean) => string[] | string | undefined;

/** Mocha 12 renamed some of its files from `.js` to `.cjs`. */
export function internalFile(tool: string, name: keyof Internals): string {
  const base = path.join(path.dirname(tool), 'lib', name);
  return isFile(`${base}.cjs`) ? `${base}.cjs` : `${base}.js`;
}

export function internal<Name extends keyof Internals>(tool: string, name: Name): Internals[Name] {
  return createRequire(tool)(internalFile(tool, name)) as Internals[Name];
}

/** The script that `npx mocha` runs. */
export function commandOf(tool: string): string {
  return path.join(path.dirname(tool), 'bin', 'mocha.js');
}
