/**
 * Format 2 digested config in another way, and its entries can be checked only in that way. Config that holds a
 * function gets a value that matches nothing: format 2 did not know what a function closes over.
 */
import { types } from 'node:util';
import { digest } from '../../files/digest';
import { packageFolder } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import type { Target } from '../../units/types';
import type { Profile } from '../config/policy';

const MAX_DEPTH = 24;

/** `subject` is `own` for the target's config, `config:PATH` for other config, or `state:NAME`. */
export function format2Value(grunt: Internals, target: Target, { root, declared }: Profile, subject: string): string {
  const open = new Set<unknown>();
  let hasCode = false;

  function describe(value: unknown, expands: boolean): string {
    if (typeof value === 'string')
      return expands && value.includes('<%')
        ? describe(grunt.config.process(value), false)
        : JSON.stringify(root.hide(value));
    if (Object(value) !== value) return `${typeof value} ${String(value)}`;
    if (types.isRegExp(value)) return String(value);
    if (types.isDate(value)) return `date ${value.getTime()}`;
    if (types.isUint8Array(value)) return Buffer.from(value).toString('base64');
    if (open.has(value) || open.size > MAX_DEPTH) return '...';
    const entries = Object.entries(value as object);
    const isData = Array.isArray(value) || [null, Object.prototype].includes(Object.getPrototypeOf(value));
    if (!isData || entries.some(([, each]) => typeof each === 'function')) {
      const file = Object.keys(require.cache).findLast(
        (name) => packageFolder(name) && require.cache[name]?.exports === value,
      );
      hasCode ||= !file;
      return `module ${file && root.nameOf(file)}`;
    }
    open.add(value);
    const members = entries.map(([key, each]) => `${describe(key, expands)}:${describe(each, expands)}`);
    open.delete(value);
    return `${(value as object).constructor?.name}{${members.join()}}`;
  }

  const name = subject.slice(subject.indexOf(':') + 1);
  const own = [
    target.configPaths.map((at) => [at, grunt.config.getRaw(at)]),
    [grunt.util.linefeed, grunt.file.defaultEncoding, grunt.file.preserveBOM],
    [declared.complete, declared.cache, declared.env, declared.outputs],
  ];
  const other = (): unknown => (subject.startsWith('config:') ? grunt.config.getRaw(name) : Reflect.get(grunt, name));
  const text = describe(subject === 'own' ? own : other(), true);
  return hasCode ? 'has a function' : digest(text);
}
