/** Digests a piece of config, functions and all. */
import { types } from 'node:util';
import type { Internals } from '../../grunt/internals';
import { packageFolder } from '../../files/paths';
import { digest } from '../../files/digest';
import type { Root } from '../../files/root';

export interface Fingerprint {
  value: string;
  /** Installed modules that the config holds, such as `implementation: require('sass')`. */
  modules: string[];
  /** It holds functions, whose results may depend on anything in the Gruntfile. */
  hasCode: boolean;
  /** The text of each function in it. */
  functions: string[];
}

const MAX_DEPTH = 24;

function installedModules(): Map<unknown, string> {
  return new Map(
    Object.entries(require.cache).flatMap(([file, module]) => (packageFolder(file) ? [[module?.exports, file]] : [])),
  );
}

export function fingerprint(grunt: Internals, root: Root, raw: unknown): Fingerprint {
  const result: Fingerprint = { value: '', modules: [], hasCode: false, functions: [] };
  const open = new Set<unknown>();
  let installed: Map<unknown, string> | undefined;

  function describe(value: unknown, expandsTemplates: boolean): string {
    if (typeof value === 'string')
      return expandsTemplates && value.includes('<%')
        ? describe(grunt.config.process(value), false)
        : JSON.stringify(root.hide(value));
    if (value === null || (typeof value !== 'object' && typeof value !== 'function'))
      return `${typeof value} ${String(value)}`;
    if (types.isRegExp(value)) return String(value);
    if (types.isDate(value)) return `date ${value.getTime()}`;
    if (types.isUint8Array(value)) return Buffer.from(value).toString('base64');
    if (open.has(value) || open.size > MAX_DEPTH) return '...';

    const entries: [unknown, unknown][] =
      types.isMap(value) || types.isSet(value) ? [...value.entries()] : Object.entries(value);
    const isData = Array.isArray(value) || [null, Object.prototype].includes(Object.getPrototypeOf(value));
    if (!isData || entries.some(([, each]) => typeof each === 'function')) {
      const module = (installed ??= installedModules()).get(value);
      if (module) {
        result.modules.push(module);
        return `module ${root.nameOf(module)}`;
      }
    }
    result.hasCode ||= !isData;
    open.add(value);
    const members = entries.map(
      ([key, each]) => `${describe(key, expandsTemplates && isData)}:${describe(each, expandsTemplates && isData)}`,
    );
    open.delete(value);
    if (typeof value !== 'function') return `${value.constructor?.name}{${members.join()}}`;
    result.functions.push(Function.prototype.toString.call(value));
    return `${result.functions.at(-1)}{${members.join()}}`;
  }

  result.value = digest(describe(raw, true));
  return result;
}
