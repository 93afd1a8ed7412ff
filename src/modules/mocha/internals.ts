/** The parts of Mocha that this package loads or listens to. Mocha 10, 11 and 12 have them all. */
import { createRequire } from 'node:module';
import path from 'node:path';
import { isFile } from '../../simplebuild/deglob';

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

const COMMAND = './bin/mocha.js';

/** Makes this process the one that `npx mocha` starts. */
export function runCommand(tool: string, flags: string[]): void {
  process.argv = [process.execPath, path.resolve(tool, '..', COMMAND), ...flags];
  // For a `require` from outside Mocha, a trace would go through all of Mocha's files, in each run.
  createRequire(tool)(COMMAND);
}

/** Goes through the command's set-up once, with none of the user's options, so that the real one finds its code compiled. */
export function rehearseCommand(tool: string): void {
  if (!process.env.MOCHA_OPTIONS) internal(tool, 'cli/cli').main(['--no-config', '--no-package']);
  // Before version 12, the command's script needs this too.
  const fromMocha = createRequire(tool);
  const { dependencies } = fromMocha('./package.json') as { dependencies: object };
  if ('yargs-unparser' in dependencies) fromMocha('yargs-unparser');
}
