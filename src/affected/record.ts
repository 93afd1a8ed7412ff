/** What is known about one target from its earlier runs, and the text in which that is stored. */
import { claimOf, digest, type Aspect, type Fact } from '../trace/facts';

export interface UnitRecord {
  /** A digest of its list of sources. */
  signature: string;
  facts: Fact[];
  /** Facts that it has in common with the other units of one run. They hold the same array. */
  shared: Fact[];
  /** Why it must run whatever has changed. */
  due?: string;
  /** The other units need it in every run. */
  support?: boolean;
}

/** What trials have shown about the tool. It holds until the tool or its config changes. */
export interface Habits {
  /** For each kind of file, whether the tool looks at it every time, or keeps it in memory. */
  kinds: Record<string, 'fresh' | 'cached'>;
  /** Facts that it was seen to keep in memory, whatever their kind. */
  kept: string[];
  /** Whether a unit gives the same outputs in a run of its own. `needed` is safe, and only such a run shows what it reads. */
  apart?: 'safe' | 'needed' | 'unsafe';
}

export interface TaskRecord {
  /** Code and config. A change here voids all else. */
  basis: Fact[];
  units: Map<string, UnitRecord>;
  habits: Habits;
  /** Why the units can be run only all together. */
  together?: string;
  /** Why nothing can ever be skipped. */
  opaque?: string;
}

const FORMAT_VERSION = 1;

type StoredFact = [aspect: Aspect, subject: string, value: string, settledStamp: string];
type StoredUnit = [key: string, signature: string, facts: number[], group: number, due: string, support: boolean];

interface Body extends Pick<TaskRecord, 'habits' | 'together' | 'opaque'> {
  task: string;
  facts: StoredFact[];
  groups: number[][];
  basis: number[];
  units: StoredUnit[];
}

export function emptyRecord(basis: Fact[] = []): TaskRecord {
  return { basis, units: new Map(), habits: { kinds: {}, kept: [] } };
}

/** Numbers each distinct value in the order of its first use. */
function table<Value, Stored>(
  keyOf: (value: Value) => unknown,
  store: (value: Value) => Stored,
): { rows: Stored[]; indexOf(value: Value): number } {
  const indexes = new Map<unknown, number>();
  const rows: Stored[] = [];
  const indexOf = (value: Value): number => {
    const key = keyOf(value);
    if (!indexes.has(key)) indexes.set(key, rows.push(store(value)) - 1);
    return indexes.get(key) as number;
  };
  return { rows, indexOf };
}

export function encode(task: string, { basis, units, habits, together, opaque }: TaskRecord): string {
  const facts = table(claimOf, (fact): StoredFact => [
    fact.aspect,
    fact.subject,
    fact.value,
    fact.settled ? fact.stamp : '',
  ]);
  const groups = table(
    (group: Fact[]) => group,
    (group) => group.map(facts.indexOf),
  );
  const stored = [...units].map(([key, unit]): StoredUnit => [
    key,
    unit.signature,
    unit.facts.map(facts.indexOf),
    groups.indexOf(unit.shared),
    unit.due ?? '',
    unit.support ?? false,
  ]);
  const body = JSON.stringify({
    task,
    habits,
    together,
    opaque,
    basis: basis.map(facts.indexOf),
    units: stored,
    groups: groups.rows,
    facts: facts.rows,
  } satisfies Body);
  return `{"version":${FORMAT_VERSION},"checksum":"${digest(body)}","body":${body}}`;
}

/** The record, or why there is none. */
export function decode(task: string, text: string): TaskRecord | string {
  const [head = '', version, checksum] = /^\{"version":(\d+)(?:,"checksum":"([\w-]+)","body":)?/.exec(text) ?? [];
  if (version !== undefined && Number(version) !== FORMAT_VERSION)
    return `the record has format ${version}, not ${FORMAT_VERSION}`;
  const json = text.trimEnd().slice(head.length, -1);
  if (digest(json) !== checksum) return 'the record is damaged';

  const body = JSON.parse(json) as Body;
  if (body.task !== task) return 'the record is of another task';
  const facts = body.facts.map(([aspect, subject, value, stamp]): Fact => ({
    aspect,
    subject,
    value,
    stamp,
    settled: stamp !== '',
  }));
  const factsAt = (indexes: number[]): Fact[] => indexes.map((index) => facts[index] as Fact);
  const groups = body.groups.map(factsAt);
  const units = body.units.map(([key, signature, own, group, due, support]): [string, UnitRecord] => [
    key,
    { signature, facts: factsAt(own), shared: groups[group] as Fact[], due: due || undefined, support },
  ]);
  return {
    basis: factsAt(body.basis),
    units: new Map(units),
    habits: body.habits,
    together: body.together,
    opaque: body.opaque,
  };
}
