/** One pattern at a time for `deglobSync`. Names keep the pattern's own spelling of their start (`./`, `../`, `/`). */
import { statSync } from 'node:fs';
import { globSync, hasMagic } from 'glob';
import { braceExpand, Minimatch } from 'minimatch';

const AS_GLOB = { nonegate: true, nocomment: true, optimizationLevel: 0 };

/** Tests for the folders that `exclusions` empty, such as `node_modules` for `node_modules/**`. */
function emptiedFolders(exclusions: string[]): Minimatch[] {
  return exclusions
    .flatMap((exclusion) => braceExpand(exclusion))
    .flatMap((exclusion) => /^(.+)\/\*\*(?:\/\*)?$/.exec(exclusion)?.[1] ?? [])
    .map((folder) => new Minimatch(folder, AS_GLOB));
}

function findExpanded(pattern: string, emptied: Minimatch[]): string[] {
  const segments = pattern.split('/');
  const firstMagic = segments.findIndex((segment) => hasMagic(segment) || segment.includes('\\'));
  const depth = firstMagic === -1 ? segments.length - 1 : firstMagic;
  const start = segments.slice(0, depth).map((segment) => `${segment}/`).join('');
  const rest = segments.slice(depth);

  // An exclusion's wildcards pass over dot files, so a pattern that asks for those must still look inside.
  const prunable = rest.some((segment) => /(^|[(|[])\./.test(segment)) ? [] : emptied;
  const found = globSync(rest.join('/') || '.', {
    cwd: start || '.',
    nobrace: true,
    posix: true,
    ignore: { childrenIgnored: (folder) => prunable.some((test) => test.match(start + folder.relativePosix())) },
  });
  const slash = pattern.endsWith('/') ? '/' : '';
  return found.flatMap((name) => {
    if (name !== '.' || rest[0] === '.') return start + name + slash;
    return start && statSync(start).isDirectory() ? start.slice(0, -1) + slash : [];
  });
}

export function findMatches(pattern: string, laterExclusions: string[]): string[] {
  const emptied = emptiedFolders(laterExclusions);
  return braceExpand(pattern).flatMap((expanded) => findExpanded(expanded, emptied)).sort();
}

export function filterMatches(names: string[], pattern: string): string[] {
  const matcher = new Minimatch(pattern, AS_GLOB);
  // `a/**` takes in the folder `a` too.
  const isMatchedFolder = (name: string): boolean =>
    !pattern.endsWith('/') && matcher.match(`${name}/`) && statSync(name, { throwIfNoEntry: false })?.isDirectory() === true;
  return names.filter((name) => matcher.match(name) || isMatchedFolder(name));
}
