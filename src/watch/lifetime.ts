/** How the watch's process stays alive, and how it ends without leaving anything behind. */
import channels from 'node:diagnostics_channel';
import os from 'node:os';
import { isatty } from 'node:tty';
import { SYSTEM } from '../files/system';
import { unscoped } from '../grunt/scope';
import { FOREVER_MS } from './run/job';
import { endTrees, killTreesNow, noteChildren, WATCH_MARK } from './run/process-tree';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export class Lifetime {
  private readonly hold = setInterval(() => {}, FOREVER_MS);
  private readonly stopNoting = noteChildren();
  private isEnding = false;
  private needsCleanUp = false;

  /** `stop` ends the watch's own work. */
  constructor(private readonly stop: () => Promise<void>) {
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
    process.on('exit', this.onExit);
    process.stdout.on('error', this.onClosedOutput);
  }

  /**
   * For a run in this process. The event loop may then empty, which shows a task that never calls back. And where there
   * is nothing to clean up, Ctrl-C acts at once: a handler would have to wait for a busy task.
   */
  lendTo({ mayWaitForever, usesSignal }: { mayWaitForever: boolean; usesSignal: boolean }): () => void {
    if (!mayWaitForever) this.hold.unref();
    this.needsCleanUp ||= usesSignal;
    if (!this.needsCleanUp && SYSTEM.isPosix && isatty(0)) process.off('SIGINT', this.onSignal);
    const onChild = (): void => {
      this.needsCleanUp = true;
      this.handleInterrupts();
    };
    channels.subscribe('child_process', onChild);
    return () => {
      channels.unsubscribe('child_process', onChild);
      this.hold.ref();
      this.handleInterrupts();
    };
  }

  /** Ends the watch and the processes that it started. */
  async end(): Promise<void> {
    this.isEnding = true;
    await this.stop();
    await endTrees({ roots: [process.pid], mark: WATCH_MARK, sparesDetached: true });
    this.stopNoting();
    clearInterval(this.hold);
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
    process.off('exit', this.onExit);
  }

  private handleInterrupts(): void {
    if (!process.listeners('SIGINT').includes(this.onSignal)) process.on('SIGINT', this.onSignal);
  }

  /** Nobody reads the output any more. Reporting that as a failure would fail again, for ever. */
  private readonly onClosedOutput = (): void => this.onSignal('SIGHUP');

  private readonly onExit = (): void => {
    killTreesNow({ roots: [process.pid], mark: WATCH_MARK, sparesDetached: true });
  };

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    // npm passes on a signal that the terminal has sent already.
    if (this.isEnding) return;
    void this.end().finally(() => {
      // After every other exit listener, so that the shell sees an end by this signal.
      process.removeAllListeners(signal).on('exit', () => !SYSTEM.isPosix || process.kill(process.pid, signal));
      unscoped(() => process.exit(128 + os.constants.signals[signal]));
    });
  };
}
