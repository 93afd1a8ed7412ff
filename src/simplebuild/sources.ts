/** The files of a bundled task. Unlike `deglobSync`, this takes a folder for the files below it. */
import path from 'node:path';
import { escapePattern, isWithin } from '../files/paths';
import { entriesOf, realPathOf, statOf } from '../files/stamp';
import { withSlashes } from '../files/system';
import { expandGlobs, flattenGlobs, isFile, type Globs } from './deglob';

/** Which files below a folder a tool may want. Its settings may choose fewer, and the task then asks the tool. */
export interface FolderRule {
  ending: string;
  takesHidden: boolean;
  followsLinks: boolean;
  /** The names of the folders that are not entered. */
  skipped: readonly string[];
}

/** The key under which a task function has its rule. */
export const FOLDER_RULE: unique symbol = Symbol.for('grunt-simplebuild.folder-rule');

/** What one entry of `files` has brought, less what later entries exclude. */
export interface SourceGroup {
  glob: string;
  /** The folders that it names. */
  folders: string[];
  files: string[];
}

/** The project's own packages are no part of the folder `.`, and far too many to list for each save. */
const INSTALLED = 'node_modules';

const isFolder = (name: string): boolean => statOf(name)?.isDirectory() === true;

/** `src`, `{src,lib}` and `packages/?/test` name folders. A wildcard at the end, as in `test/*`, asks for files. */
export function foldersNamedBy(glob: string): string[] {
  if (glob.startsWith('!') || glob === '' || isFile(glob)) return [];
  if (isFolder(glob)) return [withSlashes(glob)];
  return /[*?][^/]*$/.test(glob) ? [] : expandGlobs(glob).filter(isFolder);
}

/** `above` has the real paths of the folders on the way, as a link may lead back to one. */
function filesBelow(folder: string, rule: FolderRule, above: (string | undefined)[] = []): string[] {
  const real = realPathOf(folder);
  if (above.includes(real)) return [];
  const start = folder === '.' ? '' : folder.replace(/\/*$/, '/');
  return entriesOf(path.resolve(folder)).flatMap((entry) => {
    const name = start + entry.name;
    if (entry.name.startsWith('.') && !rule.takesHidden) return [];
    const isEntered = entry.isDirectory() || (entry.isSymbolicLink() && rule.followsLinks && isFolder(name));
    const isSkipped = rule.skipped.includes(entry.name) || path.normalize(name) === INSTALLED;
    if (isEntered) return isSkipped ? [] : filesBelow(name, rule, [...above, real]);
    return name.endsWith(rule.ending) && (entry.isFile() || isFile(name)) ? name : [];
  });
}

export function groupSources(globs: Globs, rule: FolderRule): SourceGroup[] {
  const all = flattenGlobs(globs);
  const exclusionsAt = [...all.entries()].filter(([, glob]) => glob.startsWith('!') && !isFile(glob));
  return all.flatMap((glob, index) => {
    if (exclusionsAt.some(([place]) => place === index)) return [];
    const exclusions = exclusionsAt.flatMap(([place, exclusion]) => (place > index ? exclusion : []));
    const folders = foldersNamedBy(glob);
    const excluded = folders.length > 0 ? exclusions.flatMap((each) => foldersNamedBy(each.slice(1))) : [];
    const below = folders
      .flatMap((folder) => filesBelow(folder, rule).sort())
      .filter((file) => !excluded.some((folder) => isWithin(path.resolve(folder), path.resolve(file))));
    // A folder's name is no pattern.
    const own = isFolder(glob) ? [] : glob;
    return { glob, folders, files: expandGlobs([own, exclusions], below).filter(isFile) };
  });
}

export function findSources(globs: Globs, rule: FolderRule): string[] {
  return [...new Set(groupSources(globs, rule).flatMap(({ files }) => files))];
}

/** `globs`, with patterns for what is below each folder. A watch needs those to see a new file. */
export function withFolderPatterns(globs: string[], rule: FolderRule | undefined): string[] {
  if (!rule) return globs;
  const patternsBelow = (folder: string): string[] => {
    const start = escapePattern(folder).replace(/\/*$/, '/');
    const skipped = [...rule.skipped.map((name) => `**/${name}`), ...(start === './' ? [INSTALLED] : [])];
    return [`${start}**/*${rule.ending}`, ...skipped.map((name) => `!${start}${name}/**`)];
  };
  return globs.flatMap((glob) => [glob, ...foldersNamedBy(glob).flatMap(patternsBelow)]);
}
