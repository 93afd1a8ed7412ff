/** Says whose each warning of a run is. One that names sources is theirs, and any other is everyone's. */
import path from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { Root } from '../../files/root';
import type { Warning } from '../../trace/events';
import type { Unit } from '../../units/types';
import type { Observation } from './observation';

/** Gives the warnings of some of the run's units, in the order in which they were printed. */
export function sortWarnings(root: Root, { events, units }: Observation): (some: Unit[]) => Warning[] {
  const printed = [
    ...new Map(events.flatMap((event) => (event.kind === 'warning' ? [[event.text, event] as const] : []))).values(),
  ];
  if (printed.length === 0) return () => [];
  const warnings = printed.map(({ stream, text }): Warning => ({ stream, text: root.hide(text) }));
  const bySource = new Map([...units.keys()].flatMap((unit) => unit.sources).map((source) => [source, [] as number[]]));
  const common: number[] = [];
  printed.forEach(({ text }, index) => {
    const words = stripVTControlCharacters(text).match(/(?:\b[A-Z]:)?[^\s"'`:(),]+(?<!\.)/g) ?? [];
    const lists = words.map((word) => bySource.get(path.resolve(word))).filter((list) => list !== undefined);
    for (const list of lists.length > 0 ? lists : [common]) list.push(index);
  });
  return (some) => {
    const indexes = new Set([
      ...common,
      ...some.flatMap((unit) => unit.sources).flatMap((source) => bySource.get(source) ?? []),
    ]);
    return [...indexes].sort((a, b) => a - b).flatMap((index) => warnings[index] ?? []);
  };
}
