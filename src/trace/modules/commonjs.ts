/** CommonJS modules: who requires what. A cached module is never read again, so file reads alone would miss it. */
import Module, { isBuiltin } from 'node:module';
import path from 'node:path';
import { types } from 'node:util';
import { ancestors, isWithin, packageFolder } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { override } from '../override';
import { staticImportsOf } from './static-imports';

type Load = (request: string, parent: NodeJS.Module | null | undefined, ...rest: unknown[]) => unknown;

const loader = Module as unknown as { _load: Load; _resolveFilename: (...args: Parameters<Load>) => string };
const OWN_FOLDER = path.resolve(__dirname, '../..');
const OWN_TASKS = path.resolve(OWN_FOLDER, '../tasks');

export interface Requirement {
  request: string;
  parent: string | undefined;
  /** The resolved file; nothing for a built-in or a missing module. */
  resolve(): string | undefined;
  /** The paths that could change how the request resolves: by appearing, or by naming another `main`. */
  candidates(): [aspect: 'presence' | 'content', file: string][];
}

function candidatesOf(request: string, parent: NodeJS.Module): ReturnType<Requirement['candidates']> {
  const present = (files: string[]): ['presence', string][] => files.map((file) => ['presence', file]);
  const folder = path.dirname(parent.filename);
  // `#name` and the package's own name go through the nearest manifest.
  if (request.startsWith('#')) return ancestors(folder).map((each) => ['content', path.join(each, 'package.json')]);
  if (!request.startsWith('.') && !path.isAbsolute(request))
    return present(parent.paths.map((each) => path.join(each, request)));
  const base = path.resolve(folder, request);
  const spellings = (stem: string): string[] => Object.keys(require.extensions).map((extension) => stem + extension);
  if (!statOf(base)?.isDirectory()) return present([base, ...spellings(base)]);
  return [
    ...present([...spellings(base), ...spellings(path.join(base, 'index'))]),
    ['content', path.join(base, 'package.json')],
  ];
}

/** Puts `around` on every `require`. It must call `load`, and return what that gives. */
export function tapRequires(around: (requirement: Requirement, load: () => unknown) => unknown): () => void {
  const original = loader._load;
  let active = true;
  const release = override(loader, '_load', (request, parent, ...rest) => {
    const load = (): unknown => original.call(Module, request, parent, ...rest);
    if (!active || isBuiltin(request)) return load();
    return around(
      {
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
      },
      load,
    );
  });
  return () => {
    active = false;
    release();
  };
}

export function isOwnFile(file: string): boolean {
  return isWithin(OWN_FOLDER, file) || isWithin(OWN_TASKS, file);
}

export function isUserFile(file: string): boolean {
  return !packageFolder(file) && !isOwnFile(file);
}

/** Loaders such as jiti put entries into the cache that lack some of a module's fields. */
export function childrenOf(file: string): string[] {
  return (require.cache[file]?.children ?? []).flatMap((child) => child.filename ?? []);
}

/** `roots` and all that they have required. Grunt and this package are dead ends: they load every plugin. */
export function moduleClosure(roots: Iterable<string>): Set<string> {
  const files = new Set(roots);
  for (const file of files) {
    if (isOwnFile(file) || path.basename(packageFolder(file) ?? '') === 'grunt') continue;
    for (const child of childrenOf(file)) files.add(child);
  }
  return files;
}

/** As `moduleClosure`, and all that the user's files among them import. */
export function codeClosure(roots: Iterable<string>): Set<string> {
  const files = moduleClosure(roots);
  for (const file of files)
    if (isUserFile(file)) for (const imported of moduleClosure(staticImportsOf(file))) files.add(imported);
  return files;
}

/** Whether Node holds this loaded file as an ES module, which it can never load again. */
export function isLoadedForGood(file: string): boolean {
  const loaded = require.cache[file];
  return !loaded || types.isModuleNamespaceObject(loaded.exports) || /\.m[jt]s$/.test(file);
}

/** The file that stands for a module's code: an installed package's manifest, which holds its version, or else itself. */
export function codeIdentity(file: string): string {
  const folder = isOwnFile(file) ? path.dirname(OWN_FOLDER) : packageFolder(file);
  return folder ? path.join(folder, 'package.json') : file;
}

/** Makes the next `require` of each file read it again. */
export function evict(files: Iterable<string>): void {
  const gone = new Set(files);
  for (const file of gone) Reflect.deleteProperty(require.cache, file);
  for (const module of Object.values(require.cache)) {
    if (module?.children) module.children = module.children.filter((child) => !gone.has(child.filename));
  }
}

let userCodeLoadedAt = performance.timeOrigin;

/** To be called just before the Gruntfile is evaluated, where that is later than the start of the process. */
export function markUserCodeLoad(): void {
  userCodeLoadedAt = Date.now();
}

/** A time before which `file` was certainly not loaded. */
export function earliestLoadTime(file: string): number {
  return packageFolder(file) ? performance.timeOrigin : userCodeLoadedAt;
}
