/** Mocha as its own command sets it up: config file, `require` plugins and option spellings. */
import { createRequire } from 'node:module';
import path from 'node:path';
import { isRecord } from '../../spec/contract';
import { isFile } from '../../spec/deglob';

export type Options = Record<string, unknown>;

export interface Suite {
  type?: string;
  file?: string;
  parent?: Suite;
  root: boolean;
  suites: Suite[];
  tests: unknown[];
  getHooks(name: string): unknown[];
  hasOnly(): boolean;
  emit(event: string, ...values: unknown[]): unknown;
}

export interface Runner {
  prependListener(
    event: 'fail',
    listener: (runnable: Suite, error: { uncaught?: boolean } | undefined) => void,
  ): unknown;
  prependListener(event: 'suite' | 'suite end' | 'test' | 'test end', listener: (runnable: Suite) => void): unknown;
}

export interface Mocha {
  files: string[];
  suite: Suite;
  lazyLoadFiles(lazy: boolean): unknown;
  loadFilesAsync(): Promise<void>;
  run(done: (failures: number) => void): Runner;
}

const internals = new Map<string, { file: string; exports: unknown }>();

/** Mocha 12 renamed its files from `.js` to `.cjs`. Each is required once, as that is slow while a run is observed. */
function internal<Exports>(tool: string, name: string): Exports {
  if (!internals.has(name)) {
    const base = path.join(path.dirname(tool), 'lib', name);
    const file = isFile(`${base}.cjs`) ? `${base}.cjs` : `${base}.js`;
    internals.set(name, { file, exports: createRequire(tool)(file) });
  }
  return internals.get(name)?.exports as Exports;
}

/** The parts of Mocha that are in use, beside its main file. */
export function internalFiles(): string[] {
  return [...internals.values()].map(({ file }) => file);
}

function camelCased(options: Options): Options {
  return Object.fromEntries(
    Object.entries(options).map(([key, value]) => [
      key.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase()),
      value,
    ]),
  );
}

export function listOf(value: unknown): string[] {
  return [value ?? []].flat().map(String);
}

/** The config file spells reporter options as `key=value` texts. */
function reporterOptionsOf(value: unknown): unknown {
  if (value === undefined || isRecord(value)) return value;
  return Object.fromEntries(
    listOf(value)
      .flatMap((text) => text.split(','))
      .map((pair) => {
        const [key, ...rest] = pair.split('=');
        return [key, rest.length > 0 ? rest.join('=') : true];
      }),
  );
}

/** Goes through Mocha's set-up once, with no config and no files, so that the real one finds its code compiled. */
export async function rehearse(tool: string): Promise<void> {
  await createMocha(tool, {
    ...loadOptions(tool, { config: false, package: false }),
    require: [],
    reporter: 'spec',
    ui: 'bdd',
  });
}

/** As the `mocha` command does, it takes any option that is one of Node's, such as `expose-gc`, for a flag. */
function nodeFlagsIn(tool: string, options: Options): string[] {
  const { isNodeFlag } = internal<{ isNodeFlag(name: string): boolean }>(tool, 'cli/node-flags');
  const named = listOf(options['node-option'] ?? options.nodeOption).map((flag) => `--${flag}`);
  const direct = Object.entries(options).flatMap(([name, value]) => {
    if (value === undefined || value === false || !isNodeFlag(name)) return [];
    return [value]
      .flat()
      .map((each) => `--${name.replace(/^v8-(?!options)/, '')}${each === true ? '' : `=${String(each)}`}`);
  });
  return [...named, ...direct];
}

export function loadOptions(tool: string, given: Options): Options & { nodeFlags: string[] } {
  const { loadOptions: load } = internal<{ loadOptions(argv: string[]): Options }>(tool, 'cli/options');
  const flags = ['config', 'package'].flatMap((key) => {
    if (given[key] === false) return `--no-${key}`;
    return typeof given[key] === 'string' ? `--${key}=${given[key]}` : [];
  });
  const written = load(flags);
  const [fromFile, own] = [camelCased(written), camelCased(given)];
  const { parallel, jobs } = { ...fromFile, ...own };
  const reporterOption = reporterOptionsOf(
    own.reporterOption ?? own.reporterOptions ?? fromFile.reporterOption ?? fromFile.reporterOptions,
  );
  const joined = (key: string): string[] => [...new Set([...listOf(fromFile[key]), ...listOf(own[key])])];
  return {
    ...fromFile,
    ...own,
    nodeFlags: nodeFlagsIn(tool, { ...written, ...given }),
    // With one job, Mocha runs the tests in this process after all.
    parallel: Boolean(parallel) && (jobs === undefined || Number(jobs) > 1),
    reporterOption,
    reporterOptions: reporterOption,
    require: joined('require'),
    file: joined('file'),
  };
}

export async function createMocha(tool: string, options: Options): Promise<Mocha> {
  const { handleRequires } = internal<{ handleRequires(modules: unknown): Promise<Options> }>(tool, 'cli/run-helpers');
  // Mocha 12 offers its command's checks, such as that `invert` needs `grep`.
  internal<{ validateRunOptions?(options: Options): void }>(tool, 'cli/run').validateRunOptions?.({
    ...options,
    file: listOf(options.file)[0],
  });
  const plugins = await handleRequires(options.require);
  const Constructor = internal<new (options: Options) => Mocha>(tool, 'mocha');
  return new Constructor({ ...options, ...plugins });
}
