/** How a target finds its units. It is kept apart from the target, so that another process can search in its place. */
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { deglobSync, isFile } from '../simplebuild/deglob';
import { findSources, foldersNamedBy, type FolderRule } from '../simplebuild/sources';
import { escapePattern } from '../files/paths';
import { FileSpec, type SpecUnit } from './file-spec';
import type { Internals, Mapping } from '../grunt/internals';
import { PatternSet } from '../files/patterns';
import { isBehindLink, type Finder, type Search, type Unit } from './types';

function unitOf(name: string): Unit {
  return { key: name, names: [name], sources: [path.resolve(name)], output: undefined };
}

/** `deglobSync` takes the name of an existing file as it is. */
function patternFor(glob: string): string {
  if (isFile(glob)) return escapePattern(glob);
  return glob.startsWith('!') && isFile(glob.slice(1)) ? `!${escapePattern(glob.slice(1))}` : glob;
}

/** With a rule for `folders`, a folder in `globs` stands for files below it. */
export function globFinder(grunt: Internals, globs: string[], folders?: FolderRule): Finder {
  let matcher: PatternSet | undefined;
  const match = (): PatternSet => (matcher ??= new PatternSet(grunt.file.minimatch, globs.map(patternFor)));
  const units = (): Unit[] => (folders ? findSources(globs, folders) : deglobSync(globs)).map(unitOf);
  return {
    units,
    unitsOf(files) {
      if (folders && globs.some((glob) => foldersNamedBy(glob).length > 0)) {
        const named = new Set(files);
        return units().filter((unit) => unit.sources.some((source) => named.has(source)));
      }
      const matching = new Set(files.filter((file) => match().matches(file) && isFile(file)));
      if ([...matching].some(isBehindLink))
        return units().filter((unit) => unit.sources.some((source) => matching.has(source)));
      return [...matching].flatMap((file) => match().names(file)).map(unitOf);
    },
  };
}

export function specsOf(grunt: Internals, entries: [Mapping, boolean][], looksAtDisk = false): FileSpec[] {
  return entries.map(([entry, hasOutput], index) => new FileSpec(grunt, entry, index, hasOutput, looksAtDisk));
}

export function specFinder(specs: FileSpec[]): Finder<SpecUnit> {
  return {
    units: () => specs.flatMap((spec) => spec.units()),
    unitsOf: (files) => specs.flatMap((spec) => spec.unitsOf(files)),
  };
}

export function finderFor(grunt: Internals, search: Search): Finder {
  return 'globs' in search
    ? globFinder(grunt, search.globs, search.folders)
    : specFinder(specsOf(grunt, search.entries));
}

/** False where it holds a function, such as `rename`, which may choose other files each time. */
export function isPlainData(search: Search): boolean {
  try {
    return isDeepStrictEqual(JSON.parse(JSON.stringify(search)), search);
  } catch {
    // A cycle or a bigint.
    return false;
  }
}
