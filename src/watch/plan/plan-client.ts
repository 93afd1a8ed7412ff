/** In a process that a watch has started: takes from the watch the units to check, in place of checking every file. */
import type { Checking } from '../../affected/host';
import { fullView, type TargetView } from '../../affected/plan/view';
import type { RecordAddress } from '../../cache/address';
import { decode, encode } from '../../cache/format';
import { Root } from '../../files/root';
import type { Finder, Search } from '../../units/types';
import type { Ask } from './plan-server';

export async function servedView(
  ask: Ask,
  address: RecordAddress,
  target: Finder & { search: Search },
  checking: Checking,
): Promise<TargetView> {
  if (checking === 'allWithoutIndex') return ask('flush', address).then(() => fullView(address, target.units()));
  const root = new Root(address.root);
  const partial = await ask('partialRecord', address, target.search, checking === 'allAndIndex');
  const record = partial && decode(address.task, root, partial.record);
  if (!partial || !record || 'kind' in record) {
    const view = fullView(address, target.units());
    const close = async (): Promise<string | undefined> => {
      const problem = await view.close();
      if (problem === undefined) await ask('adopt');
      return problem;
    };
    return { ...view, close };
  }

  const assumed = record.setup;
  const giveBack = (): Promise<void> => ask('close', encode(address.task, root, { ...record, setup: [] }));
  process.on('exit', giveBack);
  return {
    record,
    absence: undefined,
    units: partial.units,
    total: partial.total,
    unchecked: { assumed, milliseconds: partial.milliseconds },
    findConflict: async (accesses) => (await ask('findConflict', accesses)) ?? undefined,
    touch() {},
    async close() {
      process.off('exit', giveBack);
      await giveBack();
      return;
    },
  };
}
