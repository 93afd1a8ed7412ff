/** Reads `affected.TASK`, where the user declares what cannot be observed. */
import path from 'node:path';
import type { Internals } from '../../grunt/internals';
import type { Target } from '../../units/types';
import { isRecord } from '../../simplebuild/contract';
import { relativeName } from '../../files/paths';
import { didYouMean } from '../../text/suggest';
import { choices } from '../../text/words';
import { DECLARED_KEYS as KEYS, reject } from './options';
import type { InputFunction } from './types';

export interface Declared {
  patterns: string[];
  env: string[];
  outputs: string[];
  complete: boolean;
  cache: boolean | undefined;
  /** Whether its results may be uploaded. */
  remote: boolean;
  /** Absolute paths in, absolute paths out. Absent where no function is declared. */
  inputsOf: ((source: string) => string[]) | undefined;
}

/** Where the config of a task or target is, as it would be written. */
export function placeOf(key: string): string {
  return /^\w+$/.test(key) ? `affected.${key}` : `affected["${key}"]`;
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
    // This is an error and not a note: a mistyped `inputs` would leave a file unwatched, and the build stale.
    throw new Error(
      `${place}.${unknown} is not known.${didYouMean(unknown, KEYS) || ` For a target, write affected["${key}:${unknown}"].`}`,
    );
  }
  for (const name of ['complete', 'cache', 'remote'])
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
    remote: entries.findLast(({ entry }) => entry.remote !== undefined)?.entry.remote !== false,
    inputsOf: functions.length > 0 ? inputsOf : undefined,
  };
}

/** The paths that its `outputs` match now. */
export function declaredOutputs(grunt: Internals, { outputs }: Declared): string[] {
  return outputs.length > 0 ? grunt.file.expand({ dot: true }, outputs).map((name) => path.resolve(name)) : [];
}
