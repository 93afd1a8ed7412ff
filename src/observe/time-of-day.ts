/** Finds the date formats that show the time of day, and where the user has written them. */
import fs from 'node:fs';
import { relativeName } from '../files/paths';
import { statOf } from '../files/stamp';
import type { Internals } from '../grunt/internals';
import { userModules } from '../grunt/user-code';
import type { Place, Reason } from '../text/reasons';
import type { NamedInput } from '../trace/events';
import { untraced } from '../trace/hooks/untraced';
import { isUserFile } from '../trace/modules/commonjs';
import { DATE_FORMAT } from './user-code-tap';

/** What `grunt.template.today()` uses where it is given no format. */
const DEFAULT_FORMAT = 'ddd mmm dd yyyy HH:MM:ss';
/** A larger file is no template, and takes long to search. */
const MOST_BYTES = 1e6;
/** The methods of `Date` that give something else within the hour. */
const FINE_METHODS =
  /^(?:getTime|valueOf|toJSON|to(?:ISO|UTC|GMT|Time|Locale|LocaleTime)?String|get(?:UTC)?(?:Minutes|Seconds|Milliseconds))$/;

/** Whether an input is the time, in a form that shows the minutes or the seconds. */
export function isTimeOfDay({ template }: Internals, { kind, subject }: NamedInput): boolean {
  if (kind !== 'clock') return false;
  if (!subject.startsWith(DATE_FORMAT)) return FINE_METHODS.test(subject);
  const at = (minute: number): string =>
    untraced(() => template.date(new Date(2000, 0, 15, 12, minute, minute), subject.slice(DATE_FORMAT.length)));
  return at(0) !== at(1);
}

/** A compiled template has no file, so the call is looked for in the text of the files that it may have come from. */
function placeOfFormat(format: string, files: string[]): Place | undefined {
  const hasCall = (line: string): boolean =>
    format === ''
      ? /\btemplate\.(?:today|date)\(\s*\)/.test(line)
      : /\b(?:today|date)\(/.test(line) && line.includes(format);
  for (const file of new Set(files.filter(isUserFile))) {
    const stats = statOf(file);
    if (!stats?.isFile() || stats.size > MOST_BYTES) continue;
    try {
      const index = fs.readFileSync(file, 'utf8').split('\n').findIndex(hasCall);
      if (index !== -1) return { file: relativeName(file), line: index + 1 };
    } catch {
      // The advice does without this file.
    }
  }
  return undefined;
}

/** Why `inputs` will not hold for long, if one is the date in such a format. `files` may hold its template. */
export function timeOfDayAmong(grunt: Internals, inputs: NamedInput[], files: () => string[]): Reason | undefined {
  const input = inputs.find((each) => each.subject.startsWith(DATE_FORMAT) && isTimeOfDay(grunt, each));
  if (!input) return undefined;
  const format = input.subject.slice(DATE_FORMAT.length);
  const place = untraced(() => placeOfFormat(format, [...userModules(new Set()), ...files()]));
  return { kind: 'time-of-day', subject: format || DEFAULT_FORMAT, place: place ?? input.place };
}
