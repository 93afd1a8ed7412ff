/** What the config and the table of traits say before a run: whether a target may be skipped at all, or split. */
import { relativeName } from '../../files/paths';
import { statOf } from '../../files/stamp';
import type { Unit } from '../../units/types';
import { placeOf } from '../config';
import type { TargetContext } from '../context';
import { hasIndependentUnits, isPluginTask, optionsOf } from '../traits/lookup';

/** Why the target runs without a look at the cache, if it does. A phrase that follows "as". */
export function whyAlwaysRuns({ target, declared, traits }: TargetContext): string | undefined {
  if (declared.cache === false) return `${placeOf(target.id)}.cache is false`;
  if (declared.cache === true || declared.complete) return undefined;
  const remedy = `; to skip it when nothing has changed, set ${placeOf(target.id)}.cache to true`;
  if (traits?.kind === 'cleaner') return 'it only deletes';
  // `shell:deploy` exists for its side effects, and so may any task of the user's that names no files.
  if (traits?.kind === 'command') return `it is a command${remedy}`;
  if (isPluginTask(target)) return undefined;
  return target.hasFiles ? undefined : 'its config names no files';
}

/** `concat: { files: { 'a.js': [...], 'all.js': ['a.js', ...] } }`: the second output is made from the first. */
function chainsOutputs(units: Unit[]): string | undefined {
  const makers = new Map(units.map((unit) => [unit.output, unit]));
  for (const unit of units) {
    const source = unit.sources.find((file) => (makers.get(file) ?? unit) !== unit);
    if (source) return `its output ${relativeName(source)} is also a source`;
  }
  return undefined;
}

/** `copy` of a base folder and then of a theme over it: the later unit must have the last word. */
function sharesOutput(units: Unit[]): string | undefined {
  const seen = new Set<string | undefined>();
  for (const { output, sources } of units) {
    if (output && seen.has(output) && !sources.every((source) => statOf(source)?.isDirectory()))
      return `it writes ${relativeName(output)}, which belongs to no single source`;
    seen.add(output);
  }
  return undefined;
}

/** Why the `due` ones cannot be run apart from the other `units`, as far as that shows before they run. */
export function whyTogether(
  { grunt, target, traits, declared }: TargetContext,
  due: Unit[],
  units = due,
): string | undefined {
  const isOverruled = declared.complete || !hasIndependentUnits(traits);
  return (
    chainsOutputs(units) ??
    sharesOutput(units) ??
    (isOverruled ? undefined : traits?.together?.(optionsOf(grunt, target), due))
  );
}
