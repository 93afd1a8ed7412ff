/** Sees what tasks print, without the lines that Grunt adds to that. */
import type { PrintEvent } from '../trace/events';
import { override, releaseAll } from '../trace/hooks/override';
import { tapPrints } from '../trace/print-tap';
import { untraced } from '../trace/hooks/untraced';
import type { Internals } from '../grunt/internals';

type Methods = Record<string, (...args: unknown[]) => unknown>;

const VERBOSE_METHODS =
  'write writeln writelns writetableln writeflags warn error errorlns ok oklns success fail header subhead'.split(' ');

function wrap(holder: object, name: string, around: (call: () => unknown, first: unknown) => unknown): () => void {
  const method = (holder as Methods)[name];
  return override(holder as Methods, name, (...args) => around(() => method?.apply(holder, args), args[0]));
}

export function tapLog(grunt: Internals, listener: (event: PrintEvent) => void): () => void {
  let warningDepth = 0;
  const asWarning = (call: () => unknown): unknown => {
    warningDepth++;
    try {
      return call();
    } finally {
      warningDepth--;
    }
  };
  const verboseMethods = untraced(() => grunt.option('verbose')) ? VERBOSE_METHODS : [];
  return releaseAll([
    tapPrints((event) => listener(warningDepth > 0 ? { ...event, isWarning: true } : event)),
    ...['warn', 'error'].map((name) => wrap(grunt.log, name, asWarning)),
    wrap(grunt.log, 'header', (call, text) => (/^Running "/.test(String(text)) ? untraced(call) : call())),
    ...verboseMethods.map((name) => wrap(grunt.verbose, name, untraced)),
  ]);
}
