/** Sees templates and the user's functions use the time, the command line, flags and links. */
import path from 'node:path';
import { fileInput, UNSURE } from '../files/inputs';
import type { Internals } from '../grunt/internals';
import { isNeutralFlag } from '../inputs/kinds';
import { COMMAND_LINE } from '../inputs/subjects';
import { copyOfPresent, tapClock } from '../trace/clock-tap';
import type { NamedInput } from '../trace/events';
import { override, releaseAll, spy, spyProperty } from '../trace/hooks/override';
import { notify, untraced } from '../trace/hooks/untraced';
import { isCalledByUser, placeOfCaller } from '../trace/stack';
import { tapFlags } from './state-tap';

/** Begins the subject of a `clock` input whose rest is a format, as in `grunt.template.today('yyyy')`. */
export const DATE_FORMAT = 'today:';

type Listener = (input: NamedInput) => void;

/** Reports the formatted date, and not the clock behind it. */
export function tapDateFormats({ template }: Internals, listener: Listener): () => void {
  const { date } = template;
  const format = (given: unknown, mask?: string, ...rest: unknown[]): string => {
    const isFixed = Boolean(untraced(() => process.env.SOURCE_DATE_EPOCH));
    const present = given === undefined || given === null || (isToday && !isFixed) ? undefined : copyOfPresent(given);
    const value = date(present ?? given, mask, ...rest);
    if (present || !given || (isToday && !isFixed))
      notify(() =>
        listener({
          kind: 'clock',
          subject: DATE_FORMAT + (mask ?? ''),
          value: rest[0] ? UNSURE : value,
          place: placeOfCaller(),
        }),
      );
    return value;
  };
  let isToday = false;
  const { today } = template;
  return releaseAll([
    override(template, 'date', Object.assign(format, date)),
    override(template, 'today', (mask) => {
      isToday = true;
      try {
        return today(mask);
      } finally {
        isToday = false;
      }
    }),
  ]);
}

/** Each call that it taps looks at the stack, which is too slow to leave on where none of the user's code can run. */
export function tapUserCalls(grunt: Internals, listener: Listener): () => void {
  const onCommandLine = (): void =>
    notify(() => isCalledByUser(true) && listener({ kind: 'process', subject: COMMAND_LINE }));
  return releaseAll([
    tapClock(listener),
    spy(grunt.file, 'isLink', (parts) =>
      notify(() => isCalledByUser() && listener(fileInput('link', path.resolve(path.join(...(parts as string[])))))),
    ),
    // Tools ask for flags such as --verbose all the time, to no effect on a result.
    tapFlags(
      grunt,
      (subject) =>
        (subject === '*' || isNeutralFlag(subject)) &&
        notify(() => isCalledByUser() && listener({ kind: 'flag', subject })),
    ),
    spyProperty(process, 'argv', onCommandLine),
    spyProperty(grunt.cli, 'tasks', onCommandLine),
  ]);
}

/**
 * Turns `tapUserCalls` on while a template in a source file is expanded. Templates in the config are hidden from
 * `listener`, because the config counts by the values that they give.
 */
export function tapTemplates(grunt: Internals, listener: Listener, hasUserCode: boolean): () => void {
  const { config, template } = grunt;
  const [expandConfig, expand] = [config.process, template.process];
  let configDepth = 0;
  const report: Listener = (input) => configDepth === 0 && listener(input);
  return releaseAll([
    tapDateFormats(grunt, report),
    override(config, 'process', (raw) => {
      configDepth++;
      try {
        return expandConfig(raw);
      } finally {
        configDepth--;
      }
    }),
    hasUserCode
      ? tapUserCalls(grunt, report)
      : override(template, 'process', (text, options) => {
          const mayHaveCode = configDepth === 0 && (options?.delimiters !== undefined || String(text).includes('<%'));
          const release = mayHaveCode ? tapUserCalls(grunt, report) : undefined;
          try {
            return expand(text, options);
          } finally {
            release?.();
          }
        }),
  ]);
}
