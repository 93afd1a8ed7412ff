/** Brings a record up to date around a run. */
import type { Unit } from '../grunt/units';
import { relativeName } from '../files/paths';
import { claimOf, heldThroughout, UNSURE, type Fact } from '../trace/facts';
import type { Attribution } from './attribute';
import type { Declared } from './config';
import { nameOf, signatureOf } from './plan';
import type { TaskRecord } from './record';

const NO_FACTS: Fact[] = [];

/** Before the run, so that they stay due however it ends. */
export function markDue(record: TaskRecord, units: Unit[], past: TaskRecord = record): void {
  for (const unit of units) {
    const support = past.units.get(unit.key)?.support;
    const source = unit.sources.length === 1 ? unit.sources[0] : undefined;
    record.units.set(unit.key, {
      signature: '',
      facts: NO_FACTS,
      shared: NO_FACTS,
      due: `${source ? relativeName(source) : nameOf(unit)} has not passed yet`,
      support,
    });
  }
}

export function forgetOthers(record: TaskRecord, units: Unit[]): boolean {
  const keys = new Set(units.map((unit) => unit.key));
  const gone = [...record.units.keys()].filter((key) => !keys.has(key));
  for (const key of gone) record.units.delete(key);
  return gone.length > 0;
}

/** Why a run of some units does not stand for a run of all, if it does not. */
export function whyIncomplete(record: TaskRecord, result: Attribution): string | undefined {
  if (result.opaque) return `it ${result.opaque}`;
  if (result.together) return result.together;
  const [support] =
    [...result.units].find(([unit, facts]) => facts.support && !record.units.get(unit.key)?.support) ?? [];
  return support && `${nameOf(support)} sets something up for the others`;
}

/** One of `written` that a recorded unit rests on, and that is no longer as it was. */
export function usedByOthers(record: TaskRecord, written: Set<string>): string | undefined {
  const isUpset = (fact: Fact): boolean =>
    fact.aspect !== 'presence' && written.has(fact.subject) && !heldThroughout(fact);
  for (const facts of new Set([...record.units.values()].flatMap((unit) => [unit.facts, unit.shared]))) {
    const used = facts.find(isUpset);
    if (used) return used.subject;
  }
  return undefined;
}

export function commit(record: TaskRecord, result: Attribution, declared: Declared): void {
  record.together = result.together;
  record.opaque = result.opaque;
  if (result.opaque) return record.units.clear();

  const checked = new Map<Fact, Fact>();
  // A file that was saved during the run may have been read in either state.
  const vet = (fact: Fact): Fact => {
    const isSound = (): boolean => fact.aspect === 'output' || result.written.has(fact.subject) || heldThroughout(fact);
    if (!checked.has(fact)) checked.set(fact, isSound() ? fact : { ...fact, value: UNSURE, settled: false });
    return checked.get(fact) as Fact;
  };
  const distinct = (facts: Fact[]): Fact[] =>
    [...new Map(facts.map((fact) => [claimOf(fact), fact])).values()].map(vet);
  const shared = distinct(result.shared);
  for (const [unit, { inputs, outputs, due, support }] of result.units) {
    record.units.set(unit.key, {
      signature: signatureOf(unit, declared),
      facts: distinct(inputs.concat(outputs)),
      shared,
      due,
      support,
    });
  }
}
