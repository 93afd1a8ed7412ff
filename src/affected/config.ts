/** Reads the `affected` config: inputs that cannot be observed, and where the record lives. */
import path from 'node:path';
import type { Internals } from '../grunt/internals';
import type { Leaf } from '../grunt/units';
import { isRecord } from '../spec/contract';
import { projectFolder } from '../spec/project';
import { relativeName } from '../files/paths';
import { didYouMean } from '../text/suggest';
import { showValue } from '../text/words';
import type { InputFunction } from './types';

export interface Declared {
  patterns: string[];
  env: string[];
  complete: boolean;
  /** Absolute paths in, absolute paths out. Absent where no function is declared. */
  inputsOf: ((source: string) => string[]) | undefined;
}

const KEYS = ['inputs', 'env', 'complete'];

function reject(place: string, expected: string, value: unknown): never {
  throw new Error(`${place} must be ${expected}, but it was ${showValue(value)}.`);
}

function textsOf(value: unknown, place: string, expected: string): string[] {
  return ([value ?? []] as unknown[])
    .flat(Infinity)
    .map((text) => (typeof text === 'string' ? text : reject(place, expected, text)));
}

function entryAt(grunt: Internals, key: string): { place: string; entry: Record<string, unknown> } {
  const place = /^\w+$/.test(key) ? `affected.${key}` : `affected["${key}"]`;
  const entry = grunt.config.get(['affected', key]) ?? {};
  if (!isRecord(entry)) reject(place, 'an object with "inputs", "env" or "complete"', entry);
  for (const unknown of Object.keys(entry).filter((name) => !KEYS.includes(name))) {
    // An input that is passed over in silence would be a stale build.
    throw new Error(
      `${place}.${unknown} is not known.${didYouMean(unknown, KEYS) || ` For a target, write affected["${key}:${unknown}"].`}`,
    );
  }
  if (entry.complete !== undefined && typeof entry.complete !== 'boolean')
    reject(`${place}.complete`, 'true or false', entry.complete);
  return { place, entry };
}

export function declaredFor(grunt: Internals, { name, target }: Leaf): Declared {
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
    complete: entries.some(({ entry }) => entry.complete === true),
    inputsOf: functions.length > 0 ? inputsOf : undefined,
  };
}

export function cacheFolder(grunt: Internals): string {
  const given = grunt.config.get(['affected', 'options', 'cacheDir']);
  if (given === undefined) return path.join(projectFolder(), 'node_modules', '.cache', 'grunt-simplebuild');
  return typeof given === 'string' && given !== ''
    ? path.resolve(given)
    : reject('affected.options.cacheDir', 'a path', given);
}
