/** The Gruntfile's options, in the form in which Mocha's command takes them. */
import { isRecord } from '../../simplebuild/contract';
import type { Request } from './protocol';

function holdsFunction(value: unknown): boolean {
  if (typeof value === 'function') return true;
  return typeof value === 'object' && value !== null && Object.values(value).some(holdsFunction);
}

function flagsOf(key: string, value: unknown): string[] {
  const name = key.length === 1 ? key : key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  if (value === undefined || value === null || value === '') return [];
  if (Array.isArray(value)) return value.flatMap((each) => flagsOf(key, each));
  // Mocha cannot read that word as a number. This is the longest timeout that it takes.
  if (value === Infinity) return flagsOf(key, 2 ** 31 - 1);
  if (typeof value !== 'boolean') return [`--${name}=${String(value)}`];
  // A config file may spell it `failZero` too, and only a flag of the same spelling overrides that.
  const camelCased = name.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
  const spellings = name.startsWith('no-') ? [name] : [...new Set([name, camelCased])];
  return spellings.map((spelling) => (value ? `--${spelling}` : `--no-${spelling}`));
}

export function splitOptions(options: Record<string, unknown>): Pick<Request, 'flags' | 'objects'> {
  const flags: string[] = [];
  const objects: Request['objects'] = {};
  for (const [key, value] of Object.entries(options)) {
    if (holdsFunction(value))
      throw new Error(`Mocha's options go to another process, so name functions by their module: options.${key}`);
    if (!isRecord(value) || value instanceof RegExp) flags.push(...flagsOf(key, value));
    else if (!/^reporter-?options?$/i.test(key)) objects[key] = value;
    else Object.assign(objects, { reporterOption: value, reporterOptions: value });
  }
  return { flags, objects };
}

/** The command puts a flag's modules before those of the config file. The Gruntfile's come after, as they add to those. */
export function putOwnLast(modules: string[] | undefined, option: 'require' | 'file', { flags }: Request): void {
  const isOwn = (name: string): boolean => flags.includes(`--${option}=${name}`);
  modules?.sort((a, b) => Number(isOwn(a)) - Number(isOwn(b)));
}
