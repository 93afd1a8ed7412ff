/** What is known about one target from its earlier runs. */
import path from 'node:path';
import type { Input } from '../files/inputs';
import type { Root } from '../files/root';
import type { FileState } from '../files/state';
import { isAboutWorkTree } from '../inputs/kinds';
import type { Reason } from '../text/reasons';
import type { Print } from '../trace/events';

/** The key of the part that has all the units. */
export const WHOLE = '';

/** Rises when a release has come to see more of a run. Version 0.3 is 0, 0.4 is 1, and 0.5 is 2. `affected/older-entries.ts` says which older entries are used. */
export const REVISION = 3;

export interface Modes {
  /** Where the task set the permissions, whatever was there before. */
  mode?: number;
  /** Where it asked for unusual permissions for a new file. The umask is still to be taken off. */
  createMode?: number;
}

/** A path as a run left it. It has a `route` only where the run wrote it through a link. */
export type Output = { file: string; route?: string } &
  /** `timesOf` is the source whose times it was given, as grunt-contrib-copy does with every copy. */
  (
    | ({ kind: 'file'; digest: string; timesOf?: string } & Modes)
    | ({ kind: 'folder' } & Modes)
    | { kind: 'link'; target: string }
    | { kind: 'absent' }
  );

/** One run that passed: with these inputs, it left these outputs. That stays true whatever happens later. */
export interface Entry {
  /** Stands for its list of sources. */
  signature: string;
  inputs: Input[];
  /** Inputs that it has in common with other entries, which hold the same arrays. The first is `TargetInputs.list`. */
  shared: Input[][];
  outputs: Output[];
  /** Whether the cache can put the outputs back. */
  isKept: boolean;
  /** What is repeated in place of a run. */
  prints: Print[];
  /** The `REVISION` of the release that has stored it. */
  revision: number;
  milliseconds: number;
  /** In the entry of a whole build. Its own `prints` are then the Gruntfile's. */
  targets?: BuiltTarget[];
  /** It has just come from the remote cache. This is not stored. */
  isRemote?: boolean;
}

export interface BuiltTarget {
  id: string;
  units: number;
  prints: Print[];
}

export interface History {
  /** The one that was last in use comes first. */
  entries: Entry[];
  /** Why its last run left no entry. */
  rerunReason?: Reason;
}

/** How a target's results can be reused. */
export type Reuse =
  /** Each unit is skipped, restored or run by itself. */
  | { kind: 'units' }
  /** The target is skipped, restored or run as a whole. */
  | { kind: 'whole'; reason: Reason }
  /** It always runs. */
  | { kind: 'none'; reason: Reason };

/** How a check of the user's `complete` has ended. */
export interface SplitCheck {
  /** The digest of the config that it was made with. */
  config: string;
  /** An output that came out differently in a partial run, if one did. */
  differs?: string;
}

export interface TargetRecord {
  reuse: Reuse;
  /** By unit, and under `WHOLE` for runs that cannot be split. */
  histories: Map<string, History>;
  /** The units that prepare something for the others, and so join every run. */
  setupUnits: string[];
  /** The `TargetInputs.list` of the last run. It explains why a unit without an entry runs. */
  setup: Input[];
  /** Entries that `verify` has found wrong, which the remote cache must not bring back. */
  rejected: string[];
  /** For a whole build: the Gruntfile sets `affected.options.quiet`. */
  isQuiet?: boolean;
  /** The user has been told which line of config would split the target. */
  isAdvised?: boolean;
  splitCheck?: SplitCheck;
  /** It has just been read from format 2, and `migrate` has yet to see it. */
  isFormat2?: boolean;
}

/** Enough for some undos and a few branches. */
export const ENTRIES_PER_UNIT = 8;
/** The most characters that an entry's prints may have. A target that prints more runs each time. */
export const MOST_PRINTED = 1e6;
/** Units that are gone may come back with a branch. */
const SPARE_HISTORIES = 200;

export function emptyRecord(): TargetRecord {
  return { reuse: { kind: 'units' }, histories: new Map(), setupUnits: [], setup: [], rejected: [] };
}

