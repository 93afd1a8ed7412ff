/** Files that a narrowed task has been given and has not yet passed. */
import { isFile } from '../spec/deglob';

/** `waiting` goes by the task as it was named. `failing` goes by the target that began to work on the files. */
export type DebtKind = 'waiting' | 'failing';
export type Debt = [kind: DebtKind, task: string, files: string[]];

export class Debts {
  private readonly owed: Record<DebtKind, Map<string, string[]>> = { waiting: new Map(), failing: new Map() };

  /** A spawned run passes each change on to the watch, since it may be gone a moment later. */
  constructor(
    debts: Debt[] = [],
    private readonly passOn: (debt: Debt) => Promise<void> = () => Promise.resolve(),
  ) {
    for (const [kind, task, files] of debts) this.owed[kind].set(task, files);
  }

  of(kind: DebtKind, task: string): string[] {
    return this.owed[kind].get(task) ?? [];
  }

  set(kind: DebtKind, task: string, files: string[]): Promise<void> {
    if (files.length > 0) this.owed[kind].set(task, files);
    else this.owed[kind].delete(task);
    return this.passOn([kind, task, files]);
  }

  /** A whole run of `task` has passed, and with it all its targets. */
  async settle(task: string): Promise<void> {
    const whole = task.replace(/^affected:/, '');
    for (const [kind, name] of this.all())
      if (name === whole || name.startsWith(`${whole}:`)) await this.set(kind, name, []);
  }

  all(): Debt[] {
    return (['waiting', 'failing'] as const).flatMap((kind) =>
      [...this.owed[kind]].map(([task, files]): Debt => [kind, task, files]),
    );
  }

  /** The files, by task, that were in a run that did not pass and are still there. */
  failing(): [task: string, files: string[]][] {
    return [...this.owed.failing]
      .map(([task, files]): [string, string[]] => [task, files.filter(isFile)])
      .filter(([, files]) => files.length > 0);
  }
}
