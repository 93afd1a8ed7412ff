/** Mocha tries `require` on a test file first, and Node 20 hides from the trace what a required ES module imports. */
import Module from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { ancestors } from '../../files/paths';
import { isFile } from '../../simplebuild/deglob';
import { readManifest } from '../../simplebuild/project';
import { internal } from './internals';

function isEsModule(file: string): boolean {
  if (path.extname(file) !== '.js') return false;
  const manifest = ancestors(path.dirname(file))
    .map((folder) => path.join(folder, 'package.json'))
    .find(isFile);
  return manifest !== undefined && readManifest(manifest).type === 'module';
}

/** Without this, a change to any ES module would run all the tests that are one. */
export function importEsModules(tool: string): void {
  if ('registerHooks' in Module) return;
  const loader = internal(tool, 'nodejs/esm-utils');
  const { requireOrImport } = loader;
  loader.requireOrImport = (file, ...rest) =>
    isEsModule(file) ? import(pathToFileURL(file).href) : requireOrImport(file, ...rest);
}
