/** What a watch remembers of its narrowed runs: the files that have not passed yet, and what must not be cut down again. */
import { isFile } from '../simplebuild/deglob';
import type { Reason } from '../text/reasons';

/** `waiting` goes by the task as it was named. `failing` goes by the target that began to work on the files. */
export type PendingKind = 'waiting' | 'failing';
export type UncutKind = 'alias' | 'target';

/** One thing to remember. It travels between the watch and its runs as JSON. */
export type Pending =
  { kind: PendingKind; task: string; files: string[] } | { kind: UncutKind; task: string; reason: Reason };

export class PendingFiles {
  private readonly notes = new Map<string, Pending>();

  /** A spawned run passes each change on to the watch, since it may be gone a moment later. */
  constructor(
    known: Pending[] = [],
    private readonly passOn: (pending: Pending) => Promise<void> = () => Promise.resolve(),
  ) {
    for (const note of known) this.take(note);
  }

  take(note: Pending): void {
    const key = `${note.kind} ${note.task}`;
    if ('files' in note && note.files.length === 0) this.notes.delete(key);
    else this.notes.set(key, note);
  }

  of(kind: PendingKind, task: string): string[] {
    const note = this.notes.get(`${kind} ${task}`);
    return note && 'files' in note ? note.files : [];
  }

  set(kind: PendingKind, task: string, files: string[]): Promise<void> {
    this.take({ kind, task, files });
    return this.passOn({ kind, task, files });
  }

  whyUncut(kind: UncutKind, task: string): Reason | undefined {
    const note = this.notes.get(`${kind} ${task}`);
    return note && 'reason' in note ? note.reason : undefined;
  }

  setUncut(kind: UncutKind, task: string, reason: Reason): Promise<void> {
    this.take({ kind, task, reason });
    return this.passOn({ kind, task, reason });
  }

  /** A whole run of `task` has passed, and with it all its targets. */
  async settle(task: string): Promise<void> {
    const whole = task.replace(/^affected:/, '');
    for (const note of this.all())
      if ('files' in note && `${note.task}:`.startsWith(`${whole}:`)) await this.set(note.kind, note.task, []);
  }

  all(): Pending[] {
    return [...this.notes.values()];
  }

  /** The files, by task, that were in a run that did not pass and are still there. */
  failing(): [task: string, files: string[]][] {
    return this.all()
      .filter(({ kind }) => kind === 'failing')
      .map(({ task }): [string, string[]] => [task, this.of('failing', task).filter(isFile)])
      .filter(([, files]) => files.length > 0);
  }
}
