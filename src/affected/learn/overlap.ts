/** Finds a file that one unit writes and another uses. Their order then matters, so they can only run together. */
import type { Fact } from '../../files/facts';
import type { Entry, TargetRecord } from '../cache/record';

/** The files that a unit uses now, and did not in its last run. */
export interface Claim {
  key: string;
  reads: string[];
  writes: string[];
}

const SEVERAL = Symbol('several');

function filesRead(facts: Fact[]): string[] {
  return facts.flatMap(({ aspect, subject }) => (aspect === 'content' || aspect === 'presence' ? subject : []));
}

function filesWritten({ outputs }: Entry): string[] {
  return outputs.flatMap(({ kind, file }) => (kind === 'file' || kind === 'link' ? file : []));
}

/** `hasShared` is set for one entry of each run, which speaks for what they all read. */
export function claimOf(key: string, entry: Entry, last: Entry | undefined, hasShared: boolean): Claim {
  const readBy = (each: Entry): string[] =>
    filesRead(hasShared ? [each.inputs, ...each.shared.slice(1)].flat() : each.inputs);
  const known = new Set(last && [...readBy(last), ...filesWritten(last).map((file) => `>${file}`)]);
  return {
    key,
    reads: readBy(entry).filter((file) => !known.has(file)),
    writes: filesWritten(entry).filter((file) => !known.has(`>${file}`)),
  };
}

export class OverlapFinder {
  private readonly writers = new Map<string, string | typeof SEVERAL>();
  private readonly readers = new Map<string, string | typeof SEVERAL>();

  /** Goes through the units that `keys` names, once. */
  constructor(record: TargetRecord, keys: Iterable<string>) {
    const groups = new Set<Fact[]>();
    for (const key of keys) {
      const entry = record.histories.get(key)?.entries[0];
      if (!entry) continue;
      const fresh = entry.shared.slice(1).filter((group) => !groups.has(group) && groups.add(group));
      this.add({ key, reads: filesRead([entry.inputs, ...fresh].flat()), writes: filesWritten(entry) });
    }
  }

  find(claims: Claim[]): string | undefined {
    for (const claim of claims) this.add(claim);
    for (const { key, reads, writes } of claims) {
      const isOthers = (users: typeof this.readers, file: string): boolean => (users.get(file) ?? key) !== key;
      const file =
        reads.find((each) => isOthers(this.writers, each)) ??
        writes.find((each) => isOthers(this.readers, each) || isOthers(this.writers, each));
      if (file) return file;
    }
    return undefined;
  }

  private add({ key, reads, writes }: Claim): void {
    const note = (users: typeof this.readers, file: string): unknown =>
      users.set(file, (users.get(file) ?? key) === key ? key : SEVERAL);
    for (const file of reads) note(this.readers, file);
    for (const file of writes) note(this.writers, file);
  }
}
