/** The recent events of a watcher, kept for `affected:`. */
import { setImmediate as nextTurn } from 'node:timers/promises';

const MAX_ENTRIES = 10_000;

export class Journal {
  private entries: string[] = [];
  private start = 0;

  /** `covers` says whether every change to the entries of a folder is noted. */
  constructor(readonly covers: (folder: string) => boolean) {}

  note(file: string): void {
    if (this.entries.push(file) > MAX_ENTRIES) this.reset();
  }

  /** Voids every mark so far. */
  reset(): void {
    this.start += this.entries.length + 1;
    this.entries = [];
  }

  /** Waits for the changes that have already happened to be noted, and returns the place after them. */
  async mark(): Promise<number> {
    // Linux queues an event before the write returns, and one whole turn of the loop reads the queue.
    await nextTurn();
    await nextTurn();
    return this.start + this.entries.length;
  }

  /** The paths that were touched after `mark`. Undefined where that is not known, or folders came or went. */
  since(mark: number): ReadonlySet<string> | undefined {
    return mark < this.start ? undefined : new Set(this.entries.slice(mark - this.start));
  }
}
