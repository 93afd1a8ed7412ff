/** A record as text. docs/cache.md describes the format. A cache may come from CI, so all of it is checked. */
import { digest, isDigest } from '../files/digest';
import type { Input, InputKind } from '../files/inputs';
import type { Root } from '../files/root';
import { adoptDigest, knownDigestOf } from '../files/state';
import { KINDS } from '../inputs/kinds';
import { because, REASONS, word, type Reason } from '../text/reasons';
import type { Print } from '../trace/events';
import type { Entry, Output, Reuse, SplitCheck, TargetRecord } from './record';

export const FORMAT_VERSION = 3;
const LONGEST_NAME = 4096;
const MOST_GROUPS = 8;
/** For a record from a server. The work on a path grows with its depth. */
const DEEPEST_PATH = 100;
const MOST_SEGMENTS = 1_000_000;
const MOST_OUTPUTS = 300_000;

/** Files, inputs, groups and prints are stored once, and named by their place in a list. */
type StoredFile = [name: string, stamp?: string, digest?: string];
type StoredInput = [kind: InputKind, subject: number | string, value: string];
type StoredOutput = [
  kind: Output['kind'],
  file: number,
  digestOrTarget?: string,
  mode?: number | null,
  createMode?: number | null,
  route?: string | null,
  timesOf?: number,
];
type StoredEntry = [
  signature: string,
  inputs: number[],
  shared: number[],
  outputs: StoredOutput[],
  isKept: number,
  prints: number[],
  milliseconds: number,
  targets?: [id: string, units: number, prints?: number[]][] | null,
  revision?: number,
];

/** Every release reads a reason as its sentence. The value beside it is what this one uses. */
type StoredReuse = { kind: Reuse['kind']; reason?: string; cause?: Reason };

interface Body {
  task: string;
  reuse: StoredReuse;
  setupUnits: string[];
  rejected: string[];
  isQuiet?: boolean;
  isAdvised?: boolean;
  splitCheck?: SplitCheck;
  setup: number;
  units: [key: string, entries: StoredEntry[], rerunReason?: string, cause?: Reason][];
  groups: number[][];
  inputs: StoredInput[];
  files: StoredFile[];
  /** All prints, not only warnings. */
  warnings: Print[];
}

/** Format 2 has the same shape, with other names for three keys. */
type Body2 = Omit<Body, 'reuse' | 'setupUnits' | 'inputs'> & {
  trust: StoredReuse;
  support: string[];
  facts: StoredInput[];
};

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

