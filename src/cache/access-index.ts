/** Who reads and who writes each file. Where one unit writes what another uses, their order matters. */
import type { Input } from '../files/inputs';
import { relativeName } from '../files/paths';
import { because, type Reason } from '../text/reasons';
import type { Entry } from './record';

/** The files that one unit, or one target, reads and writes. */
export interface FileAccess {
  key: string;
  reads: string[];
  writes: string[];
}

/** Entries of one run have the same shared inputs, so those are given to only the first of them. */
export function accessesOf(entries: Iterable<[key: string, entry: Entry]>): FileAccess[] {
  const groups = new Set<Input[] | undefined>();
  return [...entries].map(([key, { inputs, shared, outputs }]) => {
    const all = groups.has(shared[1]) ? inputs : [inputs, ...shared.slice(1)].flat();
    groups.add(shared[1]);
    return {
      key,
      reads: all.flatMap(({ kind, subject }) => (kind === 'content' || kind === 'presence' ? subject : [])),
      writes: outputs.flatMap(({ kind, file }) => (kind === 'file' || kind === 'link' ? file : [])),
    };
  });
}

export class AccessIndex {
  private readonly readers = new Map<string, string[]>();
  private readonly writers = new Map<string, string[]>();

  constructor(accesses: Iterable<FileAccess> = []) {
    for (const access of accesses) this.add(access);
  }

  add({ key, reads, writes }: FileAccess): void {
    // The last two keys are enough to name one other than any given key, however many units share a file.
    const note = (users: Map<string, string[]>, file: string): unknown =>
      users.get(file)?.[0] === key || users.set(file, [key, ...(users.get(file)?.slice(0, 1) ?? [])]);
    for (const file of reads) note(this.readers, file);
    for (const file of writes) note(this.writers, file);
  }

  /** The last one to write `file`, other than `key`. */
  writerOf(file: string, key: string): string | undefined {
    return this.writers.get(file)?.find((other) => other !== key);
  }

  /** Why the unit cannot run apart from the others in the index, if it cannot. */
  conflictOf({ key, reads, writes }: FileAccess): Reason | undefined {
    const isWritten = (file: string): boolean => this.writerOf(file, key) !== undefined;
    const isRead = (file: string): boolean => this.readers.get(file)?.some((other) => other !== key) === true;
    const file = reads.find(isWritten) ?? writes.find((each) => isWritten(each) || isRead(each));
    return file ? because('conflict', relativeName(file)) : undefined;
  }
}
