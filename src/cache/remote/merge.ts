/** Adds a build's entries to those that the server has, so that branches which upload in turn all get hits. */
import type { Root } from '../../files/root';
import { entryDigest, inputsDigest } from '../identity';
import { ENTRIES_PER_UNIT, prune, type TargetRecord } from '../record';

/** Returns undefined if the server has every entry already, so that no upload is due. `total` is the number of the target's units. */
export function merge(
  root: Root,
  own: TargetRecord,
  theirs: TargetRecord | undefined,
  total: number,
): TargetRecord | undefined {
  const histories = new Map(theirs?.histories);
  const rejected = new Set(own.rejected);
  let isNew = false;
  for (const [key, { entries }] of own.histories) {
    const old = histories.get(key)?.entries ?? [];
    const known = new Set(old.map((entry) => entryDigest(root, entry)));
    if (entries.every((entry) => known.has(entryDigest(root, entry)))) continue;
    const replaced = new Set(entries.map((entry) => inputsDigest(root, entry)));
    const kept = old.filter(
      (entry) => !replaced.has(inputsDigest(root, entry)) && !rejected.has(entryDigest(root, entry)),
    );
    histories.set(key, { entries: [...entries, ...kept].slice(0, ENTRIES_PER_UNIT) });
    isNew = true;
  }
  const merged = { ...own, histories, rejected: [] };
  prune(merged, () => [...own.histories.keys()], total);
  return isNew ? merged : undefined;
}
