/**
 * Digests a value together with all that its functions can reach. `(text) => text + version` gives another result when
 * `version` differs, wherever the Gruntfile got that from, so the variable's value is what must be compared.
 */
import Module from 'node:module';
import { types } from 'node:util';
import { digest } from '../files/digest';
import type { Root } from '../files/root';
import { isEnvironment, isNeutralVariable } from '../trace/env-tap';
import { originalOf } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { hiddenIn } from './inspector';
import { isOpaqueFunction, isOpaqueObject, usesOuterThis } from './opaque';
import { addedGlobals, exportOf, indexExports, indexIfCopied, isObject, isUserFunction, ownValue } from './origins';

export interface Fingerprint {
  value: string;
  /** The same without the `tools`. */
  withoutTools: string;
  /** The digest of the plain data alone. */
  data: string;
  /** What the user's functions can reach, each piece with the name of the variable that leads to it. */
  variables: [name: string, text: string][];
  /** The user's functions among those. */
  functions: object[];
  /** A digest for each *tool*: an object or function that a library has made, such as a PostCSS plugin. */
  tools: string[];
  /** The installed modules that it holds, such as `implementation: require('sass')`. */
  modules: Set<string>;
  holdsEnvironment: boolean;
  /** The text of each function in `tools` that is no module's export. */
  toolFunctions: Set<string>;
  /** It holds a function that looks as if it gives random numbers. That is only ever a reason to run once more. */
  mayDraw: boolean;
  /** Whether a text or a number that it reaches has this in it. */
  includes(text: string): boolean;
  /** Why the value cannot be relied on, if it cannot. */
  problem?: string;
}

/** One ordered list of pieces. An object that comes again is named by its place, which also ends a cycle. */
class Section {
  readonly pieces: [name: string, text: string][] = [];
  readonly places = new Map<object, number>();
  readonly queue: [name: string, value: unknown][] = [];
  readonly modules = new Set<string>();
  readonly userFunctions = new Set<object>();
  readonly toolFunctions = new Set<string>();

  get digest(): string {
    return digest(this.pieces.map(([, text]) => text).join('\n'));
  }
}

/**
 * Each tool as a build has first found it. Tools fill caches as they run, so a later target would otherwise get another
 * fingerprint after a run than after a skip. What an earlier task gives a tool is inherited instead.
 */
export type SeenTools = WeakMap<object, Section>;

/** Each takes about a second. */
const MOST_VALUES = 1_000_000;
const MOST_INSPECTIONS = 2500;
const DRAWS = /random|uuid|nanoid|shuffle|sample/i;
const IDENTIFIER = /[\p{ID_Start}$_][\p{ID_Continue}$]*/gu;
/** The objects that Node itself keeps on `process`. Other taps see what is read from `env` and `argv`. */
const NODES_OWN =
  /^(?:_\w+|env|argv|execArgv|versions|release|config|features|mainModule|moduleLoadList|channel|permission)$/;
/** In place of a variable's name, for a function that is not held by one. */
export const UNNAMED = 'a function';
const SKIPPED_KEYS = new Set<PropertyKey>(['arguments', 'caller']);

function isPlain(value: object): boolean {
  if (types.isProxy(value) || types.isModuleNamespaceObject(value)) return false;
  const prototypes = [null, Object.prototype, Array.prototype, Map.prototype, Set.prototype];
  return prototypes.includes(Object.getPrototypeOf(value));
}

class Walk {
  readonly data = new Section();
  readonly variables = new Section();
  readonly tools: Section[] = [];
  problem: string | undefined;
  holdsEnvironment = false;
  mayDraw = false;
  private isIndexed = false;
  private values = 0;
  private inspections = 0;

  constructor(
    private readonly root: Root,
    private readonly seenTools: SeenTools,
  ) {}

  /** Breadth first, so that a long chain cannot overflow the stack. */
  drain(section: Section): void {
    for (const [name, value] of section.queue) {
      if (++this.values > MOST_VALUES || this.inspections > MOST_INSPECTIONS) {
        this.problem ??= `"${name}" holds too much to compare`;
        break;
      }
      section.pieces.push([name, this.describe(originalOf(value), name, section)]);
    }
    section.queue.length = 0;
  }

