/** The values that a target gets from the Gruntfile. */
import { inspect } from 'node:util';
import { digest } from '../../files/digest';
import type { Root } from '../../files/root';
import { flagNames, type Internals } from '../../grunt/internals';
import { isNeutralFlag } from '../../inputs/kinds';
import { DELIMITERS } from '../../observe/state-tap';
import { fingerprint } from '../../values/fingerprint';
import { ownValue } from '../../values/origins';

/**
 * Config together with the value of each template in it. `grunt.config.process` would give a copy, in which a module or an
 * instance of a class can no longer be told for what it is. So this only looks wherever that would look.
 */
export function withTemplateValues(grunt: Internals, raw: unknown): unknown {
  const [found, values] = [new Set([raw]), [] as unknown[]];
  for (const value of found) {
    if (typeof value === 'string' && value.includes('<%')) values.push(grunt.config.process(value));
    if (Buffer.isBuffer(value) || !['array', 'object'].includes(grunt.util.kindOf(value))) continue;
    for (const key in value as object) found.add(key).add(memberOf(value as object, key));
  }
  return [raw, values];
}

function memberOf(object: object, key: string): unknown {
  try {
    return Reflect.get(object, key);
  } catch {
    // The task meets the same error, if it uses this part of the config.
    return undefined;
  }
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
  return [grunt.config.getRaw(name), ownValue(globalThis, name)];
}

/** What a task keeps on `grunt` under this name, or the template delimiters that it stands for. */
export function stateAt(grunt: Internals, name: string): unknown {
  if (!name.startsWith(DELIMITERS)) return Reflect.get(grunt, name);
  // Grunt shows them only by making them the present ones.
  const { templateSettings } = grunt.util._;
  const before = { ...templateSettings };
  const { opener, closer } = grunt.template.setDelimiters(name.slice(DELIMITERS.length));
  Object.assign(templateSettings, before);
  return [opener, closer];
}
