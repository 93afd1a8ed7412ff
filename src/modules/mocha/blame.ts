/** Which files of a failed run have passed. There are none, unless each failure is known to belong to one file. */
import type { Mocha, Runner } from './internals';

export class Blame {
  /** The files that had a test to run. */
  readonly withTests = new Set<string | undefined>();
  readonly isParallel: boolean;
  hasFailedTest = false;
  private readonly innocent: Set<string>;
  private placedFailures = 0;
  private isKnown = false;

  constructor(
    private readonly files: string[],
    { options }: Mocha,
  ) {
    // With one job, Mocha runs the tests in this process after all.
    this.isParallel = Boolean(options.parallel) && (options.jobs === undefined || Number(options.jobs) > 1);
    // A leak is found in whichever test happens to be running.
    this.innocent = new Set(options.checkLeaks || options.bail ? [] : files);
    // An uncaught error may come from any file, during the tests or after them.
    process.on('uncaughtExceptionMonitor', () => this.innocent.clear());
  }

  follow(runner: Runner): void {
    runner.prependListener('test end', ({ file }) => this.withTests.add(file));
    // After any failure, Mocha leaves out the tests of such a suite.
    runner.prependListener('suite', (suite) => suite.bail?.() && this.innocent.clear());
    runner.prependListener('fail', (runnable, error) => {
      this.hasFailedTest = true;
      // A root hook stops every file.
      const isRootHook = runnable.parent?.root && runnable.type === 'hook';
      const file = runnable.file ?? runnable.parent?.file ?? '';
      if (isRootHook || error?.uncaught || !this.files.includes(file)) return;
      this.innocent.delete(file);
      this.placedFailures++;
    });
  }

  /** Takes Mocha's own count, which also has the failures of a global set-up or teardown. */
  end(failures: number): void {
    // A listener of `exit` may fail the run too, and the status would not show that beside other failures.
    this.isKnown = failures > 0 && failures === this.placedFailures && process.listenerCount('exit') === 0;
  }

  blameless(): Set<string> {
    return this.isKnown ? this.innocent : new Set();
  }
}