/** The entry that describes the unit's outputs as they are now, once the unit has been dealt with. */
export function entryInUse(record: TargetRecord, key: string): Entry | undefined {
  const history = record.histories.get(key);
  return history?.rerunReason === undefined ? history?.entries[0] : undefined;
}

/** Looks among the inputs that its run has used. It leaves out `TargetInputs.list`, which is large. */
export function hasUsed({ inputs, shared }: Entry, isWanted: (input: Input) => boolean): boolean {
  return [inputs, ...shared.slice(1)].some((group) => group.some(isWanted));
}

/** Git is asked before a restore, and the run asked it with its outputs in place. So a question about the work tree forbids one. */
export function mayBeRestored(entry: Entry): boolean {
  return entry.isKept && !hasUsed(entry, isAboutWorkTree);
}

/** Makes `entry` the one in use. Returns whether that changes the record. */
export function promote(record: TargetRecord, key: string, entry: Entry): boolean {
  const isNew = entryInUse(record, key) !== entry || entry.isRemote === true;
  entry.isRemote = false;
  if (!isNew) return false;
  const others = record.histories.get(key)?.entries.filter((each) => each !== entry) ?? [];
  record.histories.set(key, { entries: [entry, ...others].slice(0, ENTRIES_PER_UNIT) });
  return true;
}

/** Called before a run. The entries that it replaces go now, so that none of them hides a failure of that run. */
export function markForRerun(record: TargetRecord, key: string, rerunReason: Reason, replaced: Entry[] = []): void {
  const entries = record.histories.get(key)?.entries.filter((entry) => !replaced.includes(entry)) ?? [];
  record.histories.set(key, { entries, rerunReason });
}

/** Drops the units that are gone, once they outnumber the others. */
export function prune(record: TargetRecord, keys: () => string[], total: number): boolean {
  if (record.histories.size <= 2 * total + SPARE_HISTORIES) return false;
  const live = new Set([WHOLE, ...keys()]);
  for (const key of record.histories.keys()) if (!live.has(key)) record.histories.delete(key);
  return true;
}

export function defaultMode(kind: 'file' | 'folder', createMode?: number): number {
  return (createMode ?? (kind === 'file' ? 0o666 : 0o777)) & ~process.umask();
}

/** Gives the links that a write to an output goes through now. `link` is what the path itself holds, if it is one. */
export type RouteFinder = (output: Pick<Output, 'kind' | 'file'>, link: string | undefined) => string | undefined;

/** It looks at each folder once, so make a new one when the disk may have changed. */
export function routeFinder(root: Root): RouteFinder {
  const folders = new Map<string, string | undefined>();
  return ({ kind, file }, link) => {
    const folder = path.dirname(file);
    if (!folders.has(folder)) folders.set(folder, root.holds(folder) ? root.redirectOf(folder) : undefined);
    const redirect = folders.get(folder);
    return link === undefined || kind === 'link' || kind === 'absent' ? redirect : `${redirect ?? ''}>${link}`;
  };
}

export function isInPlace(output: Output, state: FileState, routeOf: RouteFinder): boolean {
  if (output.kind === 'absent') return state.kind === 'missing' && state.link === undefined;
  if (routeOf(output, state.link) !== output.route) return false;
  if (output.kind === 'link') return state.link === output.target;
  const hasContent = output.kind === 'folder' || state.digest === output.digest;
  return state.kind === output.kind && hasContent && (output.mode === undefined || output.mode === state.mode);
}

export function entriesIn({ histories }: TargetRecord): Entry[] {
  return [...histories.values()].flatMap(({ entries }) => entries);
}

/** The digests of the files among their outputs. */
export function digestsOf(entries: Pick<Entry, 'outputs'>[]): string[] {
  const outputs = entries.flatMap((entry) => entry.outputs);
  return [...new Set(outputs.flatMap((output) => (output.kind === 'file' ? output.digest : [])))];
}

/** All their inputs. Those that they share come once. */
export function inputsIn(entries: Entry[]): Input[] {
  return [...new Set(entries.flatMap((entry) => [entry.inputs, ...entry.shared]))].flat();
}
