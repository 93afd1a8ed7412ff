/** Sorts what a task looked at beyond each unit's own sources, and says by whom where the order shows it. */
import path from 'node:path';
import { hasSource, type Unit } from '../grunt/units';
import { ancestors } from '../files/paths';
import { FOLDER, MISSING, type Fact } from '../trace/facts';
import type { Observation } from './observe';
import type { Writes } from './writes';

export interface Reads {
  /** Everything that it looked at, but for a unit's first look at its own sources. */
  foreign: Set<Fact>;
  /** Those of them that a source may have pulled in, as opposed to settings. */
  includes: Set<Fact>;
  /** Those of them that it looked at outside any unit's turn. */
  common: Set<Fact>;
  /** The sources that it opened. */
  opened: Set<string>;
  /** What it looked at for each unit, where it finished one unit before it began the next. */
  turns: Map<Unit, Set<Fact>> | undefined;
}

/** Tools treat files of one kind alike: they read them all afresh, or keep them all in memory. */
export function kindOf({ aspect, subject, value }: Fact): string {
  const name = path.basename(subject);
  const type = aspect === 'listing' ? '' : isSetting(subject) ? name : path.extname(name);
  return `${value === MISSING ? MISSING : aspect} ${type}`;
}

export function isSetting(file: string): boolean {
  return /^\.|^package\.json$|^[jt]sconfig\b|\.config\.\w+$/.test(path.basename(file));
}

/** The unit whose turn each event falls in. A turn ends with the unit's last write. */
function turnsByEvent({ events }: Observation, writes: Writes): (Unit | undefined)[] | undefined {
  const turns = new Array<Unit | undefined>(events.length);
  const finished = new Set<Unit | undefined>();
  let unit: Unit | undefined;
  for (let index = events.length - 1; index >= 0; index--) {
    const event = events[index];
    const writer = event?.kind === 'write' ? writes.files.get(event.file) : undefined;
    if (writer && writer !== unit) {
      if (finished.has(writer)) return undefined;
      finished.add((unit = writer));
    }
    turns[index] = unit;
  }
  const readInTurn = new Set(
    turns.filter((each, index) => {
      const event = events[index];
      return event?.kind === 'look' && event.opened && hasSource(each, event.fact.subject);
    }),
  );
  return finished.size > 0 && readInTurn.size === finished.size ? turns : undefined;
}

export function readsOf(observation: Observation, writes: Writes): Reads {
  const units = [...observation.units.keys()];
  const uses = new Map<string, number>();
  for (const source of units.flatMap((unit) => unit.sources)) uses.set(source, (uses.get(source) ?? 0) + 1);
  const outputs = new Set(units.flatMap((unit) => unit.output ?? []));
  const folders = new Set([...uses.keys(), ...outputs, ...writes.touched].map((file) => path.dirname(file)));
  const onTheWay = new Set([...folders].flatMap(ancestors));
  const turnAt = units.length > 1 ? turnsByEvent(observation, writes) : undefined;
  const reads: Reads = {
    foreign: new Set(),
    includes: new Set(),
    common: new Set(),
    opened: new Set(),
    turns: turnAt && new Map(),
  };
  // A task may look at a unit's sources once more after its last write, before it opens those of the next.
  let begun: Unit | undefined;

  observation.events.forEach((event, index) => {
    if (event.kind !== 'look') return;
    const { fact, opened } = event;
    const { subject } = fact;
    const turn = reads.opened.size > 0 ? turnAt?.[index] : undefined;
    const left = uses.get(subject);
    if (left !== undefined && fact.aspect !== 'listing') {
      if (opened) {
        reads.opened.add(subject);
        uses.set(subject, left - 1);
        if (hasSource(turnAt?.[index], subject)) begun = turnAt?.[index];
      }
      // Without turns, a source is someone else's once it has been opened more often than it is listed.
      const isOwn =
        units.length === 1 ||
        (turnAt ? !turn || hasSource(turn, subject) || hasSource(begun, subject) : !opened || left > 0);
      if (isOwn && !(isSetting(subject) && opened && left <= 0)) return;
    } else if (fact.aspect !== 'listing') {
      const isOwnOutput =
        outputs.has(subject) && (units.length === 1 || turn?.output === subject || fact.value === MISSING);
      const isPreparation = !opened && (outputs.has(subject) || writes.touched.has(subject));
      if (isOwnOutput || isPreparation || onTheWay.has(subject)) return;
    }
    reads.foreign.add(fact);
    if (!turn) reads.common.add(fact);
    // What it reads before any source is for all of them.
    if (reads.opened.size === 0 || isSetting(subject)) return;
    if (opened && fact.value !== MISSING && fact.value !== FOLDER) reads.includes.add(fact);
    if (turn) reads.turns?.set(turn, (reads.turns.get(turn) ?? new Set()).add(fact));
  });
  return reads;
}
