/** A part is what one cache entry is about: one unit, or all the units of a target that cannot be split. */
import { WHOLE } from '../cache/record';
import { digest } from '../files/digest';
import { relativeName } from '../files/paths';
import type { Root } from '../files/root';
import { because, type Reason } from '../text/reasons';
import type { Unit } from '../units/types';
import type { Declared } from './config/declared';

export interface Part {
  key: string;
  units: Unit[];
}

export function unitKey(root: Root, unit: Unit): string {
  return root.hide(unit.key);
}

export function partOf(root: Root, unit: Unit): Part {
  return { key: unitKey(root, unit), units: [unit] };
}

export function wholeOf(units: Unit[]): Part {
  return { key: WHOLE, units };
}

/** A target that names no files counts as one unit. */
export function sizeOf(parts: Part[]): number {
  return parts.reduce((sum, { units }) => sum + Math.max(units.length, 1), 0);
}

export function declaredInputsOf(unit: Unit, { inputsOf }: Declared): string[] {
  return inputsOf ? unit.sources.flatMap(inputsOf) : [];
}

/** Stands for the part's list of sources. A source that is added or removed changes no input that an entry has. */
export function signatureOf({ key, units }: Part, root: Root, declared: Declared): string {
  const names = units.flatMap((unit) => [
    ...(key === WHOLE ? [unit.key] : []),
    ...unit.names,
    ...declaredInputsOf(unit, declared),
  ]);
  const text = root.hide(names.join('\0'));
  return names.length === 1 ? text : digest(text);
}

export function nameOf({ key, units: [unit] }: Part): string {
  return key === WHOLE || !unit ? 'the whole target' : relativeName(unit.output ?? unit.sources[0] ?? '');
}

/** Its source, where it has just one. */
export function sourceNameOf(part: Part): string {
  const [source, other] = part.units.length === 1 ? (part.units[0]?.sources ?? []) : [];
  return source && !other ? relativeName(source) : nameOf(part);
}

export function notPassed(part: Part): Reason {
  return because('not-passed', sourceNameOf(part));
}