/** A record that leaves this machine goes without stamps, which prove nothing on another disk. */
export function encode(task: string, root: Root, record: TargetRecord, withStamps = true): string {
  const files = new Table((file: string): StoredFile => [
    root.nameOf(file),
    ...((withStamps && knownDigestOf(file)) || []),
  ]);
  const subjectOf = ({ kind, subject }: Input): number | string =>
    KINDS[kind].subject === 'path' ? files.indexOf(subject) : subject;
  const inputs = new Table(
    (input: Input): StoredInput => [input.kind, subjectOf(input), input.value],
    (input) => `${subjectOf(input)} ${input.kind} ${input.value}`,
  );
  const groups = new Table((indexes: number[]) => indexes, String);
  const arrays = new Table((group: Input[]) => groups.indexOf(group.map(inputs.indexOf)));
  const groupOf = (group: Input[]): number => arrays.rows[arrays.indexOf(group)] as number;
  const prints = new Table((print: Print) => print, JSON.stringify);
  const outputOf = (output: Output): StoredOutput => {
    const { digest, target, mode, createMode, timesOf } = output as Partial<
      Extract<Output, { kind: 'file' }> & { target: string }
    >;
    const stored: StoredOutput = [
      output.kind,
      files.indexOf(output.file),
      digest ?? target ?? '',
      mode,
      createMode,
      output.route,
      timesOf === undefined ? undefined : files.indexOf(timesOf),
    ];
    return stored.slice(0, stored.findLastIndex((value) => value !== undefined) + 1) as StoredOutput;
  };
  const entryOf = (entry: Entry): StoredEntry => [
    entry.signature,
    entry.inputs.map(inputs.indexOf),
    entry.shared.map(groupOf),
    entry.outputs.map(outputOf),
    Number(entry.isKept),
    entry.prints.map(prints.indexOf),
    Math.round(entry.milliseconds * 100) / 100,
    entry.targets?.map((target) => [target.id, target.units, target.prints.map(prints.indexOf)]),
    entry.revision,
  ];
  const { reuse } = record;
  const body = JSON.stringify({
    task,
    reuse: reuse.kind === 'units' ? reuse : { kind: reuse.kind, reason: word(reuse.reason), cause: reuse.reason },
    setupUnits: record.setupUnits,
    rejected: record.rejected,
    isQuiet: record.isQuiet,
    isAdvised: record.isAdvised,
    splitCheck: record.splitCheck,
    setup: groupOf(record.setup),
    units: [...record.histories].map(([key, { entries, rerunReason }]) =>
      rerunReason === undefined
        ? [key, entries.map(entryOf)]
        : [key, entries.map(entryOf), word(rerunReason), rerunReason],
    ),
    groups: groups.rows,
    inputs: inputs.rows,
    files: files.rows,
    warnings: prints.rows,
  } satisfies Body);
  return `{"version":${FORMAT_VERSION},"checksum":"${digest(body)}","body":${body}}`;
}

function checked<Value>(value: Value, isValid: unknown): Value {
  if (!isValid) throw new Error('The record is malformed.');
  return value;
}

function text(value: unknown): string {
  return checked(value as string, typeof value === 'string');
}

function rowOf<Row>(rows: Row[], index: unknown): Row {
  return checked(rows[index as number] as Row, Number.isInteger(index) && rows[index as number] !== undefined);
}

function reasonOf(sentence: unknown, cause: Reason | undefined): Reason {
  if (!cause || !Object.hasOwn(REASONS, text(cause.kind))) return because('sentence', text(sentence));
  for (const fact of [cause.subject, cause.actor, cause.place?.file, cause.place?.package]) text(fact ?? '');
  return checked(cause, Number.isInteger(cause.place?.line ?? 0) && cause.place !== null);
}

function splitCheckOf({ config, differs }: SplitCheck): SplitCheck {
  return { config: text(config), ...(differs !== undefined && { differs: text(differs) }) };
}

function modeOf(value: unknown): number | undefined {
  return typeof value === 'number' ? value & 0o7777 : undefined;
}

