/** A target's record, with the units that must be checked against it. */
import type { Fact } from '../../files/facts';
import { liveJournal } from '../../files/journal';
import { digestsLearned } from '../../files/state';
import type { Unit } from '../../units/types';
import { prune, type TargetRecord } from '../cache/record';
import { Store } from '../cache/store';
import type { TargetContext } from '../context';
import { OverlapFinder, type Claim } from '../learn/overlap';
import { unitKey } from './parts';

export interface TargetView {
  record: TargetRecord;
  /** Why the record is empty, if it is. */
  absence: string | undefined;
  /** All of them, or in a watch those that may have changed. */
  units: Unit[];
  total: number;
  /** In a watch: what must still be true for the other units to be up to date, and the time that they would take. */
  unchecked?: { assumed: Fact[]; milliseconds: number };
  findOverlap(claims: Claim[]): Promise<string | undefined>;
  /** Says that the record has changed. */
  touch(): void;
  /** Returns why the record was not saved, if it was not. */
  close(): Promise<string | undefined>;
}

/** A finder begins by going through every unit, so it lasts as long as their list does, which a watch keeps. */
const overlaps = new WeakMap<Unit[], OverlapFinder>();

export function viewOf(store: Store, keyOf: (unit: Unit) => string, allUnits: Unit[]): TargetView {
  const { record, absence } = store;
  const digestsBefore = digestsLearned.count;
  const keys = (): string[] => allUnits.map(keyOf);
  return {
    record,
    absence,
    units: allUnits,
    total: allUnits.length,
    async findOverlap(claims) {
      if (!overlaps.has(allUnits)) overlaps.set(allUnits, new OverlapFinder(record, keys()));
      return overlaps.get(allUnits)?.find(claims);
    },
    touch: () => store.touch(),
    async close() {
      // New stamps are worth storing: they spare reading those files again.
      if (prune(record, keys, allUnits.length) || digestsLearned.count > digestsBefore) store.touch();
      return liveJournal.current && !absence ? store.saveLazily() : store.save();
    },
  };
}

export function fullView({ address, root }: TargetContext, units: Unit[]): TargetView {
  return viewOf(Store.open(address), (unit) => unitKey(root, unit), units);
}
