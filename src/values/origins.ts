/** Tells where a value comes from: from Node, from an installed module, or from the user's own code. */
import fs from 'node:fs';
import Module, { isBuiltin } from 'node:module';
import path from 'node:path';
import { types } from 'node:util';
import { relativeName } from '../files/paths';
import { statOf } from '../files/stamp';
import type { Place } from '../text/reasons';
import { loadedBuiltIns } from '../trace/escape-tap';
import { originalOf } from '../trace/hooks/override';
import { codeClosure, isGrunt, isOwnFile, isUserFile } from '../trace/modules/commonjs';

/** An export of Node or of an installed module. Its code is an input of its own, so the value can go by its name. */
export interface Export {
  /** The module's file. Undefined for what belongs to Node, Grunt or this package. */
  file: string | undefined;
  name: string;
  /** It is a property of what the module exports, so the user may have put it there. */
  isMember?: boolean;
}

/** The enumerable globals that Node itself defines. */
const NODE_GLOBALS =
  /^(?:global|(?:set|clear)(?:Immediate|Interval|Timeout)|queueMicrotask|structuredClone|atob|btoa|fetch)$/;

/**
 * From Node 22 on, a mere look at one of these loads `fetch` or the web streams, which takes 80 ms. They get no name, so
 * where a config holds one, it counts by its contents.
 */
const SLOW_GLOBALS = /Stream|QueuingStrategy|WebSocket|^(?:FormData|Headers|Request|Response|EventSource|\w+Event)$/;

const exported = new WeakMap<object, Export>();
const indexed = new WeakSet<object>();

export function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

/** An own property's value. No getter and no trap of a proxy is called. */
export function ownValue(object: object, key: PropertyKey): unknown {
  return types.isProxy(object) ? undefined : Object.getOwnPropertyDescriptor(object, key)?.value;
}

/** An object's own properties that hold a value. No getter is called. */
export function dataOf(object: object): [key: string, value: unknown][] {
  if (types.isProxy(object)) return [];
  return Object.keys(object).flatMap((key): [string, unknown][] => {
    const descriptor = Object.getOwnPropertyDescriptor(object, key);
    return descriptor && 'value' in descriptor ? [[key, descriptor.value]] : [];
  });
}

/** The globals that the user's code or a library has added. */
export function addedGlobals(): [name: string, value: unknown][] {
  return dataOf(globalThis).filter(([name]) => !NODE_GLOBALS.test(name));
}

/** A function that the user has put in place of a library's, directly or with `grunt.util.hooker`. */
function isPatch(fn: object): boolean {
  return Object.hasOwn(fn, '_orig') || isUserFunction(fn);
}

function index(given: unknown, file: string | undefined, name: string, withObjects = false): void {
  const add = (value: unknown, each: Export): unknown =>
    isObject(value) && !exported.has(value) && exported.set(value, each);
  add(originalOf(given), { file, name });
  if (!isObject(given) || Array.isArray(given) || file?.endsWith('.json')) return;
  for (const [key, value] of dataOf(given))
    if (typeof value === 'function' || withObjects)
      add(originalOf(value), { file, name: `${name}.${key}`, isMember: true });
}

function indexNode(): void {
  if (!indexed.has(globalThis)) {
    indexed.add(globalThis);
    const added = new Set(addedGlobals().map(([name]) => name));
    const isWanted = (name: string): boolean =>
      !added.has(name) && !SLOW_GLOBALS.test(name) && !/^global(?:This)?$/.test(name);
    for (const name of Object.getOwnPropertyNames(globalThis).filter(isWanted))
      index(ownValue(globalThis, name), undefined, name);
    const parts = { process, performance, stdout: process.stdout, stderr: process.stderr, promises: fs.promises };
    for (const [name, value] of Object.entries({ ...parts, Buffer, cache: require.cache }))
      index(value, undefined, name);
  }
  for (const name of loadedBuiltIns().filter((each) => isBuiltin(each) && each !== 'sys' && each !== 'punycode')) {
    const module = require(name) as object;
    if (!indexed.has(module)) index(module, undefined, name);
    indexed.add(module);
  }
}

/** To be called before `exportOf`, whenever more modules may have been loaded. */
export function indexExports(): void {
  indexUserCode();
  indexNode();
  for (const [file, module] of Object.entries(require.cache)) {
    if (!module?.loaded || indexed.has(module) || isUserFile(file)) continue;
    indexed.add(module);
    if (isOwnFile(file)) index(module.exports, undefined, 'grunt-simplebuild');
    else if (isGrunt(file)) index(module.exports, undefined, path.basename(file), file.endsWith('grunt.js'));
    else index(module.exports, file, '');
  }
}

