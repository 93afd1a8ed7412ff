/** CommonJS modules: who requires what. A cached module is never read again, so file reads alone would miss it. */
import Module, { isBuiltin } from 'node:module';
import path from 'node:path';
import { types } from 'node:util';
import { isWithin, packageFolder } from '../files/paths';
import { override } from './override';
import { staticImportsOf } from './static-imports';

type Load = (request: string, parent: NodeJS.Module | null | undefined, ...rest: unknown[]) => unknown;

const loader = Module as unknown as { _load: Load; _resolveFilename: (...args: Parameters<Load>) => string };
const OWN_FOLDER = path.resolve(__dirname, '..');
const OWN_TASKS = path.resolve(OWN_FOLDER, '../tasks');

export interface Requirement {
  parent: string | undefined;
  /** The resolved file; nothing for a built-in or a missing module. */
  resolve(): string | undefined;
  /** The paths whose appearance could change how the request resolves. */
  candidates(): string[];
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
        parent: parent?.filename ?? undefined,
        resolve() {
          try {
            return loader._resolveFilename(request, parent);
          } catch {
            return undefined;
          }
        },
        candidates() {
          if (!parent?.filename || packageFolder(parent.filename)) return [];
          if (!request.startsWith('.') && !path.isAbsolute(request))
            return parent.paths.map((folder) => path.join(folder, request));
          const base = path.resolve(path.dirname(parent.filename), request);
          return [base, ...Object.keys(require.extensions).map((extension) => base + extension)];
        },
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

/** `roots` and all that they have required. Grunt and this package are dead ends: they load every plugin. */
export function moduleClosure(roots: Iterable<string>): Set<string> {
  const files = new Set(roots);
  for (const file of files) {
    if (isOwnFile(file) || path.basename(packageFolder(file) ?? '') === 'grunt') continue;
    for (const child of require.cache[file]?.children ?? []) files.add(child.filename);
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
    if (module) module.children = module.children.filter((child) => !gone.has(child.filename));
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
