/**
 * Installed code counts by its files, but it also holds values in memory: what it read as it loaded, and what it was
 * given, as by `moment.locale('de')` or `Handlebars.registerHelper`. This takes a digest of those.
 *
 * Under the command, the files that a library reads as it loads are seen, and are inputs of their own. Nothing but this
 * search shows what the Gruntfile has handed to a library, or what one has read before `grunt affected:` began. It is
 * bounded, so it can miss a value in a far module, behind many functions or deep in a large table.
 */
import { isUtf8 } from 'node:buffer';
import Module from 'node:module';
import os from 'node:os';
import { types } from 'node:util';
import { digest } from '../files/digest';
import type { Root } from '../files/root';
import { isEnvironment } from '../trace/env-tap';
import { originalOf } from '../trace/hooks/override';
import { earliestLoadTime } from '../trace/modules/commonjs';
import { hiddenIn } from './inspector';
import { isMarker, withoutSymbolIds } from './markers';
import { dataOf, exportOf, isObject, isUserFunction } from './origins';

export interface LibraryState {
  digest: string;
  /** The functions that the user has given it. What they close over is not in the digest. */
  userFunctions: object[];
  /** Those two together, to be fingerprinted. */
  held: object;
  /** The digest of what its exports hold, and the texts for what only its variables do. */
  surface: string;
  hidden: string[];
  /** It holds a time or a random number of its own making, which the digest leaves out. That may yet reach a result. */
  hasMarkers: boolean;
}

/** Of a module's exports, and again of its variables. The nearest are taken first. */
const MOST_VALUES = 2000;
/** A look into a function's variables takes about half a millisecond. */
const MOST_MODULES = 25;
const MOST_FUNCTIONS = 30;
/** These escape braces with random markers, and take them out again. */
const HARMLESS_MARKERS = /[\\/]node_modules[\\/](?:brace-expansion|glob)[\\/]/;

type Member = [key: string, value: unknown];

function membersOf(object: object): Member[] {
  if (types.isMap(object) || types.isSet(object)) return [...object.entries()].flat().map((each) => ['', each]);
  // Less makes its exports with `Object.create`.
  const prototype: unknown = types.isProxy(object) ? null : Object.getPrototypeOf(object);
  const inherits = isObject(prototype) && !Object.hasOwn(prototype, 'constructor');
  return inherits ? [...dataOf(object), ['prototype', prototype]] : dataOf(object);
}

/** Packages such as function-bind export a function of V8's or Node's own, which then says nothing of them. */
function isBuiltIn(fn: object): boolean {
  const owner = exportOf(fn);
  return (owner !== undefined && !owner.file) || Function.prototype.toString.call(fn).endsWith('[native code] }');
}

/** Variables can be seen only through the functions that close over them. */
function variablesOf(functions: object[]): Member[] {
  const variables: Member[] = [];
  try {
    for (const fn of functions) {
      if (variables.length > MOST_VALUES) break;
      // V8 lists the variables of a large scope in another order in each process.
      variables.push(...hiddenIn(fn).scopes.flatMap((scope) => dataOf(scope).sort(([a], [b]) => (a < b ? -1 : 1))));
    }
  } catch {
    return [['no inspector', true]];
  }
  return variables;
}

/**
 * `start` is the exports of `file`, or one of its functions. Needs `indexExports`.
 *
 * A library that has been used has also filled its caches and raised its counters, and those depend on which earlier
 * targets were skipped. So by default only the texts and switches near the surface of its variables count. For a library
 * that no task has used yet, `mayFollow` says into which other modules to go, and all values count.
 */
export function libraryState(
  root: Root,
  start: object,
  file: string,
  mayFollow?: (file: string) => boolean,
): LibraryState {
  const modules = new Set([start]);
  const entered = new Set<object>([start, globalThis]);
  const userFunctions = new Set<object>();
  const [found, surface]: [string[], string[]] = [[], []];
  let hasMarkers = false;
  const [home, temporary] = [os.homedir(), os.tmpdir()];

  function textOf(value: unknown, withNumbers: boolean): string {
    if (typeof value === 'function' && isUserFunction(value)) userFunctions.add(value);
    // Any other buffer may be a pool of random bytes, or memory that was never cleared.
    if (Buffer.isBuffer(value) && isUtf8(value) && !value.includes(0)) return digest(value);
    // An optional package that has been installed shows as a module in a variable.
    const owner = isObject(value) && mayFollow ? exportOf(value) : undefined;
    if (isObject(value)) return owner?.file && !owner.isMember ? 'module' : '';
    const text = root.hide(String(value));
    if (value === undefined || value === null || value === process.pid || (typeof value === 'number' && !withNumbers))
      return '';
    // graceful-fs and others note when they were loaded.
    if (/^\d{13}/.test(text) && Number(text) >= earliestLoadTime(file) && Number(text) <= Date.now())
      return ((hasMarkers = true), '');
    return text.replace(home, '~').replace(temporary, '~');
  }

  function mayEnter(value: unknown): value is object {
    if (!isObject(value) || entered.has(value) || value instanceof Module || ArrayBuffer.isView(value)) return false;
    const owner = exportOf(value);
    if (!owner) return typeof value === 'object' && !isEnvironment(value);
    if (!owner.file || !mayFollow?.(owner.file)) return false;
    const exported: unknown = require.cache[owner.file]?.exports;
    if (isObject(exported) && modules.size < MOST_MODULES) modules.add(exported);
    return typeof value === 'object';
  }

  /** Returns the library's functions that it has met, the deepest first. Those are the likeliest to wrap one of the user's. */
  function search(first: Member[], withNumbers: boolean, depth: number): object[] {
    const functions = new Set<object>();
    let room = MOST_VALUES;
    for (let level = first; level.length > 0 && depth-- > 0;) {
      const next: Member[] = [];
      for (const [key, held] of level) {
        const value = originalOf(held);
        if (typeof value === 'function' && isBuiltIn(value)) continue;
        const text = textOf(value, withNumbers);
        if (text) found.push(withoutSymbolIds(`${root.hide(key)} ${text}`));
        if (typeof value === 'function' && !userFunctions.has(value)) functions.add(value);
        if (room <= 0 || !mayEnter(value)) continue;
        entered.add(value);
        const members = membersOf(value).slice(0, room);
        room -= members.length;
        next.push(...members);
      }
      level = next;
    }
    return [...functions].reverse();
  }

  for (const module of modules) {
    const functions = search(membersOf(module), true, Infinity);
    if (module === start) surface.push(...found.splice(0));
    const home = module === start ? file : (exportOf(module)?.file ?? '');
    const isOwnMarker = ([name, value]: Member): boolean => {
      const isOne = isMarker(home, name, value);
      hasMarkers ||= isOne && !HARMLESS_MARKERS.test(home);
      return isOne;
    };
    const others = module === start ? functions.slice(0, MOST_FUNCTIONS) : functions.slice(-1);
    const variables = variablesOf(typeof module === 'function' ? [module, ...others] : others);
    search(
      variables.filter((member) => !isOwnMarker(member)),
      mayFollow !== undefined && module === start,
      mayFollow ? Infinity : 3,
    );
  }
  const held = { digest: digest([...surface, ...found].join('\n')), userFunctions: [...userFunctions] };
  return { ...held, held, surface: digest(surface.join('\n')), hidden: found, hasMarkers };
}
