/** The `mocha` command ends only when nothing is left to do, so an error that comes after the last test still fails it. */

const LIMIT_SECONDS = 2;

// A test may leave fake timers on.
const real = { setTimeout, clearTimeout, setImmediate, queueMicrotask, Date, performance };
const { nextTick, hrtime } = process;
const exit = process.exit.bind(process);

export function restoreTimers(): void {
  Object.assign(globalThis, real);
  Object.assign(process, { nextTick, hrtime });
}

/** Ends the process, with the status that Mocha has chosen, if it has not ended by itself within the limit. */
export function limitWait(): void {
  const giveUp = (): void => {
    const kinds = new Set(process.getActiveResourcesInfo().filter((kind) => !/^(?:Pipe|TTY)Wrap$/.test(kind)));
    restoreTimers();
    const text =
      `Still open ${LIMIT_SECONDS}s after the last test: ${[...kinds].join(', ') || 'a pipe'}. ` +
      'Close that in an "after" hook, or set Mocha\'s "exit" option.\n';
    // Output to a pipe may be buffered, and `exit` would cut it off.
    process.stdout.write(text, () => exit());
  };
  real.setTimeout(giveUp, LIMIT_SECONDS * 1000).unref();
}
