/** The `mocha` command ends only when nothing is left to do, so an error that comes after the last test still fails it. */

const LIMIT_SECONDS = 2;

// A test may leave fake timers on, and `write` and `send` call back through `nextTick`.
const real = { setTimeout, clearTimeout, setImmediate, queueMicrotask, Date, performance };
const { nextTick, hrtime } = process;

export function restoreTimers(): void {
  Object.assign(globalThis, real);
  Object.assign(process, { nextTick, hrtime });
}

/** Waits until the process has nothing left to do, or up to the limit. An error meanwhile ends the process. */
export function linger(): Promise<void> {
  return new Promise((resolve) => {
    const giveUp = (): void => {
      const kinds = new Set(process.getActiveResourcesInfo().filter((kind) => !/^(?:Pipe|TTY)Wrap$/.test(kind)));
      console.log(
        `Still open ${LIMIT_SECONDS}s after the last test: ${[...kinds].join(', ') || 'a pipe'}. ` +
          'Close that in an "after" hook, or set Mocha\'s "exit" option.',
      );
      resolve();
    };
    const timer = real.setTimeout(giveUp, LIMIT_SECONDS * 1000).unref();
    const end = (): void => (real.clearTimeout(timer), resolve());
    process.once('beforeExit', end);
    // Some suites end themselves in this way, and `affected:` must still hear what they have read.
    process.exit = end as () => never;
  });
}
