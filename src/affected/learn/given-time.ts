/**
 * Finds where the time in an output has come from, if that is the config or a variable of the Gruntfile. `cache: true`
 * cannot help then, as those are inputs and differ in each build. This only chooses the advice.
 */
import type { Internals } from '../../grunt/internals';
import { timeOfDayAmong } from '../../observe/time-of-day';
import { tapDateFormats } from '../../observe/user-code-tap';
import { because, type Reason } from '../../text/reasons';
import type { NamedInput, TraceEvent } from '../../trace/events';
import type { Target } from '../../units/types';
import type { Fingerprint } from '../../values/fingerprint';
import { TimeFinder, type Span } from './times';

/** Each text, number and date in those parts of the config, with its key. */
function settingsOf(grunt: Internals, configPaths: string[][]): [key: string, value: unknown][] {
  const found = new Map(configPaths.map((at): [unknown, string] => [grunt.config.getRaw(at), at.join('.')]));
  const settings: [string, unknown][] = [];
  for (const [value, key] of found) {
    if (typeof value === 'string' || typeof value === 'number' || value instanceof Date) settings.push([key, value]);
    if (Buffer.isBuffer(value) || !['array', 'object'].includes(grunt.util.kindOf(value))) continue;
    for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(value)))
      if (!found.has(member.value)) found.set(member.value, `${key}.${name}`);
  }
  return settings;
}

function timeInConfig(grunt: Internals, configPaths: string[][]): Reason | undefined {
  const finder = new TimeFinder();
  for (const [key, raw] of settingsOf(grunt, configPaths)) {
    const dates: NamedInput[] = [];
    const spans = new Set<Span>();
    const release = tapDateFormats(grunt, (input) => dates.push({ ...input, place: { file: key } }));
    try {
      finder.search(Buffer.from(JSON.stringify(grunt.config.process(raw)) ?? ''), spans);
    } catch {
      // A template may lead to a value that has no text.
    } finally {
      release();
    }
    if (spans.has('moment')) return timeOfDayAmong(grunt, dates, () => []) ?? { kind: 'config-time', subject: key };
  }
  return undefined;
}

const STEP_MS = 10_000;
/** A watch may have begun long ago. */
const LONGEST_MS = 600_000;

/** Whether the values hold a moment since Grunt began: in milliseconds, in ISO form, or as the local clock shows it. */
function holdsMoment({ includes }: Fingerprint): boolean {
  const end = Date.now();
  for (let at = end - Math.min(performance.now(), LONGEST_MS); at < end + STEP_MS; at += STEP_MS) {
    const date = new Date(at);
    const spellings = [
      String(Math.floor(at / STEP_MS)),
      date.toISOString().slice(0, 16),
      date.toTimeString().slice(0, 6),
    ];
    if (spellings.some(includes)) return true;
  }
  return false;
}

/** `values` are what the target's functions held before its run, and `events` are that run's. */
export function givenTimeOf(
  grunt: Internals,
  target: Target,
  values: Fingerprint,
  events: TraceEvent[],
): Reason | undefined {
  const asked = events.flatMap((event) =>
    event.kind === 'use' && event.input.kind === 'config' ? event.input.subject : [],
  );
  const inConfig = timeInConfig(grunt, [...target.configPaths, ...asked.map((name) => [name])]);
  return inConfig ?? (holdsMoment(values) ? because('loaded-time') : undefined);
}
