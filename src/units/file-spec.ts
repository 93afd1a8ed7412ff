/** One `{ src, dest, ... }` entry of a multi-task's config: its units, and how to hand some of them to the task. */
import fs from 'node:fs';
import path from 'node:path';
import { ancestors, escapePattern, isWithin } from '../files/paths';
import { PatternSet, type MatchOptions } from '../files/patterns';
import { statOf } from '../files/stamp';
import type { Internals, Mapping } from '../grunt/internals';
import { override } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { isBehindLink, placesOfOutput, type Unit } from './types';

export interface SpecUnit extends Unit {
  /** The destination as the task is given it. */
  dest: string | undefined;
}

/** With one of these, only glob itself can say what matches. */
export const GLOB_ONLY_OPTIONS: readonly string[] = [
  'ignore',
  'nonull',
  'mark',
  'root',
  'nomount',
  'realpath',
  'absolute',
  'nodir',
  'follow',
];
const EXPAND_ONLY_OPTIONS = ['expand', 'cwd', 'flatten', 'rename', 'ext'];

function without(entry: Mapping, keys: string[]): Mapping {
  return Object.fromEntries(Object.entries(entry).filter(([key]) => !keys.includes(key)));
}

/** Grunt calls `filter` and `rename` once for each file, and they may count on that, as when they number the files. */
function askingOnce(fn: unknown, keyLength: number): unknown {
  if (typeof fn !== 'function') return fn;
  const answers = new Map<string, unknown>();
  return function (this: unknown, ...args: unknown[]): unknown {
    const key = args.slice(0, keyLength).join('\0');
    if (!answers.has(key)) answers.set(key, fn.apply(this, args));
    return answers.get(key);
  };
}

/**
 * - `expanded`: Grunt works out a destination for each source.
 * - `joined`: all sources make one output.
 * - `intoFolder`: each source goes into one folder.
 * - `separate`: there is no destination.
 */
type SpecKind = 'expanded' | 'joined' | 'intoFolder' | 'separate';

function kindOfEntry({ expand, dest }: Mapping, hasOutput: boolean, looksAtDisk: boolean): SpecKind {
  if (expand) return 'expanded';
  if (!dest || !hasOutput) return 'separate';
  const isFolder = /(?:^\.|\/)$/.test(dest) || (looksAtDisk && statOf(String(dest))?.isDirectory());
  return isFolder ? 'intoFolder' : 'joined';
}

export class FileSpec {
  readonly patterns: string[];
  private readonly options: Mapping;
  private readonly cwd: string;
  private readonly kind: SpecKind;
  private found: SpecUnit[] | undefined;
  private matcher: PatternSet | undefined;

  /**
   * `hasOutput` is false where Grunt makes up a `dest` from the target's name. With `looksAtDisk`, a `dest` with no final
   * `/` is a folder if one is there. A cache cannot go by that, as its units would change once the task has made the folder.
   */
  constructor(
    private readonly grunt: Internals,
    private readonly entry: Mapping,
    private readonly index: number,
    hasOutput: boolean,
    looksAtDisk: boolean,
  ) {
    this.patterns = ([entry.src ?? []] as unknown[]).flat(Infinity) as string[];
    this.options = without(entry, ['src', 'dest']);
    if (entry.filter) this.options.filter = askingOnce(entry.filter, 1);
    if (entry.rename) this.options.rename = askingOnce(entry.rename, 2);
    this.cwd = typeof entry.cwd === 'string' ? entry.cwd : '';
    this.kind = kindOfEntry(entry, hasOutput, looksAtDisk);
  }

  units(): SpecUnit[] {
    return (this.found ??= this.unitsFrom(this.expand()));
  }

  unitsOf(files: readonly string[]): SpecUnit[] {
    const matching = files.filter((file) => this.match().matches(file));
    if (this.kind === 'joined') return matching.length > 0 ? this.units() : [];
    // So that they meet the files in Grunt's order.
    if (matching.length > 0 && this.entry.rename) this.units();

    const needsGlob = GLOB_ONLY_OPTIONS.some((option) => this.entry[option]) || matching.some(isBehindLink);
    if (this.kind !== 'expanded') {
      const wanted = new Set(matching);
      return needsGlob
        ? this.units().filter((unit) => unit.sources.some((source) => wanted.has(source)))
        : this.unitsFrom(this.present(matching));
    }
    if (matching.length === 0) return [];
    // Other sources may share an output: any of them after `flatten` or `rename`, and neighbours after `ext`.
    const dests = new Set(
      this.unitsFrom(matching.flatMap((file) => this.match().names(file))).map((unit) => unit.dest),
    );
    const candidates =
      needsGlob || this.entry.flatten || this.entry.rename ? this.expand() : this.present(this.withNamesakes(matching));
    const related = this.unitsFrom(candidates).filter((unit) => dests.has(unit.dest));
    // Only a search gives Grunt's order of several sources.
    return related.some((unit) => unit.names.length > 1)
      ? this.units().filter((unit) => dests.has(unit.dest))
      : related;
  }

  unitsWriting(files: readonly string[]): SpecUnit[] {
    const { dest, rename, flatten, ext } = this.entry;
    if (this.kind === 'separate') return [];
    const base = path.resolve(String(dest ?? ''));
    if (this.kind === 'joined') return files.includes(base) ? this.units() : [];
    const inside = rename ? files : files.filter((file) => isWithin(base, file) && file.endsWith(String(ext ?? '')));
    if (inside.length === 0) return [];
    const keepsNames = !rename && !flatten && !('ext' in this.entry);
    const candidates = keepsNames
      ? this.unitsOf(inside.map((file) => path.resolve(this.cwd, path.relative(base, file))))
      : this.units();
    const wanted = new Set(inside);
    return candidates.filter((unit) => placesOfOutput(unit).some((place) => wanted.has(place)));
  }

