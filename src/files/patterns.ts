/**
 * Answers, for one path and without reading the disk, what `grunt.file.expand` would say about it.
 *
 * Grunt's own minimatch parses the patterns. Their fixed start is resolved as a path, so the project's own folder is
 * never read as a pattern. As in Grunt, an exclusion removes names as they are spelled: `!a.js` leaves `./a.js`.
 */
import type { MatcherOptions } from './matcher-options';
import { segmentsBelow } from './paths';
import { foldCase, SYSTEM, withSlashes, type System } from './system';

export type MatchOptions = MatcherOptions & { cwd?: string };

/** `grunt.file.minimatch`. */
export interface Minimatch {
  Minimatch: new (pattern: string, options: object) => { set: (string | RegExp | object)[][] };
}

export const MATCHER_OPTIONS = ['dot', 'nocase', 'matchBase', 'nobrace', 'noext', 'noglobstar'] as const;

/** Any number of folders. */
const DEEP = Symbol('**');
type Segment = string | RegExp | typeof DEEP;

interface Rule {
  pattern: string;
  excludes: boolean;
  /** The fixed folders at the start, as written, with a final `/`. */
  spelling: string;
  root: string;
  parts: Segment[];
}

function partOf(parsed: string | RegExp | object): Segment {
  return typeof parsed === 'string' || parsed instanceof RegExp ? parsed : DEEP;
}

function sourceOf(part: Segment | undefined): string {
  return part instanceof RegExp ? part.source : String(part);
}

export class PatternSet {
  private readonly rules: Rule[];
  private readonly anyName: string;

  constructor(
    private readonly minimatch: Minimatch,
    patterns: readonly string[],
    private readonly options: MatchOptions = {},
    private readonly system: System = SYSTEM,
  ) {
    this.rules = patterns.flatMap((pattern) => this.rulesOf(pattern));
    this.anyName = sourceOf(this.parse('*')[0]?.[0]);
  }

  /** The folders below which every match lies. */
  roots(): string[] {
    return [...new Set(this.rules.filter((rule) => !rule.excludes).map((rule) => rule.root))];
  }

  /** The names under which Grunt would list `file`. There are several only where patterns spell it differently. */
  names(file: string): string[] {
    let names: string[] = [];
    for (const rule of this.rules) {
      if (rule.excludes && names.length === 0) continue;
      const name = this.nameBy(rule, file);
      if (name === undefined) continue;
      if (rule.excludes) names = names.filter((other) => other !== name);
      else if (!names.includes(name)) names.push(name);
    }
    return names;
  }

  matches(file: string): boolean {
    return this.names(file).length > 0;
  }

  /** Whether anything in or below `folder` could match. */
  reaches(folder: string): boolean {
    return this.rules.some((rule, index) => {
      if (rule.excludes) return false;
      const segments = segmentsBelow(rule.root, folder, this.system);
      if (!segments) return segmentsBelow(folder, rule.root, this.system) !== undefined;
      if (!this.advance(rule, segments).some((position) => position < rule.parts.length)) return false;
      return !this.rules
        .slice(index + 1)
        .some((later) => later.excludes && this.empties(later, rule, folder, segments));
    });
  }

  /** The patterns, other than exclusions, that match none of `files`. */
  unmatched(files: Iterable<string>): string[] {
    let open = this.rules.filter((rule) => !rule.excludes);
    for (const file of files) {
      if (open.length === 0) break;
      const matched = open.filter((rule) => this.nameBy(rule, file) !== undefined).map((rule) => rule.pattern);
      if (matched.length > 0) open = open.filter((rule) => !matched.includes(rule.pattern));
    }
    return [...new Set(open.map((rule) => rule.pattern))];
  }

  private parse(text: string, nocase = this.options.nocase): Segment[][] {
    const options = { ...this.options, nocase, nonegate: true, nocomment: true };
    return new this.minimatch.Minimatch(text, options).set.map((parts) => parts.map(partOf));
  }

  private rulesOf(pattern: string): Rule[] {
    const excludes = pattern.startsWith('!');
    const bare = withSlashes(excludes ? pattern.slice(1) : pattern, this.system);
    const text = this.options.matchBase && !bare.includes('/') ? `**/${bare}` : bare;
    const exact = this.parse(text, false);
    return (this.options.nocase ? this.parse(text) : exact).map((parts, index) => {
      const start = (exact[index] ?? []).slice(0, -1);
      const isFixed = (part: Segment): boolean =>
        typeof part === 'string' && (!this.options.nocase || /^(\.{0,2}|\w:)$/.test(part));
      const depth = start.every(isFixed) ? start.length : start.findIndex((part) => !isFixed(part));
      const spelling = start
        .slice(0, depth)
        .map((part) => `${String(part)}/`)
        .join('');
      return {
        pattern,
        excludes,
        spelling,
        root: this.system.path.resolve(this.options.cwd ?? '', spelling),
        parts: parts.slice(depth),
      };
    });
  }

  /** Glob asks the disk for a fixed name, which finds it in any case where the disk ignores case. */
  private fits(part: string | RegExp, segment: string): boolean {
    return part instanceof RegExp ? part.test(segment) : foldCase(part, this.system) === foldCase(segment, this.system);
  }

  /** The positions in the rule that `segments` can lead to. */
  private advance({ parts }: Rule, segments: string[]): number[] {
    const enter = (positions: number[], position: number): void => {
      if (!positions.includes(position)) positions.push(position);
      if (parts[position] === DEEP) enter(positions, position + 1);
    };
    let positions: number[] = [];
    enter(positions, 0);
    for (const segment of segments) {
      const next: number[] = [];
      for (const position of positions) {
        const part = parts[position];
        if (part === DEEP) {
          if (this.options.dot || !segment.startsWith('.')) enter(next, position);
        } else if (part !== undefined && this.fits(part, segment)) {
          enter(next, position + 1);
        }
      }
      positions = next;
    }
    return positions;
  }

  private nameBy(rule: Rule, file: string): string | undefined {
    const segments = segmentsBelow(rule.root, file, this.system);
    if (!segments?.length) return undefined;
    // `a/**` matches what is below `a`, and never a file called `a`.
    const end = rule.parts.length - (rule.parts.at(-1) === DEEP ? 1 : 0);
    const isMatch =
      end === rule.parts.length
        ? this.advance(rule, segments).includes(end)
        : this.advance(rule, segments.slice(0, -1)).includes(end) &&
          (this.options.dot === true || !segments.at(-1)?.startsWith('.'));
    const last = rule.parts.at(-1);
    return isMatch
      ? rule.spelling + (typeof last === 'string' ? segments.with(-1, last) : segments).join('/')
      : undefined;
  }

  /** Whether `exclusion` removes all that `rule` finds below `folder`. */
  private empties(exclusion: Rule, rule: Rule, folder: string, ruleSegments: string[]): boolean {
    const segments = segmentsBelow(exclusion.root, folder, this.system);
    const spell = (spelling: string, below: string[]): string =>
      spelling + below.map((segment) => `${segment}/`).join('');
    if (!segments || spell(exclusion.spelling, segments) !== spell(rule.spelling, ruleSegments)) return false;
    return this.advance(exclusion, segments).some((position) => {
      const [deep, name, ...more] = exclusion.parts.slice(position);
      return (
        deep === DEEP &&
        more.length === 0 &&
        (name === undefined || [this.anyName, sourceOf(rule.parts.at(-1))].includes(sourceOf(name)))
      );
    });
  }
}
