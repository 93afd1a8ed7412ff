/** Reads `affected.options`, and the `--affected.KEY` flags that overrule them. */
import path from 'node:path';
import type { CacheSettings } from '../../cache/blobs';
import type { RemoteSettings } from '../../cache/remote/protocol';
import { FLAG_PREFIX } from '../../inputs/kinds';
import { isRecord } from '../../simplebuild/contract';
import { didYouMean } from '../../text/suggest';
import { choices, showValue } from '../../text/words';

export interface Options extends CacheSettings, RemoteSettings {
  verify: boolean;
  report: string | undefined;
  quiet: boolean;
}

export const DECLARED_KEYS: readonly string[] = ['inputs', 'env', 'outputs', 'complete', 'cache', 'remote'];
const DEFAULT_LIMIT_MB = 1000;

/** `parse` gives nothing for a value that it refuses. A flag or a template gives every value as text. */
type Parser<Value> = [expected: string, parse: (value: unknown) => Value | undefined];

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined);
const SWITCH: Parser<boolean> = ['true or false', (value) => ({ true: true, false: false })[String(value)]];

const PARSERS: { [Key in keyof Options]: Parser<Options[Key]> } = {
  cacheDir: ['a path', (value) => textOf(value) && path.resolve(String(value))],
  cacheLimit: [
    'a number of megabytes',
    (value) => ((typeof value === 'number' || textOf(value)) && Number(value) >= 0 ? Number(value) * 1e6 : undefined),
  ],
  remote: [
    'an http or https URL',
    (value) => (/^https?:\/\//i.test(String(value)) && URL.canParse(String(value)) ? String(value) : undefined),
  ],
  remoteApi: [
    choices(['http', 'turborepo']),
    (value) => (value === 'http' || value === 'turborepo' ? value : undefined),
  ],
  remoteTeam: ["a team's name", textOf],
  remoteWrite: SWITCH,
  verify: SWITCH,
  quiet: SWITCH,
  report: [
    'a .json or .html file',
    (value) => (/\.(?:json|html)$/i.test(textOf(value) ?? '') ? path.resolve(String(value)) : undefined),
  ],
};
const NAMES = Object.keys(PARSERS) as (keyof Options)[];

export function reject(place: string, expected: string, value: unknown): never {
  throw new Error(`${place} must be ${expected}, but it was ${showValue(value)}.`);
}

export function defaultCacheDir(projectFolder: string): string {
  return path.join(projectFolder, 'node_modules', '.cache', 'grunt-simplebuild');
}

function parse<Key extends keyof Options>(key: Key, place: string, value: unknown): Options[Key] | undefined {
  // The message would otherwise repeat the password.
  if (key === 'remote' && /^[^/]*(?:\/\/)?[^/]*@/.test(String(value)))
    throw new Error(`${place} must not hold a user or a password. Set GRUNT_SIMPLEBUILD_TOKEN to USER:PASSWORD.`);
  // `remote: process.env.CACHE_URL` must work where that variable is empty, and a flag must be able to turn it off.
  if ((key === 'remote' || key === 'report' || key === 'remoteTeam') && (value === '' || value === false))
    return undefined;
  const [expected, read] = PARSERS[key];
  return read(value) ?? reject(place, expected, value);
}

/** `flags` are all of the command's flags, by name. */
export function readOptions(configured: unknown, flags: Record<string, unknown>, projectFolder: string): Options {
  if (!isRecord(configured)) reject('affected.options', `an object with ${choices(NAMES)}`, configured);
  for (const name of Object.keys(flags).filter((each) => each.startsWith(FLAG_PREFIX))) {
    const key = name.slice(FLAG_PREFIX.length);
    if (key === 'only')
      throw new Error(`--${name} is a flag of the command. Run "grunt-simplebuild TASK --${name} FILE...".`);
    if (!Object.hasOwn(PARSERS, key))
      throw new Error(`--${name} is not an option.${didYouMean(key, NAMES) || ` Use ${choices(NAMES)}.`}`);
  }
  const get = <Key extends keyof Options>(key: Key): Options[Key] | undefined => {
    const [flag, given] = [flags[FLAG_PREFIX + key], configured[key]];
    if (flag !== undefined) return parse(key, `--${FLAG_PREFIX}${key}`, flag);
    return given === undefined || given === null ? undefined : parse(key, `affected.options.${key}`, given);
  };
  return {
    cacheDir: get('cacheDir') ?? defaultCacheDir(projectFolder),
    cacheLimit: get('cacheLimit') ?? DEFAULT_LIMIT_MB * 1e6,
    remote: get('remote'),
    remoteApi: get('remoteApi') ?? 'http',
    remoteTeam: get('remoteTeam'),
    remoteWrite: get('remoteWrite') ?? false,
    verify: get('verify') ?? false,
    report: get('report'),
    quiet: get('quiet') ?? false,
  };
}

/** Mistakes that do not stop the build, but that its user should hear of. */
export function adviseOnOptions(configured: unknown): string[] {
  return Object.keys(isRecord(configured) ? configured : {})
    .filter((name) => !Object.hasOwn(PARSERS, name))
    .map((name) => {
      const remedy = DECLARED_KEYS.includes(name) ? ` Move it to affected.TASK.${name}.` : didYouMean(name, NAMES);
      return `affected.options.${name} is not an option.${remedy}`;
    });
}
