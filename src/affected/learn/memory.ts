/**
 * What a tool may still hold in memory from its earlier runs in this process. It uses such a file without reading it,
 * so a later run inherits the file as an input, with the content that the tool saw.
 */
import { isSetting, keyOf, type Fact } from '../../files/facts';
import { packageFolder } from '../../files/paths';
import type { ToolTraits } from '../traits/table';
import type { Observation } from './observation';

const memories = new Map<string, ToolMemory>();
/** Browserslist reads its config once, for whichever of Babel and Autoprefixer comes first. */
const settingsByPackage = new Map<string | undefined, Map<string, Fact>>();

export class ToolMemory {
  /** A helper process or worker may outlive the run that started it. */
  escape: string | undefined;
  /** What it cached in a run that nobody watched is unknown. */
  hasRunUnobserved = false;
  private readonly facts = new Map<string, Fact>();
  private readonly sources = new Map<string, Fact>();

  /** The targets of one task share their tool. */
  static of(taskName: string): ToolMemory {
    const memory = memories.get(taskName) ?? new ToolMemory();
    memories.set(taskName, memory);
    return memory;
  }

  /** Takes in a run that looked at `fresh`, and returns what it may have used besides. */
  exchange(seen: Observation, fresh: Fact[], code: Iterable<string>, traits: ToolTraits | undefined): Fact[] {
    const readsImportsAfresh = traits?.kind === 'imports' || traits?.kind === 'whole';
    // A plugin in the table reads its sources each time.
    const sources = traits ? [] : [...seen.units.values()].flat();
    const looked = new Set(
      (traits ? [] : seen.events).flatMap((event) => (event.kind === 'look' ? event.fact.subject : [])),
    );
    const packages = new Set([...code].map(packageFolder).filter(Boolean));
    const known = [
      ...[...packages].flatMap((folder) => [...(settingsByPackage.get(folder)?.values() ?? [])]),
      ...this.facts.values(),
      ...sources.flatMap((fact) => this.sources.get(fact.subject) ?? []),
    ];
    const freshKeys = new Set(fresh.map(keyOf));
    const inherited = known.filter(
      (fact) => !freshKeys.has(keyOf(fact)) && !(looked.has(fact.subject) && this.sources.has(fact.subject)),
    );

    const mayBeKept = ({ aspect, subject }: Fact): boolean =>
      !readsImportsAfresh || aspect === 'env' || isSetting(subject) || subject in require.cache;
    // What a child has read ended with it.
    const byChildren = new Set(
      seen.events.flatMap((event) => (event.kind === 'look' && event.byChild ? event.fact : [])),
    );
    for (const event of byChildren.size > 0 ? seen.events : [])
      if (event.kind === 'look' && !event.byChild) byChildren.delete(event.fact);
    for (const fact of fresh) if (mayBeKept(fact) && !byChildren.has(fact)) this.facts.set(keyOf(fact), fact);
    for (const fact of sources) if (looked.has(fact.subject)) this.sources.set(fact.subject, fact);
    for (const [fact, folder] of seen.readers)
      if (freshKeys.has(keyOf(fact)) && !byChildren.has(fact))
        settingsByPackage.set(folder, (settingsByPackage.get(folder) ?? new Map()).set(keyOf(fact), fact));
    return [...new Map(inherited.map((fact) => [keyOf(fact), fact])).values()];
  }
}
