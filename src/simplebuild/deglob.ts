import { statOf } from '../files/stamp';
import { withSlashes } from '../files/system';
import { showValue } from '../text/words';

export type Globs = string | readonly Globs[];

export function isFile(name: string): boolean {
  return statOf(name)?.isFile() ?? false;
}

export function flattenGlobs(globs: unknown): string[] {
  return ([globs] as unknown[]).flat(Infinity).map((glob) => {
    if (typeof glob !== 'string') throw new Error(`A file pattern must be a string, but it was ${showValue(glob)}`);
    return glob;
  });
}

/** The names that `globs` match. `known` names come first, and an exclusion removes those too. */
export function expandGlobs(globs: Globs, known: string[] = []): string[] {
  const entries = flattenGlobs(globs).map((glob) => {
    const excludes = glob.startsWith('!') && !isFile(glob);
    const text = withSlashes(excludes ? glob.slice(1) : glob);
    return { text, excludes, exact: isFile(text) };
  });
  // A list of plain names, as a narrowed run passes, needs no glob library.
  const search = (): typeof import('./glob-search') => require('./glob-search');

  const names = new Set(known);
  entries.forEach(({ text, excludes, exact }, index) => {
    if (exact) {
      names[excludes ? 'delete' : 'add'](text);
    } else if (excludes) {
      for (const name of search().filterMatches([...names], text)) names.delete(name);
    } else {
      const later = entries.slice(index + 1).filter((entry) => entry.excludes && !entry.exact);
      const found = search().findMatches(
        text,
        later.map((entry) => entry.text),
      );
      for (const name of found) names.add(name);
    }
  });
  return [...names];
}

/** Patterns to file names: in pattern order, sorted within a pattern, without repeats. `!` removes earlier matches. */
export function deglobSync(globs: Globs): string[] {
  return expandGlobs(globs);
}
