/** Finds, before a run, what keeps a target's units from running apart. */
import { AccessIndex } from '../../cache/access-index';
import { statOf } from '../../files/stamp';
import type { Reason } from '../../text/reasons';
import type { Unit } from '../../units/types';
import type { Profile } from '../config/policy';
import type { TaskOptions } from '../plugins/table';

/**
 * `concat: { files: { 'a.js': [...], 'all.js': ['a.js', ...] } }` makes one output from another, and a `copy` of a theme
 * over a base folder has two units for one output. Two units may well make the same folder, though.
 */
function sharedFileOf(units: Unit[]): Reason | undefined {
  const accesses = units.map(({ key, sources, output }) => ({ key, reads: sources, writes: output ? [output] : [] }));
  const index = new AccessIndex(accesses);
  const copiesFolder = (sources: string[]): boolean => sources.every((source) => statOf(source)?.isDirectory());
  const first = accesses.find((access) => index.conflictOf(access) && !copiesFolder(access.reads));
  return first && index.conflictOf(first);
}

/** Why the table of plugins does not let `units` run apart from `all` the others, if it does not. */
export function whyPluginSpans(
  { plugin, policy }: Profile,
  taskOptions: () => TaskOptions,
  units: Unit[],
  all: () => Unit[],
): Reason | undefined {
  return policy.isComplete ? undefined : plugin?.together?.(taskOptions(), units, all);
}

/** Why the units that are `toRun` cannot run apart from the other `units`, if they cannot. An earlier run has seen the others. */
export function whyTogether(
  profile: Profile,
  taskOptions: () => TaskOptions,
  toRun: Unit[],
  units = toRun,
): Reason | undefined {
  return sharedFileOf(units) ?? whyPluginSpans(profile, taskOptions, toRun, () => toRun);
}
