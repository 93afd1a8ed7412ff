/** The values that a target gets from the Gruntfile. */
import { inspect } from 'node:util';
import { digest } from '../../files/digest';
import type { Root } from '../../files/root';
import { flagNames, type Internals } from '../../grunt/internals';
import { fingerprint } from '../../values/fingerprint';
import { dataOf } from '../../values/origins';
import { isNeutralFlag } from './kinds';

/**
 * Config with its templates expanded. Unlike `grunt.config.process`, it copies only what holds a template, so a module
 * or an instance of a class can still be told for what it is.
 */
export function withTemplatesExpanded(grunt: Internals, raw: unknown, above: unknown[] = []): unknown {
  if (typeof raw === 'string') return raw.includes('<%') ? grunt.config.process(raw) : raw;
  if (typeof raw !== 'object' || raw === null || above.includes(raw)) return raw;
  if (!Array.isArray(raw) && ![null, Object.prototype].includes(Object.getPrototypeOf(raw))) return raw;
  const [entries, path] = [dataOf(raw), [...above, raw]];
  const expanded = entries.map((entry) => entry.map((each) => withTemplatesExpanded(grunt, each, path)));
  const isSame = expanded.every((entry, index) => entry.every((each, at) => Object.is(each, entries[index]?.[at])));
  if (isSame) return raw;
  return Array.isArray(raw) ? expanded.map(([, value]) => value) : Object.fromEntries(expanded);
}

export function flagValue(grunt: Internals, root: Root, name: string): string {
  const names = name === '*' ? flagNames(grunt).filter((each) => !isNeutralFlag(each)) : [name];
  const flags = names.sort().map((each) => [each, grunt.option(each)]);
  // `grunt.option` can also be set to an object or a function.
  if (flags.some(([, value]) => typeof value === 'function' || (typeof value === 'object' && !Array.isArray(value))))
    return fingerprint(root, flags).value;
  return digest(root.hide(inspect(flags, { depth: 8, maxArrayLength: null, maxStringLength: null })));
}

/** A template looks a name up in the config, and then among the globals. */
export function rawConfigAt(grunt: Internals, name: string): unknown {
  const raw = grunt.config.getRaw(name);
  return raw === undefined ? Object.getOwnPropertyDescriptor(globalThis, name)?.value : raw;
}
