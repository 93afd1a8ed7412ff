/** Says what of a run's output is repeated when a unit does not run. */
import path from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { Root } from '../../files/root';
import type { Print } from '../../trace/events';
import type { Unit } from '../../units/types';
import type { Profile } from '../config/policy';
import { groupBy } from './owners';
import type { TaskRun } from './task-run';

const ESCAPE = String.fromCharCode(27);
/** A progress bar goes back to the start of its line. Only what it drew last is still on the screen. */
const OVERDRAWN = new RegExp(`^[^\\n]*(?:\\r(?!\\n)|${ESCAPE}\\[[01]?G)`, 'gm');
const MOVES_CURSOR = new RegExp(`\\r(?!\\n)|[\\b]|${ESCAPE}\\[[\\d;?]*[A-Za-ln-z]`, 'g');

/** Gives the prints of some of the run's units, in the order in which they came. */
type PrintFinder = (some: Unit[]) => Print[];

/** Gives the units whose sources or outputs a text names. */
function namedIn(units: Unit[]): (text: string) => Unit[] {
  const byFile = groupBy(units, ({ sources, output }) => (output ? [...sources, output] : sources));
  return (text) => {
    const words = stripVTControlCharacters(text).match(/(?:\b[A-Z]:)?[^\s"'`:(),]+(?<!\.)/g) ?? [];
    return words.flatMap((word) => byFile.get(path.resolve(word)) ?? []);
  };
}

export function storedPrint(root: Root, { stream, text, isCommon }: Print): Print {
  return {
    stream,
    text: root.hide(text),
    ...(process[stream].isTTY && { onTerminal: true }),
    ...(isCommon && { isCommon }),
  };
}

/** A warning that names files is their units', and any other is everyone's. */
function sortWarnings(root: Root, { events, units }: TaskRun): PrintFinder {
  const all = events
    .filter((event) => event.kind === 'print')
    .filter(({ text, isWarning }) => isWarning && text.search(MOVES_CURSOR) === -1);
  const warnings = [...new Map(all.map((event) => [event.text, event])).values()];
  if (warnings.length === 0) return () => [];
  const ownersOf = namedIn([...units.keys()]);
  const owners = warnings.map(({ text }) => ownersOf(text));
  const indexes = groupBy([...warnings.keys()], (index): (Unit | undefined)[] =>
    owners[index]?.length ? owners[index] : [undefined],
  );
  const stored = warnings.map((warning) => storedPrint(root, warning));
  return (some) => {
    const chosen = new Set([undefined, ...some].flatMap((unit) => indexes.get(unit) ?? []));
    return [...chosen].sort((a, b) => a - b).flatMap((index) => stored[index] ?? []);
  };
}

/** Each piece goes to the unit that it names, or else to the one that the task was last seen to work on. */
function sortPrints(root: Root, { events, units }: TaskRun, isSplit: boolean): PrintFinder {
  const all = isSplit ? [...units.keys()] : [];
  const [ownersOf, bySource] = [namedIn(all), groupBy(all, (unit) => unit.sources)];
  const pieces: (Print & { owner: Unit | undefined })[] = [];
  let current: Unit | undefined;
  for (const event of events) {
    if (event.kind === 'look' && event.opened) current = bySource.get(event.input.subject)?.[0] ?? current;
    if (event.kind !== 'print') continue;
    // A linter's formatter writes the findings of all files at once.
    for (const text of isSplit ? event.text.split(/(?<=\n)/) : [event.text]) {
      const named = new Set(isSplit ? ownersOf(text) : []);
      if (named.size === 1) [current] = named;
      const [owner, isCommon] = [current ?? all[0], isSplit && (!current || named.size > 1)];
      const last = pieces.at(-1);
      if (last?.stream === event.stream && last.owner === owner && last.isCommon === isCommon) last.text += text;
      else pieces.push({ stream: event.stream, text, owner, isCommon });
    }
  }
  const byOwner = groupBy(pieces, (piece) => [piece.owner]);
  return (some) =>
    (isSplit ? some.flatMap((unit) => byOwner.get(unit) ?? []) : pieces).map((piece) =>
      storedPrint(root, { ...piece, text: piece.text.replace(OVERDRAWN, '').replace(MOVES_CURSOR, '') }),
    );
}

export function printFinder({ root, policy }: Profile, seen: TaskRun, isSplit: boolean): PrintFinder {
  if (policy.repeatsAllPrints) return sortPrints(root, seen, isSplit);
  // A linter's findings need not say "warning". They begin where it first names one of its sources.
  const units = [...seen.units.keys()];
  const ownersOf = units.some(({ output, folder }) => output ?? folder) ? undefined : namedIn(units);
  const first = ownersOf
    ? seen.events.findIndex((event) => event.kind === 'print' && ownersOf(event.text).length > 0)
    : -1;
  if (first === -1) return sortWarnings(root, seen);
  const events = seen.events.filter((event, index) => event.kind === 'print' && (index >= first || event.isWarning));
  return sortPrints(root, { ...seen, events }, isSplit);
}
