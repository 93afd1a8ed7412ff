/** A test file may set something up for the others, such as a root hook. It then joins every run. */
import type { TargetRecord } from '../../cache/record';
import { relativeName } from '../../files/paths';
import { Root } from '../../files/root';
import type { Unit } from '../../units/types';
import type { TaskRun } from '../learn/task-run';
import { unitKey } from '../parts';

function setupUnitsOf({ claims: { usage }, units }: TaskRun): Unit[] {
  return [...units.keys()].filter((unit) => usage?.setupFiles.includes(unit.sources[0] ?? ''));
}

/** The name of a unit that the run has shown to be one, and that the record does not know as one. */
export function newSetupUnit(root: Root, record: TargetRecord, seen: TaskRun): string | undefined {
  const added = setupUnitsOf(seen).find((unit) => !record.setupUnits.includes(unitKey(root, unit)));
  return added && relativeName(added.sources[0] ?? '');
}

/** For a run that has passed. Once a unit sets something up, the earlier results of the others no longer hold. */
export function recordSetupUnits(root: Root, record: TargetRecord, seen: TaskRun): void {
  if (!seen.claims.usage) return;
  const keys = setupUnitsOf(seen).map((unit) => unitKey(root, unit));
  for (const key of record.setupUnits) if (!keys.includes(key)) record.histories.delete(key);
  if (keys.some((key) => !record.setupUnits.includes(key))) record.histories.clear();
  record.setupUnits = keys;
}
