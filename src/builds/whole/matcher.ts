/** Says from its patterns whether a search would find a path, which need not exist. */
import { PatternSet, type MatchOptions } from '../../files/patterns';
import type { Internals } from '../../grunt/internals';
import { GLOB_ONLY_OPTIONS } from '../../units/file-spec';
import type { Search } from '../../units/types';

export interface Matcher {
  matches(file: string, isFolder: boolean): boolean;
  /** Without this, a `filter` may still drop what `matches`. */
  isExact: boolean;
}

/** Returns undefined if the search has an option, such as `ignore`, that only glob itself can apply. */
export function matcherOf(grunt: Internals, search: Search): Matcher | undefined {
  const entries = 'entries' in search ? search.entries.map(([entry]) => entry) : undefined;
  if (!entries || entries.some((entry) => GLOB_ONLY_OPTIONS.some((option) => entry[option]))) return undefined;
  const setsWith = (spellingsOf: (pattern: string) => string[]): PatternSet[] =>
    entries.map((entry) => {
      const patterns = ([entry.src ?? []].flat(Infinity) as string[]).flatMap(spellingsOf);
      return new PatternSet(grunt.file.minimatch, patterns, entry as MatchOptions);
    });
  const forFiles = setsWith((pattern) => [pattern]);
  // `dist/` and `dist/**` find the folder itself too.
  const forFolders = setsWith((pattern) => [pattern, pattern.replace(/(?<=.)\/(?:\*\*)?$/, '')]);
  return {
    matches: (file, isFolder) => (isFolder ? forFolders : forFiles).some((set) => set.matches(file)),
    isExact: entries.every((entry) => !entry.filter),
  };
}
