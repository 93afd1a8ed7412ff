/** A target's `files`: patterns, any form that a multi-task's `files` takes, or a function that gives either. */
import path from 'node:path';
import { MATCHER_OPTIONS, type MatchOptions } from '../../files/patterns';
import type { Internals } from '../../grunt/internals';
import { isRecord } from '../../simplebuild/contract';
import { messageOf, showValue } from '../../text/words';

export interface FileSearch {
  patterns: string[];
  match: MatchOptions & { cwd: string };
}

/** The search of one `{ src, cwd, ... }`, whose options overrule those of `match`. */
export function searchOf(patterns: string[], entry: Record<string, unknown>, match: FileSearch['match']): FileSearch {
  const own = MATCHER_OPTIONS.filter((key) => key in entry).map((key) => [key, entry[key] === true]);
  const cwd = path.resolve(match.cwd, typeof entry.cwd === 'string' ? entry.cwd : '');
  return { patterns, match: { ...match, ...Object.fromEntries(own), cwd } };
}

export function readFiles(grunt: Internals, given: unknown, place: string, match: FileSearch['match']): FileSearch[] {
  let files = given;
  try {
    if (typeof given === 'function') files = grunt.config.process(given());
  } catch (error) {
    throw new Error(`${place} threw: ${messageOf(error)}`, { cause: error });
  }
  const reject = (value: unknown): never => {
    const verbOfWhole = files === given ? 'was' : 'returned';
    const verb = value === files ? verbOfWhole : 'held';
    throw new Error(
      `${place} must be a pattern or a list of patterns, such as "src/**/*.js", or a task's files, but it ${verb} ${showValue(value)}.`,
    );
  };
  const flat = (value: unknown): unknown[] => ([value] as unknown[]).flat(Infinity);
  const patternsIn = (value: unknown): string[] =>
    flat(value).map((each) => (typeof each === 'string' ? each : reject(each)));

  const isEntry = (value: unknown): value is Record<string, unknown> =>
    isRecord(value) && Object.keys(value).length > 0;
  const entries = flat(files).filter(isEntry);
  const patterns = flat(files).filter((value) => !isEntry(value));
  return [
    ...(entries.length === 0 || patterns.length > 0 ? [{ patterns: patternsIn(patterns), match }] : []),
    ...entries.flatMap((entry) =>
      'src' in entry || 'dest' in entry
        ? searchOf(patternsIn(entry.src ?? reject(entry)), entry, match)
        : Object.values(entry).map((sources) => ({ patterns: patternsIn(sources), match })),
    ),
  ];
}
