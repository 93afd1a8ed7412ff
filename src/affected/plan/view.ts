/** A target's record, with the units that must be checked against it. */
import { accessesOf, AccessIndex, type FileAccess } from '../../cache/access-index';
import type { RecordAddress } from '../../cache/address';
import { prune, type Entry, type TargetRecord } from '../../cache/record';
import { Store } from '../../cache/store';
import type { Input } from '../../files/inputs';
import { Root } from '../../files/root';
import { digestsLearned } from '../../files/state';
import type { Reason } from '../../text/reasons';
import type { Unit } from '../../units/types';
import { unitKey } from '../parts';

export interface TargetView {
  record: TargetRecord;
  /** Why the record is empty, if it is. */
  absence: Reason | undefined;
  /** All of them, or in a watch those that may have changed. */
  units: Unit[];
  total: number;
  /** In a watch: what must still be true for the other units to be up to date, and the time that they would take. */
  unchecked?: { assumed: Input[]; milliseconds: number };
  /** Why the units that have just run cannot run apart from the others, if they cannot. */
  findConflict(accesses: FileAccess[]): Promise<Reason | undefined>;
  /** Says that the record has changed. */
  touch(): void;
  /** Returns why the record was not saved, if it was not. */
  close(): Promise<string | undefined>;
}

/**
 * Building an index visits every unit, which is too slow for each save. A watch reuses one array of units between runs,
 * so the index is cached by that array.
 */
const indexes = new WeakMap<Unit[], AccessIndex>();

function indexOf(record: TargetRecord, keys: string[]): AccessIndex {
  const latest = (key: string): [string, Entry][] =>
    record.histories
      .get(key)
      ?.entries.slice(0, 1)
      .map((entry) => [key, entry]) ?? [];
  return new AccessIndex(accessesOf(keys.flatMap(latest)));
}

/** With `savesLazily`, the record is written after a pause, so that a large one does not delay the verdict. */
export function viewOf(store: Store, root: Root, allUnits: Unit[], savesLazily: boolean): TargetView {
  const { record, absence } = store;
  const digestsBefore = digestsLearned();
  const keys = (): string[] => allUnits.map((unit) => unitKey(root, unit));
  return {
    record,
    absence,
    units: allUnits,
    total: allUnits.length,
    async findConflict(accesses) {
      const index = indexes.get(allUnits) ?? indexOf(record, keys());
      indexes.set(allUnits, index);
      for (const access of accesses) index.add(access);
      return accesses.map((access) => index.conflictOf(access)).find(Boolean);
    },
    touch: () => store.touch(),
    async close() {
      // New stamps are worth storing: they spare reading those files again.
      if (prune(record, keys, allUnits.length) || digestsLearned() > digestsBefore) store.touch();
      return savesLazily && !absence ? store.saveLazily() : store.save();
    },
  };
}

export function fullView(address: RecordAddress, units: Unit[], savesLazily = false): TargetView {
  return viewOf(Store.open(address), new Root(address.root), units, savesLazily);
}
