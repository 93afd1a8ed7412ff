/** Finds and loads modules as the user's project sees them. */
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { ancestors } from '../files/paths';
import { readText } from '../files/read-text';
import { codeOf, messageOf } from '../text/words';
import { untraced } from '../trace/hooks/untraced';
import { isRecord } from './contract';

const BUNDLED: Record<string, string> = {
  'simplebuild-jshint': '../modules/jshint',
  'simplebuild-mocha': '../modules/mocha',
  'simplebuild-map-header': '../mappers/header',
  'simplebuild-map-running': '../mappers/running',
};

let hostFolder: string | undefined;

const resolved = new Set<string>();

/** Every file that was resolved for the project in this process. */
export const projectImports = (): string[] => [...resolved];

export function setProjectFolder(folder: string): void {
  hostFolder = folder;
}

export function projectFolder(): string {
  return hostFolder ?? process.cwd();
}

export function readManifest(file: string): Record<string, unknown> {
  try {
    const manifest: unknown = JSON.parse(readText(file));
    return isRecord(manifest) ? manifest : {};
  } catch (error) {
    throw new Error(`Cannot read ${file}: ${messageOf(error)}`, { cause: error });
  }
}

const manifests = new Map<string, Record<string, unknown> | undefined>();

/** The manifest of the package that holds `file`. Some packages have nameless ones in their subfolders. */
export function manifestAbove(file: string): Record<string, unknown> | undefined {
  const read = (folder: string): Record<string, unknown> =>
    fs.existsSync(path.join(folder, 'package.json')) ? readManifest(path.join(folder, 'package.json')) : {};
  const find = (): Record<string, unknown> | undefined => {
    const folder = ancestors(path.dirname(file)).find((each) => 'name' in read(each));
    return folder === undefined ? undefined : read(folder);
  };
  if (!manifests.has(file)) manifests.set(file, untraced(find));
  return manifests.get(file);
}

function importTarget(exported: unknown): string | undefined {
  if (!isRecord(exported)) return typeof exported === 'string' ? exported : undefined;
  return importTarget(exported.node ?? exported.import ?? exported.default);
}

/** `require.resolve` cannot see an entry that a package exports for `import` alone. */
function resolveImportOnly(specifier: string, searched: string[]): string | undefined {
  const [, name = '', subpath = ''] = /^((?:@[^/]+\/)?[^/]+)(.*)$/.exec(specifier) ?? [];
  const manifest = searched
    .map((folder) => path.join(folder, name, 'package.json'))
    .find((file) => fs.existsSync(file));
  if (!manifest) return undefined;
  const { exports } = readManifest(manifest);
  const target = importTarget(
    (isRecord(exports) ? exports[`.${subpath}`] : undefined) ?? (subpath ? undefined : exports),
  );
  return target && fs.realpathSync(path.join(path.dirname(manifest), target));
}

export function resolveFromProject(specifier: string): string | undefined {
  const { resolve } = createRequire(path.join(projectFolder(), 'package.json'));
  let file: string | undefined;
  try {
    file = resolve(specifier);
  } catch (error) {
    if (codeOf(error) === 'ERR_PACKAGE_PATH_NOT_EXPORTED')
      file = resolveImportOnly(specifier, resolve.paths(specifier) ?? []);
    else if (codeOf(error) !== 'MODULE_NOT_FOUND') throw error;
  }
  if (file) resolved.add(file);
  return file;
}

export function resolveModule(specifier: string): string {
  const bare = specifier.replace(/\.js$/, '');
  const bundled = Object.hasOwn(BUNDLED, bare) ? BUNDLED[bare] : undefined;
  const file = resolveFromProject(specifier) ?? (bundled && (resolveFromProject(bare) ?? require.resolve(bundled)));
  if (file) return file;

  const isPath = specifier.startsWith('.') || path.isAbsolute(specifier);
  const remedy = isPath
    ? 'Check the path.'
    : `Install it with "npm install --save-dev ${specifier}", or start a path with "./".`;
  throw new Error(`Cannot find the module "${specifier}" from ${projectFolder()}. ${remedy}`);
}

export function loadModule(specifier: string): unknown {
  const file = resolveModule(specifier);
  try {
    return require(file);
  } catch (error) {
    const cause =
      codeOf(error) === 'ERR_REQUIRE_ASYNC_MODULE'
        ? 'it uses top-level await, and modules are loaded synchronously. Move the await into a task function.'
        : messageOf(error);
    throw new Error(`Cannot load the module "${specifier}": ${cause}`, { cause: error });
  }
}
