/** Holds a target's record against the disk, and makes the plan for one run. It changes nothing. */
import { isDeepStrictEqual } from 'node:util';
import { isPlainData } from '../grunt/search';
import type { Finder, Search, Unit } from '../grunt/units';
import { liveJournal } from '../trace/journal';
import type { Declared } from './config';
import { planAll, planRun, type Plan } from './plan';
import type { TaskRecord } from './record';
import { Shortcut } from './shortcut';
import type { World } from './world';

export interface Question {
  target: Finder & { search: Search };
  declared: Pick<Declared, 'inputsOf'>;
  record: TaskRecord;
  /** Why nothing in the record holds any more, if that is so. */
  voidedBy?: string;
  world: World;
  /** From `markNow`, before anything was looked at. */
  mark: number;
}

export interface Survey {
  units: Unit[];
  /** False where a watch could rule most units out. */
  hasCheckedAll: boolean;
  plan: Plan;
  /** To be called when each planned unit is recorded as passed or due. Without it, the next survey checks all. */
  finish(record: TaskRecord, ran: Unit[]): void;
}

const shortcuts = new WeakMap<TaskRecord, { search: Search; shortcut: Shortcut }>();

export async function markNow(): Promise<number> {
  return (await liveJournal.current?.mark()) ?? 0;
}

export function survey({ target, declared, record, voidedBy, world, mark }: Question): Survey {
  const journal = liveJournal.current;
  const { search } = target;
  const mayCut = journal !== undefined && isPlainData(search) && !declared.inputsOf;
  const last = shortcuts.get(record);
  shortcuts.delete(record);
  const known = mayCut && !voidedBy && isDeepStrictEqual(last?.search, search) ? last?.shortcut : undefined;
  const few = known?.suspects(target, world, mark);
  const shortcut = few ? known : mayCut ? new Shortcut(target, journal, mark) : undefined;
  const units = shortcut?.units ?? target.units();
  const suspects = few ?? units;

  return {
    units,
    hasCheckedAll: !few,
    plan: voidedBy ? planAll(units, voidedBy) : planRun(record, units, suspects, declared, world),
    finish(latest, ran) {
      if (!shortcut) return;
      shortcut.index(latest, new Set([...suspects, ...ran]));
      shortcuts.set(latest, { search, shortcut });
    },
  };
}
