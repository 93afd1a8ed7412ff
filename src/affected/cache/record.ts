/** What is known about one target from its earlier runs. */
import type { Fact } from '../../files/facts';
import type { FileState } from '../../files/state';
import type { Warning } from '../../trace/events';

/** A path as a run left it. It has a `mode` only where the task set one. */
export type Output =
  | { kind: 'file'; file: string; digest: string; mode: number | undefined }
  | { kind: 'folder'; file: string; mode: number | undefined }
  | { kind: 'link'; file: string; target: string }
  | { kind: 'absent'; file: string };

/** One run that passed: with these inputs, it left these outputs. That stays true whatever happens later. */
export interface Entry {
  /** Stands for its list of sources. */
  signature: string;
  inputs: Fact[];
  /** Inputs that it has in common with other entries, which hold the same arrays. The first is the target's set-up. */
  shared: Fact[][];
  outputs: Output[];
  /** Whether the cache can put the outputs back. */
  isKept: boolean;
  warnings: Warning[];
  milliseconds: number;
}

export interface History {
  /** The one that was last in use comes first. */
  entries: Entry[];
  /** Why its last run left no entry. */
  due?: string;
}

/** How far a target's results can be relied on. */
export type Trust =
  /** Each unit's result stands alone. */
  | { kind: 'units' }
  /** It is skipped, restored or run as a whole. */
  | { kind: 'whole'; reason: string }
  /** It always runs. */
  | { kind: 'none'; reason: string };

export interface TargetRecord {
  trust: Trust;
  /** By unit, and under `WHOLE` for runs that cannot be split. */
  histories: Map<string, History>;
  /** The units that the others need in every run. */
  support: string[];
  /** The set-up of the last run. */
  setup: Fact[];
}

export const WHOLE = '';
/** Enough for some undos and a few branches. */
const ENTRIES_PER_UNIT = 8;
/** Units that are gone may come back with a branch. */
const SPARE_HISTORIES = 200;

export function emptyRecord(): TargetRecord {
  return { trust: { kind: 'units' }, histories: new Map(), support: [], setup: [] };
}

/** Makes `entry` the one in use. Returns whether it was not. */
export function promote(record: TargetRecord, key: string, entry: Entry): boolean {
  const history = record.histories.get(key);
  if (history?.entries[0] === entry && history.due === undefined) return false;
  const others = history?.entries.filter((each) => each !== entry) ?? [];
  record.histories.set(key, { entries: [entry, ...others].slice(0, ENTRIES_PER_UNIT) });
  return true;
}

/** Before a run, so that however it ends, no earlier entry for the same inputs hides a failure. */
export function markDue(record: TargetRecord, key: string, due: string, outdated: Entry[] = []): void {
  const entries = record.histories.get(key)?.entries.filter((entry) => !outdated.includes(entry)) ?? [];
  record.histories.set(key, { entries, due });
}

/** Drops the units that are gone, once they outnumber the others. */
export function prune(record: TargetRecord, keys: () => string[], total: number): boolean {
  if (record.histories.size <= 2 * total + SPARE_HISTORIES) return false;
  const live = new Set([WHOLE, ...keys()]);
  for (const key of record.histories.keys()) if (!live.has(key)) record.histories.delete(key);
  return true;
}

export function isInPlace(output: Output, state: FileState): boolean {
  if (output.kind === 'link') return state.link === output.target;
  if (output.kind === 'absent') return state.kind === 'missing' && state.link === undefined;
  const hasContent = output.kind === 'folder' || state.digest === output.digest;
  return state.kind === output.kind && hasContent && (output.mode === undefined || output.mode === state.mode);
}