function recordOf(body: Body, root: Root, withStamps: boolean): TargetRecord {
  let [segments, outputCount] = [0, 0];
  const files = body.files.map(([name, stamp, known]) => {
    const depth = withStamps ? 0 : text(name).split(/[\\/]/, DEEPEST_PATH + 1).length;
    checked(name, depth <= DEEPEST_PATH && (segments += depth) <= MOST_SEGMENTS);
    const file = root.fileOf(checked(name, !text(name).includes('\0') && name.length <= LONGEST_NAME));
    if (withStamps && stamp && isDigest(known)) adoptDigest(file, stamp, known);
    return file;
  });
  const inputs = body.inputs.map(([kind, subject, value]): Input => ({
    kind: checked(kind, Object.hasOwn(KINDS, text(kind))),
    subject:
      KINDS[kind].subject === 'path'
        ? rowOf(files, subject)
        : checked(text(subject), text(subject).length <= LONGEST_NAME),
    value: text(value),
  }));
  const inputsAt = (indexes: number[]): Input[] => indexes.map((index) => rowOf(inputs, index));
  const groups = body.groups.map(inputsAt);
  const prints = body.warnings.map((print): Print => ({
    stream: print.stream === 'stderr' ? 'stderr' : 'stdout',
    text: text(print.text),
    ...(print.onTerminal === true && { onTerminal: true }),
    ...(print.isCommon === true && { isCommon: true }),
  }));
  const printsAt = (indexes: number[] = []): Print[] => indexes.map((index) => rowOf(prints, index));
  const outputOf = ([kind, index, value, mode, createMode, route, source]: StoredOutput): Output => {
    checked(kind, withStamps || ++outputCount <= MOST_OUTPUTS);
    const place = { file: rowOf(files, index), route: typeof route === 'string' ? route : undefined };
    const modes = { mode: modeOf(mode), createMode: modeOf(createMode) };
    if (kind === 'file')
      return {
        kind,
        ...place,
        ...modes,
        digest: text(value),
        timesOf: source === undefined ? undefined : rowOf(files, source),
      };
    if (kind === 'link')
      return {
        kind,
        ...place,
        target: checked(text(value), !text(value).includes('\0') && text(value).length <= LONGEST_NAME),
      };
    return kind === 'folder' ? { kind, ...place, ...modes } : { kind: checked(kind, kind === 'absent'), ...place };
  };
  const entryOf = ([
    signature,
    own,
    shared,
    outputs,
    isKept,
    printed,
    milliseconds,
    targets,
    revision,
  ]: StoredEntry): Entry => ({
    signature: text(signature),
    inputs: inputsAt(own),
    shared: checked(shared, shared.length > 0 && shared.length <= MOST_GROUPS).map((index) => rowOf(groups, index)),
    outputs: outputs.map(outputOf),
    isKept: isKept === 1,
    prints: printsAt(printed),
    revision: Number(revision) || 0,
    milliseconds: Number.isFinite(milliseconds) ? Math.max(milliseconds, 0) : 0,
    ...(targets && {
      targets: targets.map(([id, units, shown]) => ({ id: text(id), units: Number(units), prints: printsAt(shown) })),
    }),
  });
  const { reuse } = body;
  return {
    reuse:
      reuse.kind === 'units'
        ? { kind: 'units' }
        : {
            kind: checked(reuse.kind, ['whole', 'none'].includes(reuse.kind)),
            reason: reasonOf(reuse.reason, reuse.cause),
          },
    setupUnits: body.setupUnits.map(text),
    rejected: body.rejected.map(text),
    ...(body.isQuiet === true && { isQuiet: true }),
    ...(body.isAdvised === true && { isAdvised: true }),
    ...(body.splitCheck && { splitCheck: splitCheckOf(body.splitCheck) }),
    setup: rowOf(groups, body.setup),
    histories: new Map(
      body.units.map(([key, entries, reason, cause]) => [
        text(key),
        { entries: entries.map(entryOf), rerunReason: reason === undefined ? undefined : reasonOf(reason, cause) },
      ]),
    ),
  };
}

function fromFormat2({ trust, support, facts, ...rest }: Body2): Body {
  return { ...rest, reuse: trust, setupUnits: support, inputs: facts, rejected: [] };
}

/** The record, or why there is none. Only a reason has a `kind`. */
export function decode(task: string, root: Root, stored: string, withStamps = true): TargetRecord | Reason {
  const [head = '', version, checksum] = /^\{"version":(\d+)(?:,"checksum":"([\w-]+)","body":)?/.exec(stored) ?? [];
  const isFormat2 = version === '2';
  if (version !== undefined && Number(version) !== FORMAT_VERSION && !isFormat2)
    return because('other-format', `${version}, not ${FORMAT_VERSION}`);
  const json = stored.trimEnd().slice(head.length, -1);
  try {
    const body = JSON.parse(checked(json, digest(json) === checksum)) as Body & Body2;
    if (body.task === task) return { ...recordOf(isFormat2 ? fromFormat2(body) : body, root, withStamps), isFormat2 };
  } catch {
    // Whatever is wrong with it, the remedy is the same.
  }
  return because('damaged-record');
}
