/** Files that a narrowed task has been given and has not yet passed. */
import { isFile } from '../spec/deglob';

/** `waiting` goes by the task as it was named. `failing` goes by the target that began to work on the files. */
export type PendingKind = 'waiting' | 'failing';
export type Pending = [kind: PendingKind, task: string, files: string[]];

export class PendingFiles {
  private readonly unpassed: Record<PendingKind, Map<string, string[]>> = { waiting: new Map(), failing: new Map() };

  /** A spawned run passes each change on to the watch, since it may be gone a moment later. */
  constructor(
    known: Pending[] = [],
    private readonly passOn: (pending: Pending) => Promise<void> = () => Promise.resolve(),
  ) {
    for (const [kind, task, files] of known) this.unpassed[kind].set(task, files);
  }

  of(kind: PendingKind, task: string): string[] {
    return this.unpassed[kind].get(task) ?? [];
  }

  set(kind: PendingKind, task: string, files: string[]): Promise<void> {
    if (files.length > 0) this.unpassed[kind].set(task, files);
    else this.unpassed[kind].delete(task);
    return this.passOn([kind, task, files]);
  }

  /** A whole run of `task` has passed, and with it all its targets. */
  async settle(task: string): Promise<void> {
    const whole = task.replace(/^affected:/, '');
    for (const [kind, name] of this.all())
      if (name === whole || name.startsWith(`${whole}:`)) await this.set(kind, name, []);
  }

  all(): Pending[] {
    return (['waiting', 'failing'] as const).flatMap((kind) =>
      [...this.unpassed[kind]].map(([task, files]): Pending => [kind, task, files]),
    );
  }

  /** The files, by task, that were in a run that did not pass and are still there. */
  failing(): [task: string, files: string[]][] {
    return [...this.unpassed.failing]
      .map(([task, files]): [string, string[]] => [task, files.filter(isFile)])
      .filter(([, files]) => files.length > 0);
  }
}
