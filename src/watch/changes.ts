import type { ChangeKind } from './types';

/** What happened to each file, by absolute path. */
export type Changes = ReadonlyMap<string, ChangeKind>;

/** One file's two changes as one. Undefined where they cancel out, as for a file that came and went. */
const MERGED: Record<ChangeKind, Record<ChangeKind, ChangeKind | undefined>> = {
  added: { added: 'added', changed: 'added', deleted: undefined },
  changed: { added: 'changed', changed: 'changed', deleted: 'deleted' },
  deleted: { added: 'changed', changed: 'changed', deleted: 'deleted' },
};

/** `exposed` says that a task may have seen the earlier state. A file that came and went has then left a trace. */
export function mergeChanges(earlier: Changes, later: Changes, exposed: boolean): Changes {
  const merged = new Map(earlier);
  for (const [file, kind] of later) {
    const first = merged.get(file);
    const both = first ? (MERGED[first][kind] ?? (exposed ? kind : undefined)) : kind;
    if (both) merged.set(file, both);
    else merged.delete(file);
  }
  return merged;
}
