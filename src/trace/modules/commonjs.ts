/** CommonJS modules: who requires what. A cached module is never read again, so file reads alone would miss it. */
import Module, { isBuiltin } from 'node:module';
import path from 'node:path';
import { types } from 'node:util';
import { ancestors, isWithin, packageFolder } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { withoutLongPrefix } from '../../files/system';
import { nativeBinding } from '../hooks/binding';
import { override, releaseAll, spy } from '../hooks/override';
import { notify } from '../hooks/untraced';
import { staticImportsOf } from './static-imports';

type Load = (request: string, parent: NodeJS.Module | null | undefined, ...rest: unknown[]) => unknown;

const loader = Module as unknown as {
  _load: Load;
  _resolveFilename: (...args: Parameters<Load>) => string;
  _findPath: (...args: Parameters<Load>) => string;
  _pathCache?: Record<string, string>;
};
const OWN_FOLDER = path.resolve(__dirname, '../..');
const OWN_TASKS = path.resolve(OWN_FOLDER, '../tasks');

export interface Requirement {
  request: string;
  parent: string | undefined;
  /** The resolved file; nothing for a built-in or a missing module. */
  resolve(): string | undefined;
  /** The paths that could change which of the user's files the request gets: by appearing, or by naming another `main`. */
  candidates(): [kind: 'presence' | 'content', file: string][];
}

function candidatesOf(request: string, parent: NodeJS.Module): ReturnType<Requirement['candidates']> {
  const present = (files: string[]): ['presence', string][] => files.map((file) => ['presence', file]);
  const folder = path.dirname(parent.filename);
  // `#name` and the package's own name go through the nearest manifest.
  if (request.startsWith('#')) return ancestors(folder).map((each) => ['content', path.join(each, 'package.json')]);
  if (!request.startsWith('.') && !path.isAbsolute(request)) return [];
  const base = path.resolve(folder, request);
  const spellings = (stem: string): string[] => Object.keys(require.extensions).map((extension) => stem + extension);
  if (!statOf(base)?.isDirectory()) return present([base, ...spellings(base)]);
  return [
    ...present([...spellings(base), ...spellings(path.join(base, 'index'))]),
    ['content', path.join(base, 'package.json')],
  ];
}

function requirementOf(request: string, parent: Parameters<Load>[1]): Requirement {
  return {
    request,
    parent: parent?.filename ?? undefined,
    resolve() {
      try {
        return loader._resolveFilename(request, parent);
      } catch {
        return undefined;
      }
    },
    candidates: () => (parent?.filename && !packageFolder(parent.filename) ? candidatesOf(request, parent) : []),
  };
}

/** Puts `around` on every `require`. It must call `load`, and return what that gives. */
export function tapRequires(around: (requirement: Requirement, load: () => unknown) => unknown): () => void {
  const original = loader._load;
  let active = true;
  const release = override(loader, '_load', (request, parent, ...rest) => {
    const load = (): unknown => original.call(Module, request, parent, ...rest);
    return !active || isBuiltin(request) ? load() : around(requirementOf(request, parent), load);
  });
  return () => {
    active = false;
    release();
  };
}

/** Sees the user's code ask where a module is, as with `require.resolve`. Node's own search passes no file tap. */
export function tapResolves(listener: (requirement: Requirement) => void): () => void {
  return spy(loader, '_resolveFilename', (args) => {
    const [request, parent] = args as Parameters<Load>;
    if (parent?.filename && isUserFile(parent.filename) && !isBuiltin(request))
      notify(() => listener(requirementOf(request, parent)));
  });
}

/** Sees each path that Node tries for an `import`, whether or not a file is there. */
export function tapImportProbes(listener: (file: string) => void): () => void {
  // From Node 22 on, the search for a `require` makes the same call. `Requirement` covers that.
  let depth = 0;
  const unheard = (name: '_resolveFilename' | '_findPath'): (() => void) => {
    const original = loader[name];
    return override(loader, name, (...args) => {
      depth++;
      try {
        return original.apply(Module, args);
      } finally {
        depth--;
      }
    });
  };
  const onProbe = (args: unknown[]): void => {
    const given = args.at(-1);
    if (depth === 0 && typeof given === 'string') notify(() => listener(path.resolve(withoutLongPrefix(given))));
  };
  return releaseAll([
    unheard('_resolveFilename'),
    unheard('_findPath'),
    spy(nativeBinding('fs'), 'internalModuleStat', onProbe),
  ]);
}

