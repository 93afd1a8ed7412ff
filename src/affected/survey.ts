/** Looks at a target and its record, and makes the plan for one run. It changes nothing on disk. */
import type { Internals } from '../grunt/internals';
import type { Leaf, Unit } from '../grunt/units';
import { liveJournal } from '../trace/journal';
import { basisOf, changeOfBasis, type Basis } from './basis';
import type { Declared } from './config';
import { planAll, planRun, type Plan } from './plan';
import type { TaskRecord } from './record';
import { Shortcut } from './shortcut';
import type { Store } from './store';
import { World } from './world';

export interface Survey {
  basis: Basis;
  /** Nothing in the record holds any more. */
  isVoid: boolean;
  /** The record has newer stamps, which are worth storing. */
  isRestamped: boolean;
  units: Unit[];
  /** The units that were checked: all, unless a watch could rule the others out. */
  suspects: Unit[];
  plan: Plan;
  /** To be called when the record holds the outcome. */
  finish(record: TaskRecord, ran: Unit[]): void;
}

const shortcuts = new WeakMap<TaskRecord, Shortcut>();

export async function survey(
  grunt: Internals,
  leaf: Leaf,
  declared: Declared,
  store: Store,
  pending: ReadonlySet<string>,
): Promise<Survey> {
  const journal = liveJournal.current;
  const mark = (await journal?.mark()) ?? 0;
  const { record } = store;
  const world = new World(grunt, pending);
  const basis = basisOf(grunt, leaf, declared, record.basis);
  const voidedBy =
    grunt.option('all') === true ? '--all' : (store.absence ?? changeOfBasis(record.basis, basis.facts, world));

  // Functions may choose other files each time.
  const mayCut = journal !== undefined && !basis.hasCode && !declared.inputsOf;
  const known = mayCut && !voidedBy ? shortcuts.get(record) : undefined;
  const few = known?.suspects(leaf, world, mark);
  const shortcut = few ? known : mayCut ? new Shortcut(leaf, journal, mark) : undefined;
  if (!few) shortcuts.delete(record);
  const units = shortcut?.units ?? leaf.units();
  const suspects = few ?? units;

  const plan = voidedBy ? planAll(units, voidedBy) : planRun(record, units, suspects, declared, world);
  return {
    basis,
    units,
    suspects,
    plan,
    isVoid: voidedBy !== undefined,
    isRestamped: world.restamped,
    finish(latest, ran) {
      if (!shortcut) return;
      shortcut.index(latest, new Set([...suspects, ...ran]));
      shortcuts.set(latest, shortcut);
    },
  };
}
