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

function isFolder(name: string): boolean {
  return statSync(name, { throwIfNoEntry: false })?.isDirectory() === true;
}

function findExpanded(pattern: string, emptied: Minimatch[]): string[] {
  const segments = pattern.split('/');
  const firstMagic = segments.findIndex((segment) => hasMagic(segment) || segment.includes('\\'));
  const depth = firstMagic === -1 ? segments.length - 1 : firstMagic;
  const start = segments
    .slice(0, depth)
    .map((segment) => `${segment}/`)
    .join('');
  const rest = segments.slice(depth);

  // An exclusion's wildcards pass over dot files, so a pattern that asks for those must still look inside.
  const prunable = rest.some((segment) => /(^|[(|[])\./.test(segment)) ? [] : emptied;
  // Like Grunt, glob has `**` look into a link to a folder, but not where the pattern begins with `**`.
  const found = globSync(rest[0] === '**' ? `./${rest.join('/')}` : rest.join('/') || '.', {
    cwd: start || '.',
    nobrace: true,
    posix: true,
    ignore: { childrenIgnored: (folder) => prunable.some((test) => test.match(start + folder.relativePosix())) },
  });
  const slash = pattern.endsWith('/') ? '/' : '';
  return found.flatMap((name) => {
    if (name !== '.' || rest[0] === '.') return start + name + slash;
    return start && isFolder(start) ? start.slice(0, -1) + slash : [];
  });
}

export function findMatches(pattern: string, laterExclusions: string[]): string[] {
  const emptied = emptiedFolders(laterExclusions);
  return braceExpand(pattern)
    .flatMap((expanded) => {
      // Names that end in `/` are spelled so that no such exclusion removes them.
      const found = findExpanded(expanded, expanded.endsWith('/') ? [] : emptied);
      // `a/**` gives `a` itself, which is lost where the search stays out of it.
      const [, top] = emptied.length > 0 ? (/^(.*?[^/])(?:\/\*\*)+$/.exec(expanded) ?? []) : [];
      return top ? [...found, ...findExpanded(top, emptied).filter(isFolder)] : found;
    })
    .sort();
}

/** Those of `names` that a search for `pattern` would give, spelled the same. */
export function filterMatches(names: string[], pattern: string): string[] {
  const tests = braceExpand(pattern).map((expanded) => {
    const matcher = new Minimatch(expanded, { ...AS_GLOB, nobrace: true });
    // `a/**` takes in the folder `a` too.
    const isMatchedFolder = (name: string): boolean =>
      expanded.endsWith('/**') && matcher.match(`${name}/`) && isFolder(name);
    return (name: string): boolean =>
      name.endsWith('/') === expanded.endsWith('/') && (matcher.match(name) || isMatchedFolder(name));
  });
  return names.filter((name) => tests.some((test) => test(name)));
}
