/** The plan for one run of a target, with access to the record that the run brings up to date. */
import type { Internals } from '../grunt/internals';
import type { Leaf, Unit } from '../grunt/units';
import { liveJournal } from '../trace/journal';
import { basisOf, changeOfBasis, type Basis } from './basis';
import type { Declared } from './config';
import type { Plan } from './plan';
import { emptyRecord, type TaskRecord } from './record';
import { Store, type StoreAddress } from './store';
import { markNow, survey } from './survey';
import { usedByOthers } from './update';
import { changeOfState, World } from './world';

export interface Errand {
  grunt: Internals;
  leaf: Leaf;
  declared: Declared;
  address: StoreAddress;
}

export interface Docket {
  basis: Basis;
  plan: Plan;
  /** How many units the target has. */
  total: number;
  allUnits(): Unit[];
  /** Begins the run. The record holds at least the planned units, and is kept however the process exits. */
  open(): TaskRecord;
  /** One of `written` that a unit outside the run rests on. */
  usedByOthers(written: Set<string>): Promise<string | undefined>;
  /** Returns why the record was not saved, if it was not. */
  close(ran: Unit[]): Promise<string | undefined>;
}

/** From the record on disk. `pending` are outputs that a dry run would have rebuilt by now. */
export async function ownDocket({ grunt, leaf, declared, address }: Errand, pending?: Set<string>): Promise<Docket> {
  const mark = await markNow();
  const store = Store.open(address);
  const world = new World((fact) => changeOfState(grunt, fact), pending);
  const basis = basisOf(grunt, leaf, declared, store.record.basis);
  const voidedBy =
    grunt.option('all') === true ? '--all' : (store.absence ?? changeOfBasis(store.record.basis, basis.facts, world));
  const found = survey({ target: leaf, declared, record: store.record, voidedBy, world, mark });
  const record = voidedBy ? emptyRecord(basis.facts) : store.record;
  const { units, plan } = found;

  return {
    basis,
    plan,
    total: units.length,
    allUnits: () => units,
    open() {
      if (voidedBy) store.replace(record);
      if (found.tidy(record) || plan.size > 0) store.touch();
      return record;
    },
    usedByOthers: async (written) => usedByOthers(record, written),
    async close(ran) {
      found.finish(record, ran);
      if (ran.length > 0) store.touch();
      return liveJournal.current && !voidedBy ? store.saveLazily() : store.save();
    },
  };
}
