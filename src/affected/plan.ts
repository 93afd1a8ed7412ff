/** Decides which units are due, and why. */
import type { Unit } from '../grunt/units';
import { relativeName } from '../files/paths';
import { digest } from '../trace/facts';
import type { Declared } from './config';
import type { TaskRecord, UnitRecord } from './record';
import type { World } from './world';

/** Why each due unit is due, in the task's own order. The reason is empty for one that only the others need. */
export type Plan = Map<Unit, string>;

export type DeclaredInputs = Pick<Declared, 'inputsOf'>;

export function inputsOf(unit: Unit, declared: DeclaredInputs): string[] {
  return declared.inputsOf ? unit.sources.flatMap(declared.inputsOf) : [];
}

export function signatureOf(unit: Unit, declared: DeclaredInputs): string {
  const paths = [...unit.sources, ...inputsOf(unit, declared)].join('\0');
  // The key of a lone source says it all, and most units are such.
  return unit.output === undefined && !declared.inputsOf ? '' : digest(paths);
}

export function nameOf(unit: Unit): string {
  return relativeName(unit.output ?? unit.sources[0] ?? '');
}

function reasonFor(
  unit: Unit,
  past: UnitRecord | undefined,
  declared: DeclaredInputs,
  world: World,
): string | undefined {
  if (!past) return `${relativeName(unit.sources[0] ?? unit.output ?? '')} is new`;
  const change = past.due ?? world.firstChange(past.facts) ?? world.firstChange(past.shared);
  if (change !== undefined || past.signature === signatureOf(unit, declared)) return change;
  const known = new Set([...past.facts, ...past.shared].map((fact) => fact.subject));
  const added = unit.sources.find((source) => !known.has(source));
  return added ? `${relativeName(added)} was added` : `the sources of ${nameOf(unit)} changed`;
}

export function planAll(units: Unit[], reason: string): Plan {
  return new Map(units.map((unit) => [unit, reason]));
}

/** Only `suspects` are checked, where it is known that nothing else can have changed. */
export function planRun(
  record: TaskRecord,
  units: Unit[],
  suspects: Unit[],
  declared: DeclaredInputs,
  world: World,
): Plan {
  if (record.opaque) return planAll(units, `runs whole: it ${record.opaque}`);
  const plan: Plan = new Map();
  for (const unit of suspects) {
    const reason = reasonFor(unit, record.units.get(unit.key), declared, world);
    if (reason !== undefined) plan.set(unit, reason);
  }
  if (record.together) {
    const [reason = record.units.size === units.length ? undefined : 'a source was removed'] = plan.values();
    return reason === undefined
      ? plan
      : planAll(units, units.length > 1 ? `${reason}; runs whole: ${record.together}` : reason);
  }
  const isSupport = (unit: Unit): boolean => record.units.get(unit.key)?.support === true;
  if (plan.size === 0) return plan;
  return new Map(
    suspects.filter((unit) => plan.has(unit) || isSupport(unit)).map((unit) => [unit, plan.get(unit) ?? '']),
  );
}