  unitsAbove(file: string): SpecUnit[] {
    if (this.kind === 'expanded' || this.match().matches(file)) return [];
    const folders = ancestors(path.dirname(file));
    const isNamed = (pattern: string): boolean => folders.includes(path.resolve(this.cwd, pattern));
    // The pattern `packages/*/` finds a folder, but matches its name only without the `/`.
    const patterns = this.patterns.map((pattern) => pattern.replace(/(?<=.)\/$/, ''));
    const matcher = new PatternSet(this.grunt.file.minimatch, patterns, this.options as MatchOptions);
    if (!patterns.some(isNamed) && !folders.some((folder) => matcher.matches(folder))) return [];
    return this.units().filter((unit) => unit.sources.some((source) => folders.includes(source)));
  }

  /** The entry's `src`, cut down to `units`. */
  narrowedSrc(units: readonly SpecUnit[]): unknown {
    if (this.kind === 'joined') return this.entry.src;
    const names = units.flatMap((unit) =>
      this.kind === 'expanded' ? unit.sources.flatMap((source) => this.match().names(source)) : unit.names,
    );
    return names.map((name) => escapePattern(name));
  }

  /** What Grunt would put in `this.files` if `units` were all that the entry matched. */
  mappings(units: readonly SpecUnit[], areAll: boolean): Mapping[] {
    const orig = { ...this.entry, src: areAll ? this.patterns : [this.narrowedSrc(units)].flat() };
    if (this.kind === 'expanded')
      return units.map(({ names, dest }) => ({
        ...without(this.entry, EXPAND_ONLY_OPTIONS),
        orig,
        src: [...names],
        dest,
      }));
    const names = units.flatMap((unit) => unit.names);
    if (this.kind === 'separate' || (this.kind === 'intoFolder' && !areAll))
      return [{ ...this.entry, orig, src: names }];
    // As in Grunt, the search waits for the first use: an earlier entry may write a source of this one.
    let src = this.index === 0 ? names : undefined;
    // The search is this package's own work, and none of the task's reads.
    const get = (): string[] => (src ??= untraced(() => this.expand()));
    return [Object.defineProperty({ ...this.entry, orig }, 'src', { enumerable: true, get })];
  }

  private match(): PatternSet {
    return (this.matcher ??= new PatternSet(this.grunt.file.minimatch, this.patterns, this.options as MatchOptions));
  }

  private expand(): string[] {
    return this.grunt.file.expand(this.options, this.patterns);
  }

  private withNamesakes(files: string[]): string[] {
    if (!('ext' in this.entry)) return files;
    const stem = (file: string): string => path.join(path.dirname(file), path.basename(file).split('.')[0] ?? '');
    const stems = new Set(files.map(stem));
    return [...new Set(files.map((file) => path.dirname(file)))]
      .flatMap((folder) =>
        statOf(folder)?.isDirectory() ? fs.readdirSync(folder).map((name) => path.join(folder, name)) : [],
      )
      .filter((file) => stems.has(stem(file)));
  }

  /** The names of those of `files` that a search would find. */
  private present(files: string[]): string[] {
    const { filter } = this.options;
    return files
      .flatMap((file) => this.match().names(file))
      .filter((name) => {
        const file = path.join(this.cwd, name);
        const stats = statOf(path.resolve(this.cwd, name));
        try {
          return stats && (!filter || (typeof filter === 'function' ? filter(file) : stats[filter as 'isFile']()));
        } catch {
          // Grunt takes an error in a filter for a no.
          return false;
        }
      });
  }

  /** Grunt expands the templates that `rename` returns. One that comes from a file's name is only text. */
  private withTemplatesExpanded(dest: string, sources: string[]): string {
    const isTemplate = (text: string): boolean => String(text).includes('<%');
    return isTemplate(dest) && !sources.some(isTemplate) ? this.grunt.config.process(dest) : dest;
  }

  private unitsFrom(names: string[]): SpecUnit[] {
    const unit = (given: string[], base: string, dest?: string): SpecUnit => ({
      key: `${this.index}:${dest ?? given[0]}`,
      names: given,
      sources: given.map((name) => path.resolve(base, name)),
      output: dest === undefined ? undefined : path.resolve(dest),
      dest,
    });
    if (this.kind === 'joined') return [unit(names, this.cwd, String(this.entry.dest))];
    if (this.kind === 'separate') return names.map((name) => unit([name], this.cwd));
    if (this.kind === 'intoFolder') {
      const folder = path.resolve(String(this.entry.dest));
      const keyOf = (name: string): string => `${this.index}:${this.entry.dest}:${name}`;
      return names.map((name) => ({ ...unit([name], this.cwd), key: keyOf(name), folder }));
    }

    // Grunt works out the destinations, from names that are already known.
    const release: () => void = override(this.grunt.file, 'expand', () => {
      release();
      return names;
    });
    try {
      return this.grunt.file
        .expandMapping(this.patterns, this.entry.dest, this.options)
        .map(({ src, dest }) => unit(src, '', this.withTemplatesExpanded(dest, src)));
    } finally {
      release();
    }
  }
}
