/** How the watch's process stays alive, and how it ends without leaving anything behind. */
import os from 'node:os';
import { isatty } from 'node:tty';
import { FOREVER_MS } from './run/job';
import { endTrees, killTreesNow, WATCH_MARK } from './run/process-tree';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export class Lifetime {
  private readonly hold = setInterval(() => {}, FOREVER_MS);
  private isEnding = false;

  /** `stop` ends the watch's own work. */
  constructor(private readonly stop: () => Promise<void>) {
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
    process.on('exit', this.onExit);
  }

  /**
   * For a run in this process. The event loop may then empty, which shows a task that never calls back. And Ctrl-C
   * acts at once, where a handler would have to wait for a busy task: the terminal signals the whole job anyway.
   */
  lendTo({ mayWaitForever }: { mayWaitForever: boolean }): () => void {
    const isInteractive = process.platform !== 'win32' && isatty(0);
    if (!mayWaitForever) this.hold.unref();
    if (isInteractive) process.off('SIGINT', this.onSignal);
    return () => {
      this.hold.ref();
      if (isInteractive) process.on('SIGINT', this.onSignal);
    };
  }

  /** Ends the watch and the processes that it started. */
  async end(): Promise<void> {
    this.isEnding = true;
    await this.stop();
    await endTrees({ roots: [process.pid], mark: WATCH_MARK, sparesDetached: true });
    clearInterval(this.hold);
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
    process.off('exit', this.onExit);
  }

  private readonly onExit = (): void => {
    killTreesNow({ roots: [], mark: WATCH_MARK, sparesDetached: true });
  };

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    // npm passes on a signal that the terminal has sent already.
    if (this.isEnding) return;
    void this.end().finally(() => {
      // After every other exit listener, so that the shell sees an end by this signal.
      process.removeAllListeners(signal).on('exit', () => process.platform === 'win32' || process.kill(process.pid, signal));
      process.exit(128 + os.constants.signals[signal]);
    });
  };
}
