/**
 * In a watch, keeps the records for the fresh processes that it starts. Only the watch knows what was touched, so it
 * makes the plan, and lends each process the few units that are due. `loan.ts` is the other side.
 */
import type { Internals } from '../grunt/internals';
import { finderFor } from '../grunt/search';
import type { Search, Unit } from '../grunt/units';
import { claimOf, type Fact } from '../trace/facts';
import { liveJournal } from '../trace/journal';
import { decode, encode, type TaskRecord } from './record';
import { Store, type StoreAddress } from './store';
import { markNow, survey, type Survey } from './survey';
import { markDue, usedByOthers } from './update';
import { World } from './world';

export interface Loan {
  /** Encoded, with the planned units only. */
  record: string;
  plan: [unit: Unit, reason: string][];
  total: number;
  /** Flags, variables and config that the plan takes to be unchanged. Only the borrower can tell. */
  assumed: Fact[];
}

/** A process that fails exits on the spot, and a longer message might not be sent whole. */
const MOST_UNITS_LENT = 200;

/** Serves one process, which has one loan at a time. */
export class Lender {
  private lent: { store: Store; record: TaskRecord; task: string; found: Survey } | undefined;

  constructor(private readonly grunt: Internals) {}

  /** Nothing where the borrower is to read the record itself. */
  async lend(address: StoreAddress, search: Search, cwd: string): Promise<Loan | undefined> {
    if (!liveJournal.current || cwd !== process.cwd()) return undefined;
    const mark = await markNow();
    const store = Store.open(address);
    const { record } = store;
    if (store.absence || record.opaque || record.together) return undefined;

    const assumed = new Map<string, Fact>();
    const world = new World((fact) => void assumed.set(claimOf(fact), fact));
    const target = { ...finderFor(this.grunt, search), search };
    const found = survey({ target, declared: { inputsOf: undefined }, record, world, mark });
    const { units, plan } = found;
    if (units.length === 0 || plan.size > MOST_UNITS_LENT) return undefined;
    if (found.tidy(record)) store.touch();

    this.lent = { store, record, task: address.task, found };
    const part: TaskRecord = { ...record, units: new Map() };
    markDue(part, [...plan.keys()], record);
    return { record: encode(address.task, part), plan: [...plan], total: units.length, assumed: [...assumed.values()] };
  }

  /** The borrower is about to read the record itself. */
  release(address: StoreAddress): void {
    this.lent = undefined;
    Store.flush(address);
  }

  usedByOthers(written: string[]): string | undefined {
    if (!this.lent) throw new Error('No record is on loan.');
    const { record, found } = this.lent;
    markDue(record, [...found.plan.keys()]);
    return usedByOthers(record, new Set(written));
  }

  /** Without `text`, the borrower has ended and said nothing, so its units stay due. */
  takeBack(text?: string): void {
    if (!this.lent) return;
    const { store, record, task, found } = this.lent;
    this.lent = undefined;
    const planned = [...found.plan.keys()];
    markDue(record, planned);
    const part = text === undefined ? undefined : decode(task, text);
    if (typeof part === 'object') {
      const { units, ...rest } = part;
      Object.assign(record, rest);
      if (record.opaque) record.units.clear();
      for (const [key, unit] of units) record.units.set(key, unit);
    }
    const hasRunMore = typeof part === 'object' && part.units.size > planned.length;
    if (!hasRunMore) found.finish(record, planned);
    if (planned.length > 0) store.touch();
    store.saveLazily();
  }
}
