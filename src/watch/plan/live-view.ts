/** In the watch's own process: a view of only those units that the journal gives reason to check. */
import { isDeepStrictEqual } from 'node:util';
import { unitKey } from '../../affected/parts';
import { viewOf, type TargetView } from '../../affected/plan/view';
import type { RecordAddress } from '../../cache/address';
import type { TargetRecord } from '../../cache/record';
import { Store } from '../../cache/store';
import { Root } from '../../files/root';
import type { Finder, Search, Unit } from '../../units/types';
import type { Journal } from '../observe/journal';
import { UnitsByInput } from './units-by-input';

const indexes = new WeakMap<TargetRecord, { search: Search; index: UnitsByInput }>();

/** With `checksAll`, the view has every unit, and prepares for the next to have few. */
export async function liveView(
  journal: Journal,
  address: RecordAddress,
  target: Finder & { search: Search },
  checksAll: boolean,
): Promise<TargetView> {
  const mark = await journal.mark();
  const store = Store.open(address);
  const { record } = store;
  const { search } = target;
  const last = indexes.get(record);
  indexes.delete(record);
  const known =
    !checksAll && record.reuse.kind === 'units' && isDeepStrictEqual(last?.search, search) ? last?.index : undefined;
  const few = known?.touchedUnits(target, mark);
  const index = known && few ? known : new UnitsByInput(target, journal, mark);
  const root = new Root(address.root);
  const keyOf = (unit: Unit): string => unitKey(root, unit);
  const view = viewOf(store, root, index.units, true);
  const units = few?.units ?? index.units;
  const setupUnits = record.setupUnits.join();

  return {
    ...view,
    units,
    unchecked: few,
    close() {
      // Where the histories have been cleared, the other units have no entries, so the index must be built again.
      if (record.reuse.kind === 'units' && (!few || record.setupUnits.join() === setupUnits))
        indexes.set(record, { search, index });
      for (const unit of indexes.has(record) ? units : []) {
        const history = record.histories.get(keyOf(unit));
        const isSettled = history?.rerunReason === undefined && !record.setupUnits.includes(keyOf(unit));
        index.index(unit, isSettled ? history?.entries[0] : undefined);
      }
      return view.close();
    },
  };
}
