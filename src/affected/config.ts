/** Reads the `affected` config: what cannot be observed, and where the cache lives. */
import path from 'node:path';
import type { Internals } from '../grunt/internals';
import type { Target } from '../units/types';
import { isRecord } from '../spec/contract';
import { projectFolder } from '../spec/project';
import { relativeName } from '../files/paths';
import { didYouMean } from '../text/suggest';
import { choices, showValue } from '../text/words';
import type { InputFunction } from './types';

export interface Declared {
  patterns: string[];
  env: string[];
  outputs: string[];
  complete: boolean;
  cache: boolean | undefined;
  /** Absolute paths in, absolute paths out. Absent where no function is declared. */
  inputsOf: ((source: string) => string[]) | undefined;
}

export interface CacheOptions {
  folder: string;
  /** In bytes. */
  limit: number;
}

const KEYS = ['inputs', 'env', 'outputs', 'complete', 'cache'];
const OPTIONS = ['cacheDir', 'cacheLimit'];
const DEFAULT_LIMIT_MB = 1000;

/** Where the config of a task or target is, as it would be written. */
export function placeOf(key: string): string {
  return /^\w+$/.test(key) ? `affected.${key}` : `affected["${key}"]`;
}

function reject(place: string, expected: string, value: unknown): never {
  throw new Error(`${place} must be ${expected}, but it was ${showValue(value)}.`);
}

function textsOf(value: unknown, place: string, expected: string): string[] {
  return ([value ?? []] as unknown[])
    .flat(Infinity)
    .map((text) => (typeof text === 'string' ? text : reject(place, expected, text)));
}

function entryAt(grunt: Internals, key: string): { place: string; entry: Record<string, unknown> } {
  const place = placeOf(key);
  const entry = grunt.config.get(['affected', key]) ?? {};
  if (!isRecord(entry)) reject(place, `an object with ${choices(KEYS)}`, entry);
  for (const unknown of Object.keys(entry).filter((name) => !KEYS.includes(name))) {
    // An input that is passed over in silence would be a stale build.
    throw new Error(
      `${place}.${unknown} is not known.${didYouMean(unknown, KEYS) || ` For a target, write affected["${key}:${unknown}"].`}`,
    );
  }
  for (const name of ['complete', 'cache'])
    if (entry[name] !== undefined && typeof entry[name] !== 'boolean')
      reject(`${place}.${name}`, 'true or false', entry[name]);
  return { place, entry };
}

export function declaredFor(grunt: Internals, { name, target }: Target): Declared {
  const entries = (target === undefined ? [name] : [name, `${name}:${target}`]).map((key) => entryAt(grunt, key));
  const inputs = entries.flatMap(({ place, entry }) =>
    ([entry.inputs ?? []] as unknown[]).flat(Infinity).map((input) => ({ place: `${place}.inputs`, input })),
  );
  const functions = inputs.filter(({ input }) => typeof input === 'function');
  const inputsOf = (source: string): string[] =>
    functions
      .flatMap(({ place, input }) =>
        textsOf(
          (input as InputFunction)(relativeName(source)),
          `What ${place} returns`,
          'a file name or a list of them',
        ),
      )
      .map((file) => path.resolve(file));
  return {
    patterns: inputs.flatMap(({ place, input }) =>
      typeof input === 'function' ? [] : textsOf(input, place, 'a pattern or a function'),
    ),
    env: entries.flatMap(({ place, entry }) => textsOf(entry.env, `${place}.env`, 'a name or a list of names')),
    outputs: entries.flatMap(({ place, entry }) =>
      textsOf(entry.outputs, `${place}.outputs`, 'a pattern or a list of them'),
    ),
    complete: entries.some(({ entry }) => entry.complete === true),
    cache: entries.findLast(({ entry }) => entry.cache !== undefined)?.entry.cache as boolean | undefined,
    inputsOf: functions.length > 0 ? inputsOf : undefined,
  };
}

export function cacheOptionsOf(grunt: Internals): CacheOptions {
  const options = grunt.config.get(['affected', 'options']) ?? {};
  if (!isRecord(options)) reject('affected.options', `an object with ${choices(OPTIONS)}`, options);
  const { cacheDir, cacheLimit = DEFAULT_LIMIT_MB } = options;
  if (cacheDir !== undefined && (typeof cacheDir !== 'string' || cacheDir === ''))
    reject('affected.options.cacheDir', 'a path', cacheDir);
  // A template or a flag gives a number as text.
  if (!['number', 'string'].includes(typeof cacheLimit) || cacheLimit === '' || !(Number(cacheLimit) >= 0))
    reject('affected.options.cacheLimit', 'a number of megabytes', cacheLimit);
  return {
    folder: path.resolve(cacheDir ?? path.join(projectFolder(), 'node_modules', '.cache', 'grunt-simplebuild')),
    limit: Number(cacheLimit) * 1e6,
  };
}

/** Mistakes that do not stop the build, but that its user should hear of. */
export function adviseOnOptions(grunt: Internals): string[] {
  const options = grunt.config.getRaw(['affected', 'options']);
  return Object.keys(isRecord(options) ? options : {})
    .filter((name) => !OPTIONS.includes(name))
    .map((name) => {
      const remedy = KEYS.includes(name) ? ` Move it to affected.TASK.${name}.` : didYouMean(name, OPTIONS);
      return `affected.options.${name} is not an option.${remedy}`;
    });
}