export function exportOf(value: object): Export | undefined {
  const found = exported.get(value);
  if (found) return found.isMember && typeof value === 'function' && isPatch(value) ? undefined : found;
  const owner = originalOf(ownValue(value, 'constructor'));
  const ofClass = typeof owner === 'function' && ownValue(owner, 'prototype') === value ? exportOf(owner) : undefined;
  return ofClass && { ...ofClass, name: `${ofClass.name}#` };
}

/**
 * load-grunt-config copies each plain object in the config, and so also what `require('sass')` gives. The copy holds the
 * very instances that the module does. This gives those their names, as a walk through them would never end.
 */
export function indexIfCopied(copy: object): void {
  const [key, member] = dataOf(copy).find(([, value]) => typeof value === 'function' && !isUserFunction(value)) ?? [];
  if (key === undefined || Array.isArray(copy)) return;
  const isOriginal = (exports: unknown): exports is object =>
    isObject(exports) &&
    Object.hasOwn(exports, key) &&
    String(Object.keys(exports)) === String(Object.keys(copy)) &&
    Reflect.get(exports, key) === member;
  const original = Object.values(require.cache)
    .map((module): unknown => module?.exports)
    .find(isOriginal);
  const file = original && exportOf(original)?.file;
  const pairs: [object, object, string][] = original && file ? [[copy, original, '']] : [];
  for (const [own, theirs, name] of pairs) {
    for (const [each, value] of dataOf(own)) {
      const other: unknown = Reflect.get(theirs, each);
      if (!isObject(value) || !isObject(other) || exported.has(value)) continue;
      if (value === other) exported.set(value, { file, name: `${name}.${each}`, isMember: true });
      else if (!pairs.some(([seen]) => seen === value)) pairs.push([value, other, `${name}.${each}`]);
    }
  }
}

const texts = new Map<string, { module: NodeJS.Module | undefined; text: string }>();
let userText = '';
let verdicts = new WeakMap<object, boolean>();

/** The text that V8 was given. CoffeeScript, TypeScript and Babel compile the file first, so they are asked again. */
function compiledTextOf(file: string): string {
  let text = '';
  try {
    text = fs.readFileSync(file, 'utf8');
    const compile = (code: string): string => (text += code);
    const module = Object.assign(new Module(file), { filename: file, _compile: compile });
    require.extensions[path.extname(file)]?.(module, file);
  } catch {
    // An ES module runs as it is written.
  }
  return text;
}

/** To be called before `isUserFunction`, whenever more modules may have been loaded. */
function indexUserCode(): void {
  const files = [...codeClosure(Object.keys(require.cache).filter(isUserFile), isUserFile)].filter(
    (file) => !/\.(?:json|node)$/.test(file),
  );
  const fresh = files.filter((file) => !texts.has(file) || texts.get(file)?.module !== require.cache[file]);
  for (const file of fresh) texts.set(file, { module: require.cache[file], text: compiledTextOf(file) });
  if (fresh.length === 0) return;
  userText = [...texts.values()].map(({ text }) => text).join('\0');
  verdicts = new WeakMap();
}

/** The functions that the user has put on these objects, as in `grunt.file.write = ...`. */
export function userFunctionsIn(objects: object[]): unknown[] {
  indexUserCode();
  return objects.flatMap(dataOf).filter(([, value]) => typeof value === 'function' && isPatch(value));
}

/** V8 tells a function's file only to a debugger, whose start takes a quarter of a second. Its text tells the same. */
export function isUserFunction(fn: object): boolean {
  let verdict = verdicts.get(fn);
  if (verdict === undefined) verdicts.set(fn, (verdict = userText.includes(Function.prototype.toString.call(fn))));
  return verdict;
}

/** Where the user's code has this function. A file that is compiled before it runs has no line to give. */
export function placeOfFunction(fn: unknown): Place | undefined {
  const source = typeof fn === 'function' ? Function.prototype.toString.call(fn) : undefined;
  const [file] = [...texts].find(([, { text }]) => source && text.includes(source)) ?? [];
  if (!file || !source) return undefined;
  const [before = '', after] = statOf(file) ? fs.readFileSync(file, 'utf8').split(source) : [];
  return { file: relativeName(file), line: after === undefined ? undefined : before.split('\n').length };
}