export function isOwnFile(file: string): boolean {
  return isWithin(OWN_FOLDER, file) || isWithin(OWN_TASKS, file);
}

export function isUserFile(file: string): boolean {
  return !packageFolder(file) && !isOwnFile(file);
}

export function isYarnLoader(file: string): boolean {
  return /[\\/]\.pnp\.[\w.]+$/.test(file);
}

export function isGrunt(file: string): boolean {
  return file.includes('grunt') && path.basename(packageFolder(file) ?? '') === 'grunt';
}

/** Loaders such as jiti put entries into the cache that lack some of a module's fields. */
export function childrenOf(file: string): string[] {
  return (require.cache[file]?.children ?? []).flatMap((child) => child.filename ?? []);
}

/**
 * The files in the packages of `modules` that were found with `require.resolve` and never required. A package may have
 * read and evaluated those by itself, as UglifyJS does with all of its code.
 */
export function resolvedBeside(modules: string[]): string[] {
  const folders = new Set(modules.flatMap((file) => (isGrunt(file) ? [] : (packageFolder(file) ?? []))));
  const resolved = Object.values(loader._pathCache ?? {});
  return resolved.filter((file) => !require.cache[file] && folders.has(packageFolder(file) ?? ''));
}

/** `roots` and all that they have required. Grunt and this package are dead ends: they load every plugin. */
export function moduleClosure(roots: Iterable<string>): Set<string> {
  return closureOf(roots, childrenOf);
}

/** As `moduleClosure`, and all that the user's files among them import. It does not enter what `isWanted` refuses. */
export function codeClosure(roots: Iterable<string>, isWanted: (file: string) => boolean = () => true): Set<string> {
  return closureOf(roots, (file) =>
    (isUserFile(file) ? [...childrenOf(file), ...staticImportsOf(file)] : childrenOf(file)).filter(isWanted),
  );
}

function closureOf(roots: Iterable<string>, next: (file: string) => string[]): Set<string> {
  const files = new Set(roots);
  for (const file of files) if (!isOwnFile(file) && !isGrunt(file)) for (const child of next(file)) files.add(child);
  return files;
}

/** Whether Node holds this loaded file as an ES module, which it can never load again. */
export function isLoadedForGood(file: string): boolean {
  const loaded = require.cache[file];
  return !loaded || types.isModuleNamespaceObject(loaded.exports) || /\.m[jt]s$/.test(file);
}

/** Names the owner of some code: the manifest for a file in an installed package, and the file itself for the user's. */
export function codeIdentity(file: string): string {
  const folder = isOwnFile(file) ? path.dirname(OWN_FOLDER) : packageFolder(file);
  return folder ? `${folder}${path.sep}package.json` : file;
}

/** Makes the next `require` of each file read it again. */
export function evict(files: Iterable<string>): void {
  const gone = new Set(files);
  for (const file of gone) Reflect.deleteProperty(require.cache, file);
  for (const module of Object.values(require.cache)) {
    if (module?.children) module.children = module.children.filter((child) => !gone.has(child.filename));
  }
}

// The first use of `performance` loads it, which takes time, so it must come before the look at the clock.
const STARTED_AT = -performance.now() + Date.now();
let userCodeLoadedAt = STARTED_AT;

/** To be called just before the Gruntfile is evaluated, where that is later than the start of the process. */
export function markUserCodeLoad(): void {
  userCodeLoadedAt = Date.now();
}

/** A time before which `file` was certainly not loaded. */
export function earliestLoadTime(file: string): number {
  return packageFolder(file) ? STARTED_AT : userCodeLoadedAt;
}
