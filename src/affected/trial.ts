/** Runs units one at a time, in silence, after a run of them all. It shows who reads what, and what the tool caches. */
import type { Internals } from '../grunt/internals';
import { contain } from '../grunt/scope';
import { silence } from '../grunt/silence';
import type { Unit } from '../grunt/units';
import { keyOf, refresh } from '../trace/facts';
import type { Attribution } from './attribute';
import { isSetting, kindOf } from './reads';
import type { Habits } from './record';

export type RunOne = (unit: Unit) => Promise<Attribution | undefined>;

const MIN_BUDGET_MS = 2000;

/** One attribution from the runs of single units. */
export function combine(singles: Attribution[], base: Attribution = singles[0] as Attribution): Attribution {
  const units = new Map(
    singles.flatMap((single) =>
      [...single.units].map(
        ([unit, facts]) => [unit, { ...facts, inputs: facts.inputs.concat(single.shared) }] as const,
      ),
    ),
  );
  return {
    ...base,
    units,
    // A tool may read a setting for the first unit alone.
    shared: singles.flatMap((single) => single.seen.filter((fact) => isSetting(fact.subject))),
    blurred: false,
    written: new Set(singles.flatMap((single) => [...single.written])),
    together: singles.find((single) => single.together)?.together,
    opaque: singles.find((single) => single.opaque)?.opaque,
  };
}

/** A sharper attribution than `batch`, or nothing where the units gave other results apart. Updates `habits`. */
export async function tryApart(
  grunt: Internals,
  batch: Attribution,
  batchMs: number,
  habits: Habits,
  runOne: RunOne,
): Promise<Attribution | undefined> {
  const all = [...batch.units.keys()];
  // Where only the outputs are in doubt, one unit is a fair sample.
  const units =
    batch.overlapped && !batch.blurred
      ? [all.find((unit) => batch.written.has(unit.output ?? '')) ?? (all[0] as Unit)]
      : all;
  const singles: Attribution[] = [];
  const deadline = Date.now() + Math.max(MIN_BUDGET_MS, 2 * batchMs);
  let troubled = false;
  const unmute = silence(grunt);
  const { exitCode } = await contain(grunt, async () => {
    for (const unit of units) {
      if (troubled || Date.now() > deadline) break;
      const single = await runOne(unit);
      if (single) singles.push(single);
      else troubled = true;
    }
  }).finally(unmute);

  const outputs = [...batch.units.values()].flatMap((facts) => facts.outputs);
  if (
    exitCode !== 0 ||
    troubled ||
    singles.some((single) => single.together) ||
    outputs.some((fact) => refresh(fact).value !== fact.value)
  )
    return undefined;

  habits.apart ??= 'safe';
  const result = combine(singles, batch);
  const isComplete = singles.length === batch.units.size;
  const claimed = new Set(singles.flatMap((single) => single.seen).map(keyOf));
  const sources = new Set([...batch.units.keys()].flatMap((unit) => unit.sources));
  const unclaimed = batch.seen.filter((fact) => !claimed.has(keyOf(fact)));
  for (const kind of batch.included) habits.kinds[kind] ??= 'cached';
  if (isComplete) {
    habits.kept = [
      ...new Set([
        ...habits.kept,
        ...unclaimed.filter((fact) => !sources.has(fact.subject) || habits.kinds[kindOf(fact)] !== 'fresh').map(keyOf),
      ]),
    ];
    if (outputs.length > 0 && singles.length > 1 && singles.some((single) => single.included.size > 0))
      habits.apart = 'needed';
  }
  // Units that the time did not reach keep all that the batch gave them.
  for (const [unit, facts] of batch.units)
    if (!result.units.has(unit)) result.units.set(unit, { ...facts, inputs: facts.inputs.concat(batch.shared) });
  // A single run has fresh fingerprints. Those of the batch must hold too, since its verdict is the one that was shown.
  for (const [unit, facts] of result.units) facts.inputs = facts.inputs.concat(batch.units.get(unit)?.inputs ?? []);
  return {
    ...result,
    opaque: undefined,
    shared: result.shared.concat(batch.seen.filter((fact) => isSetting(fact.subject))),
  };
}
