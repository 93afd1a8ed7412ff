/** Output that may hold file names. `grunt.log` would read `_a_` and `*a*` in them as markup, and `%s` as a format. */
import type { Internals } from './internals';

const CODES = { red: 31, green: 32, yellow: 33, cyan: 36 };

export function paint(grunt: Internals, color: keyof typeof CODES, text: string): string {
  const { NO_COLOR, FORCE_COLOR } = process.env;
  const forced = grunt.option('color') === true || (FORCE_COLOR !== undefined && FORCE_COLOR !== '0');
  const wanted = !grunt.option('no-color') && !NO_COLOR && (forced || process.stdout.isTTY);
  return wanted ? `\x1b[${CODES[color]}m${text}\x1b[39m` : text;
}

export function print(grunt: Internals, line: string): void {
  if (!grunt.log.muted) grunt.log.options.outStream.write(`${line}\n`);
}

export function printVerbose(grunt: Internals, line: string): void {
  if (grunt.option('verbose')) print(grunt, line);
}
