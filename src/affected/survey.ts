/** Holds a target's record against the disk, and makes the plan for one run. */
import { isDeepStrictEqual } from 'node:util';
import { isPlainData } from '../grunt/search';
import type { Finder, Search, Unit } from '../grunt/units';
import { liveJournal } from '../trace/journal';
import { planAll, planRun, type DeclaredInputs, type Plan } from './plan';
import type { TaskRecord } from './record';
import { Shortcut } from './shortcut';
import { forgetOthers } from './update';
import type { World } from './world';

export interface Question {
  target: Finder & { search: Search };
  declared: DeclaredInputs;
  record: TaskRecord;
  /** Why nothing in the record holds any more, if that is so. */
  voidedBy?: string;
  world: World;
  /** From `markNow`, before anything was looked at. */
  mark: number;
}

export interface Survey {
  units: Unit[];
  plan: Plan;
  /** Drops the units that are gone. Returns whether that, or newer stamps, make the record worth storing. */
  tidy(record: TaskRecord): boolean;
  /** To be called when each planned unit is recorded as passed or due. Without it, the next survey checks all. */
  finish(record: TaskRecord, ran: Unit[]): void;
}

const shortcuts = new WeakMap<TaskRecord, { search: Search; shortcut: Shortcut }>();

/** Functions may choose other files each time, so no earlier survey stands for the next. */
export function hasFunctions(search: Search, declared: DeclaredInputs): boolean {
  return declared.inputsOf !== undefined || !isPlainData(search);
}

export async function markNow(): Promise<number> {
  return (await liveJournal.current?.mark()) ?? 0;
}

export function survey({ target, declared, record, voidedBy, world, mark }: Question): Survey {
  const journal = liveJournal.current;
  const { search } = target;
  const mayCut = journal !== undefined && !hasFunctions(search, declared);
  const last = shortcuts.get(record);
  shortcuts.delete(record);
  const known = mayCut && !voidedBy && isDeepStrictEqual(last?.search, search) ? last?.shortcut : undefined;
  const few = known?.suspects(target, world, mark);
  const shortcut = few ? known : mayCut ? new Shortcut(target, journal, mark) : undefined;
  const units = shortcut?.units ?? target.units();
  const suspects = few ?? units;

  return {
    units,
    plan: voidedBy ? planAll(units, voidedBy) : planRun(record, units, suspects, declared, world),
    tidy: (latest) => (!few && forgetOthers(latest, units)) || world.restamped,
    finish(latest, ran) {
      if (!shortcut) return;
      shortcut.index(latest, new Set([...suspects, ...ran]));
      shortcuts.set(latest, { search, shortcut });
    },
  };
}
