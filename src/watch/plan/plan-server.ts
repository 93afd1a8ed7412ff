/**
 * In a watch, keeps the records for the fresh processes that it starts. Only the watch knows what was touched, so it
 * hands each process the few units that may have changed, with their entries. `plan-client.ts` is the other side.
 */
import { notPassed, partOf } from '../../affected/parts';
import type { TargetView } from '../../affected/plan/view';
import type { FileAccess } from '../../cache/access-index';
import type { RecordAddress } from '../../cache/address';
import { decode, encode } from '../../cache/format';
import { markForRerun } from '../../cache/record';
import { Store } from '../../cache/store';
import { Root } from '../../files/root';
import type { Internals } from '../../grunt/internals';
import type { Reason } from '../../text/reasons';
import { finderFor } from '../../units/search';
import type { Search, Unit } from '../../units/types';
import type { Journal } from '../observe/journal';
import { liveView } from './live-view';

export interface PartialRecord {
  /** An encoded record of `units` alone. Its `setup` has what is assumed for the others. */
  record: string;
  units: Unit[];
  total: number;
  milliseconds: number;
}

/** A process that fails exits on the spot, and a longer message might not be sent whole. */
const MOST_UNITS = 200;

/** Calls a method of the watch's `PlanServer`. Arguments and result travel as JSON. */
export type Ask = <Method extends keyof PlanServer>(
  method: Method,
  ...args: Parameters<PlanServer[Method]>
) => Promise<Awaited<ReturnType<PlanServer[Method]>>>;

/** Serves one process, which works on one target at a time. */
export class PlanServer {
  private open: { view: TargetView; address: RecordAddress; isFew: boolean } | undefined;

  constructor(
    private readonly grunt: Internals,
    private readonly journal: Journal | undefined,
  ) {}

  /** Returns undefined if too much was touched. The process then reads the record itself, saves it, and calls `adopt`. */
  async partialRecord(address: RecordAddress, search: Search, checksAll: boolean): Promise<PartialRecord | undefined> {
    const target = { ...finderFor(this.grunt, search), search };
    const { journal } = this;
    const view =
      journal && address.root === process.cwd() ? await liveView(journal, address, target, checksAll) : undefined;
    const isFew = view?.unchecked !== undefined && view.units.length <= MOST_UNITS;
    this.open = view && { view, address, isFew };
    if (!view?.unchecked || !isFew) {
      Store.flush(address);
      return undefined;
    }

    const root = new Root(address.root);
    const { record, units, total, unchecked } = view;
    const keys = units.map((unit) => partOf(root, unit).key);
    const histories = new Map(keys.map((key) => [key, record.histories.get(key) ?? { entries: [] }]));
    const partial = { ...record, histories, setup: unchecked.assumed };
    return { record: encode(address.task, root, partial), units, total, milliseconds: unchecked.milliseconds };
  }

  findConflict(accesses: FileAccess[]): Promise<Reason | undefined> {
    if (!this.open) throw new Error('No record is open.');
    return this.open.view.findConflict(accesses);
  }

  /** Saves the record, for a process that is about to read it without asking for a partial record. */
  flush(address: RecordAddress): void {
    Store.flush(address);
  }

  /** The process has checked every unit, and has saved the record. */
  async adopt(): Promise<void> {
    const { view, address } = this.open ?? {};
    this.open = undefined;
    if (!view || !address) return;
    Store.open(address).moveInto(view.record);
    await view.close();
  }

  /** Takes back a partial record. Without `text`, the process has ended and said nothing, so its units must run again. */
  async close(text?: string): Promise<void> {
    const { view, address, isFew } = this.open ?? {};
    this.open = undefined;
    if (!view || !address || !isFew) return;
    const { record } = view;
    const root = new Root(address.root);
    const partial = text === undefined ? undefined : decode(address.task, root, text);
    if (partial && 'histories' in partial) {
      if (partial.setupUnits.some((key) => !record.setupUnits.includes(key))) record.histories.clear();
      for (const unit of view.units) record.histories.delete(partOf(root, unit).key);
      for (const [key, history] of partial.histories) record.histories.set(key, history);
      Object.assign(record, { reuse: partial.reuse, setupUnits: partial.setupUnits, splitCheck: partial.splitCheck });
    } else {
      for (const part of view.units.map((unit) => partOf(root, unit))) markForRerun(record, part.key, notPassed(part));
    }
    if (view.units.length > 0) view.touch();
    await view.close();
  }
}
