/** A record as text. docs/cache.md describes the format. A cache may come from CI, so all of it is checked. */
import { digest, isDigest } from '../../files/digest';
import { namesFile, type Aspect, type Fact } from '../../files/facts';
import type { Root } from '../../files/root';
import { knownDigests } from '../../files/state';
import type { Warning } from '../../trace/events';
import type { Entry, Output, TargetRecord, Trust } from './record';

export const FORMAT_VERSION = 2;
const ASPECTS: Aspect[] = [
  'content',
  'presence',
  'listing',
  'code',
  'above',
  'flag',
  'env',
  'config',
  'state',
  'setup',
];

/** Files, facts, groups and warnings are stored once, and named by their place in a list. */
type StoredFile = [name: string, stamp?: string, digest?: string];
type StoredFact = [aspect: Aspect, subject: number | string, value: string];
type StoredOutput = [kind: Output['kind'], file: number, digestOrTarget?: string, mode?: number | null];
type StoredEntry = [
  signature: string,
  inputs: number[],
  shared: number[],
  outputs: StoredOutput[],
  isKept: number,
  warnings: number[],
  milliseconds: number,
];

interface Body {
  task: string;
  trust: Trust;
  support: string[];
  setup: number;
  units: [key: string, entries: StoredEntry[], due?: string][];
  groups: number[][];
  facts: StoredFact[];
  files: StoredFile[];
  warnings: Warning[];
}

/** Numbers each distinct value in the order of its first use. */
class Table<Value, Stored> {
  readonly rows: Stored[] = [];
  private readonly indexes = new Map<unknown, number>();

  constructor(
    private readonly store: (value: Value) => Stored,
    private readonly keyOf: (value: Value) => unknown = (value) => value,
  ) {}

  readonly indexOf = (value: Value): number => {
    const key = this.keyOf(value);
    let index = this.indexes.get(key);
    if (index === undefined) this.indexes.set(key, (index = this.rows.push(this.store(value)) - 1));
    return index;
  };
}

export function encode(task: string, root: Root, record: TargetRecord): string {
  const files = new Table((file: string): StoredFile => [root.nameOf(file), ...(knownDigests.get(file) ?? [])]);
  const subjectOf = (fact: Fact): number | string => (namesFile(fact) ? files.indexOf(fact.subject) : fact.subject);
  const facts = new Table(
    (fact: Fact): StoredFact => [fact.aspect, subjectOf(fact), fact.value],
    (fact) => `${subjectOf(fact)} ${fact.aspect} ${fact.value}`,
  );
  const groups = new Table((indexes: number[]) => indexes, String);
  const arrays = new Table((group: Fact[]) => groups.indexOf(group.map(facts.indexOf)));
  const groupOf = (group: Fact[]): number => arrays.rows[arrays.indexOf(group)] as number;
  const warnings = new Table((warning: Warning) => warning, JSON.stringify);
  const outputOf = (output: Output): StoredOutput => {
    const file = files.indexOf(output.file);
    if (output.kind === 'absent') return [output.kind, file];
    if (output.kind === 'link') return [output.kind, file, output.target];
    return [output.kind, file, output.kind === 'file' ? output.digest : '', output.mode];
  };
  const entryOf = (entry: Entry): StoredEntry => [
    entry.signature,
    entry.inputs.map(facts.indexOf),
    entry.shared.map(groupOf),
    entry.outputs.map(outputOf),
    Number(entry.isKept),
    entry.warnings.map(warnings.indexOf),
    Math.round(entry.milliseconds * 100) / 100,
  ];
  const body = JSON.stringify({
    task,
    trust: record.trust,
    support: record.support,
    setup: groupOf(record.setup),
    units: [...record.histories].map(([key, { entries, due }]) =>
      due === undefined ? [key, entries.map(entryOf)] : [key, entries.map(entryOf), due],
    ),
    groups: groups.rows,
    facts: facts.rows,
    files: files.rows,
    warnings: warnings.rows,
  } satisfies Body);
  return `{"version":${FORMAT_VERSION},"checksum":"${digest(body)}","body":${body}}`;
}

function checked<Value>(value: Value | undefined, isValid: unknown = value !== undefined): Value {
  if (!isValid) throw new Error('The record is malformed.');
  return value as Value;
}

function text(value: unknown): string {
  return checked(value as string, typeof value === 'string');
}

function recordOf(body: Body, root: Root): TargetRecord {
  const files = body.files.map(([name, stamp, known]) => {
    const file = root.fileOf(name);
    if (stamp && isDigest(known) && !knownDigests.has(file)) knownDigests.set(file, [stamp, known]);
    return file;
  });
  const facts = body.facts.map(([aspect, subject, value]): Fact => ({
    aspect: checked(aspect, ASPECTS.includes(aspect)),
    subject: namesFile({ aspect }) ? checked(files[subject as number]) : text(subject),
    value: text(value),
  }));
  const factsAt = (indexes: number[]): Fact[] => indexes.map((index) => checked(facts[index]));
  const groups = body.groups.map(factsAt);
  const warnings = body.warnings.map((warning): Warning => ({
    stream: warning.stream === 'stderr' ? 'stderr' : 'stdout',
    text: text(warning.text),
  }));
  const outputOf = ([kind, index, value, given]: StoredOutput): Output => {
    const [file, mode] = [checked(files[index]), typeof given === 'number' ? given & 0o7777 : undefined];
    if (kind === 'file') return { kind, file, digest: text(value), mode };
    if (kind === 'link') return { kind, file, target: text(value) };
    return kind === 'folder' ? { kind, file, mode } : { kind: checked(kind, kind === 'absent'), file };
  };
  const entryOf = ([signature, inputs, shared, outputs, isKept, printed, milliseconds]: StoredEntry): Entry => ({
    signature,
    inputs: factsAt(inputs),
    shared: checked(shared, shared.length > 0).map((index) => checked(groups[index])),
    outputs: outputs.map(outputOf),
    isKept: isKept === 1,
    warnings: printed.map((index) => checked(warnings[index])),
    milliseconds: Number(milliseconds) || 0,
  });
  return {
    trust: checked(body.trust, ['units', 'whole', 'none'].includes(body.trust.kind)),
    support: body.support.map(text),
    setup: checked(groups[body.setup]),
    histories: new Map(body.units.map(([key, entries, due]) => [key, { entries: entries.map(entryOf), due }])),
  };
}

/** The record, or why there is none. */
export function decode(task: string, root: Root, stored: string): TargetRecord | string {
  const [head = '', version, checksum] = /^\{"version":(\d+)(?:,"checksum":"([\w-]+)","body":)?/.exec(stored) ?? [];
  if (version !== undefined && Number(version) !== FORMAT_VERSION)
    return `the record has format ${version}, not ${FORMAT_VERSION}`;
  const json = stored.trimEnd().slice(head.length, -1);
  try {
    const body = JSON.parse(checked(json, digest(json) === checksum)) as Body;
    return body.task === task ? recordOf(body, root) : 'the record is of another task';
  } catch {
    return 'the record is damaged';
  }
}