  private describe(value: unknown, name: string, section: Section): string {
    if (typeof value === 'string') return JSON.stringify(this.root.hide(value));
    if (!isObject(value)) return `${typeof value} ${String(value)}`;
    if (section.places.has(value)) return `again ${section.places.get(value)}`;
    if (types.isRegExp(value) && Object.keys(value).length === 0) return `${String(value)} ${value.lastIndex}`;
    if (!types.isProxy(value) && Object.getPrototypeOf(value) === URL.prototype) return this.root.hide(String(value));
    // A timer leads to all that is under way in the process. One that has fired holds nothing for the task.
    if (ownValue(value, '_destroyed') === true && Object.hasOwn(value, '_idleTimeout')) return 'timer';
    if (types.isDate(value)) return `date ${Date.prototype.getTime.call(value)}`;
    if (ArrayBuffer.isView(value)) return digest(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    if (types.isAnyArrayBuffer(value)) return digest(new Uint8Array(value));

    const isData = isPlain(value);
    if (!isData || section !== this.data || Object.values(Object.getOwnPropertyDescriptors(value)).some(isCode)) {
      const named = this.nameOf(value, name, section);
      if (named) return named;
    }
    if (section !== this.variables && typeof value === 'function' && isUserFunction(value)) {
      section.userFunctions.add(value);
      return digest(Function.prototype.toString.call(value));
    }
    const isTool = section === this.data ? !isData : section === this.variables && isMadeByLibrary(value);
    if (isTool) return this.ofTool(value, name);
    section.places.set(value, section.places.size);
    return this.open(value, name, section, isData);
  }

  private ofTool(value: object, name: string): string {
    let section = this.seenTools.get(value);
    if (!section) {
      section = new Section();
      section.queue.push([name, value]);
      this.drain(section);
      if (!this.problem) this.seenTools.set(value, section);
    }
    this.tools.push(section);
    this.queueUserFunctions(section);
    return 'tool';
  }

  queueUserFunctions({ userFunctions }: Section): void {
    for (const fn of userFunctions) if (!this.variables.places.has(fn)) this.variables.queue.push([UNNAMED, fn]);
  }

  /** For what stands for itself: a part of Node or of an installed module. */
  private nameOf(value: object, name: string, section: Section): string | undefined {
    if (!this.isIndexed) {
      this.isIndexed = true;
      indexExports();
    }
    const standsFor = (text: string, contents: unknown): string => {
      section.queue.push([name, contents]);
      return text;
    };
    if (value === globalThis) return standsFor('global', addedGlobals());
    // Reads through a variable that holds the environment pass no tap, so all of it counts.
    this.holdsEnvironment ||= isEnvironment(value);
    if (isEnvironment(value))
      return standsFor(
        'env',
        String(
          Object.entries(value)
            .filter(([key]) => !isNeutralVariable(key))
            .sort(),
        ),
      );
    if (value instanceof Module) return standsFor('module', value.exports);
    if (typeof value === 'function' && Object.hasOwn(value, 'resolve') && Object.hasOwn(value, 'extensions'))
      return 'require';
    const found = exportOf(value);
    if (!found && section === this.data && isPlain(value)) indexIfCopied(value);
    if (found && section === this.variables)
      this.mayDraw ||= DRAWS.test(`${found.name} ${found.file?.split('node_modules').at(-1) ?? ''}`);
    if (!found?.file) return found?.name;
    section.modules.add(found.file);
    if (section === this.data && typeof value === 'function') this.addCountersOf(value);
    return `${this.root.nameOf(found.file)} ${found.name}`;
  }

  /** A library's function in the config may count its calls, as Lodash's `uniqueId` does. That is then a variable like the user's own. */
  private addCountersOf(fn: object): void {
    const used = variablesUsedBy(Function.prototype.toString.call(fn), this.inspect(fn).scopes, false);
    this.variables.queue.push(...used.filter(([, value]) => Number.isSafeInteger(value)));
  }

  /** Queues all that the object holds, and returns a text for its shape. */
  private open(value: object, name: string, section: Section, isData: boolean): string {
    const shape: string[] = [];
    const add = (key: PropertyKey, member: unknown, label = name): void => {
      shape.push(this.root.hide(String(key)));
      section.queue.push([label, member]);
    };
    if (types.isMap(value) || types.isSet(value)) for (const entry of value.entries()) add('', entry);
    for (const key of types.isProxy(value) ? [] : Reflect.ownKeys(value)) {
      if ((typeof value === 'function' && SKIPPED_KEYS.has(key)) || (key === 'stack' && value instanceof Error))
        continue;
      const descriptor = Object.getOwnPropertyDescriptor(value, key);
      // In the config, a message names the nearest key.
      add(
        key,
        descriptor?.get ?? descriptor?.value,
        section === this.data && !Array.isArray(value) ? String(key) : name,
      );
    }
    if (isData) return `${Array.isArray(value)} ${JSON.stringify(shape)}`;

    const prototype: unknown = types.isProxy(value) ? null : Object.getPrototypeOf(value);
    add('prototype', prototype);
    const { scopes, slots } = this.inspect(value);
    for (const [key, slot] of slots) add(key, slot);
    const text = typeof value === 'function' ? Function.prototype.toString.call(value) : '';
    // `new Function` gives this name to what it makes.
    const isUsers = text !== '' && (isUserFunction(value) || text.startsWith('function anonymous('));
    if (text && !isUsers && section !== this.variables && !text.endsWith('[native code] }'))
      section.toolFunctions.add(text);
    const isOpaque = text ? isOpaqueFunction(value, text, slots.length > 0) : isOpaqueObject(value, prototype);
    if (isOpaque && section === this.variables) this.problem ??= `"${name}" cannot be looked into`;
    if (isUsers && usesOuterThis(text)) this.problem ??= 'the "this" of an arrow function cannot be looked into';
    // The outermost scope is the library's own memory. The others hold what this function was made with.
    const ownScopes = isUsers || scopes.length < 2 ? scopes : scopes.slice(0, -1);
    for (const [key, variable] of variablesUsedBy(text, ownScopes, isUsers)) add(key, variable, isUsers ? key : name);
    return `${digest(text || (types.isRegExp(value) ? String(value) : ''))} ${JSON.stringify(shape)}`;
  }

  private inspect(value: object): ReturnType<typeof hiddenIn> {
    this.inspections++;
    try {
      return hiddenIn(value);
    } catch {
      this.problem ??= "Node's inspector is not available";
      return { scopes: [], slots: [] };
    }
  }
}

/** A function that is neither the user's nor Node's native one, or an instance of an installed class. */
function isMadeByLibrary(value: object): boolean {
  if (types.isProxy(value)) return false;
  if (typeof value !== 'function') return exportOf(Object.getPrototypeOf(value) ?? {})?.file !== undefined;
  const text = Function.prototype.toString.call(value);
  return !isUserFunction(value) && !text.startsWith('function anonymous(') && !text.endsWith('[native code] }');
}

function isCode({ value, get }: PropertyDescriptor): boolean {
  return typeof value === 'function' || get !== undefined;
}

/** A scope holds the variables of all its functions. One can use only those that it names, unless it has `eval`. */
function variablesUsedBy(text: string, scopes: Record<string, unknown>[], isUsers: boolean): [string, unknown][] {
  const words = new Set(text.match(IDENTIFIER));
  const all = isUsers ? [...scopes, Object.fromEntries(addedGlobals())] : scopes;
  const used: [string, unknown][] = [];
  for (const word of words.has('eval') ? all.flatMap(Object.keys).sort() : words) {
    const scope = all.find((each) => Object.hasOwn(each, word));
    if (scope) used.push([word, scope[word]]);
  }
  if (!isUsers) return used;
  if (/\bglobal(?:This)?\b(?!\.)/.test(text)) used.push(['global', globalThis]);
  // `process` stands for itself, but Gruntfiles also keep values on it.
  for (const [name, key = ''] of text.matchAll(/\bprocess\.(\w+)/g))
    if (!NODES_OWN.test(key)) used.push([name, ownValue(process, key)]);
  return used;
}

export function fingerprint(root: Root, value: unknown, seenTools: SeenTools = new WeakMap()): Fingerprint {
  const walk = new Walk(root, seenTools);
  const { data, variables } = walk;
  data.queue.push(['the config', value]);
  untraced(() => {
    walk.drain(data);
    walk.queueUserFunctions(data);
    walk.drain(variables);
  });
  const sections = [data, variables, ...walk.tools];
  const tools = walk.tools.map((tool) => tool.digest);
  return {
    value: digest([data.digest, variables.digest, ...tools].join()),
    withoutTools: digest([data.digest, variables.digest].join()),
    data: data.digest,
    variables: variables.pieces,
    functions: [...variables.places.keys()].filter((each) => typeof each === 'function' && isUserFunction(each)),
    tools,
    modules: new Set(sections.flatMap((section) => [...section.modules])),
    toolFunctions: new Set(sections.flatMap((section) => [...section.toolFunctions])),
    problem: walk.problem,
    holdsEnvironment: walk.holdsEnvironment,
    mayDraw: walk.mayDraw,
    includes: (wanted) => sections.some(({ pieces }) => pieces.some(([, text]) => text.includes(wanted))),
  };
}

/** The name of a variable of the user's whose value differs. */
export function changedVariable(before: Fingerprint, after: Fingerprint): string | undefined {
  const index = before.variables.findIndex(([, text], at) => text !== after.variables[at]?.[1]);
  if (index === -1) return after.variables[before.variables.length]?.[0];
  // A global that is new shows first in the shape of the function that names it.
  const names = new Set(before.variables.map(([name]) => name));
  return (after.variables.find(([name]) => !names.has(name)) ?? before.variables[index])?.[0];
}
