/** Paths as text. The `system` parameters let each system's rules be tested anywhere. */
import path from 'node:path';
import { foldCase, SYSTEM, withSlashes, type System } from './system';

/** How a file is named to users and their functions: relative, with `/` separators. */
export function relativeName(file: string, from: string = process.cwd(), system: System = SYSTEM): string {
  return withSlashes(system.path.relative(from, file), system);
}

/** Whether `file` is `folder` or lies below it. Both are absolute and normal. */
export function isWithin(folder: string, file: string, system: System = SYSTEM): boolean {
  const { sep } = system.path;
  const isAtBoundary = file.length === folder.length || file[folder.length] === sep || folder.endsWith(sep);
  if (isAtBoundary && file.startsWith(folder)) return true;
  return isAtBoundary && system.ignoresCase && foldCase(file, system).startsWith(foldCase(folder, system));
}

/** The segments that lead from `folder` to `file`, or nothing where it lies outside. */
export function segmentsBelow(folder: string, file: string, system: System = SYSTEM): string[] | undefined {
  if (!isWithin(folder, file, system)) return undefined;
  const { sep } = system.path;
  return file.length === folder.length ? [] : file.slice(folder.length + Number(!folder.endsWith(sep))).split(sep);
}

const PACKAGE = /[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/y;

/** Each target asks about each of the thousands of loaded modules, several times. */
const packageFolders = new Map<string, string>();

/** The folder of the installed package that holds `file`, or nothing for the user's own files. */
export function packageFolder(file: string): string | undefined {
  const known = packageFolders.get(file);
  if (known) return known;
  for (let at = file.lastIndexOf('node_modules'); at > 0; at = file.lastIndexOf('node_modules', at - 1)) {
    PACKAGE.lastIndex = at - 1;
    if (PACKAGE.test(file)) return packageFolders.set(file, file.slice(0, PACKAGE.lastIndex)).get(file);
  }
  return undefined;
}

/** `folder` and each folder above it, nearest first. */
export function ancestors(folder: string): string[] {
  const all = [folder];
  for (let parent; (parent = path.dirname(folder)) !== folder; folder = parent) all.push(parent);
  return all;
}

/** A pattern that matches `name` alone. Brackets do the escaping, because glob reads `\` as a separator on Windows. */
export function escapePattern(name: string, system: System = SYSTEM): string {
  // Brace expansion, where it takes place, removes one level of backslashes.
  const backslash = /\{.*\}/.test(name) ? '[\\\\\\\\]' : '[\\\\]';
  // Only a backslash hides a brace from expansion. Without one, any character must do in its place.
  const brace = system.hasBackslashPaths ? '?' : '[\\$&]';
  return withSlashes(name, system)
    .replace(/[[\]*?()|]|^ | $/g, '[$&]')
    .replaceAll('\\', backslash)
    .replace(/[{}]/g, brace)
    .replace(/^[!#]/, '@($&)');
}

/** Adds the folders on the way to `file`. It stops at the first that is there already. */
export function addAncestors(folders: Set<string>, file: string): void {
  for (let folder = path.dirname(file); !folders.has(folder); folder = path.dirname(folder)) folders.add(folder);
}
