/** Says whose each written file is. What a task writes shows whether its units stand alone. */
import path from 'node:path';
import { hasSource, type Unit } from '../grunt/units';
import { ancestors, relativeName } from '../files/paths';
import { FOLDER } from '../trace/facts';
import { statOf } from '../files/stamp';
import type { Observation } from './observe';

export interface Writes {
  /** Each file that it wrote or deleted, other than temporary ones, with its unit where it has just one. */
  files: Map<string, Unit | undefined>;
  /** The folders that it made, with the unit whose output they lie in. */
  folders: Map<string, Unit | undefined>;
  /** All of those, and its temporary files. */
  touched: Set<string>;
  /** Why the units cannot be run apart, if they cannot. */
  together: string | undefined;
}

function groupBy(units: Unit[], keysOf: (unit: Unit) => string[]): Map<string, Unit[]> {
  const groups = new Map<string, Unit[]>();
  for (const unit of units) for (const key of keysOf(unit)) groups.set(key, [...(groups.get(key) ?? []), unit]);
  return groups;
}

/** `out/a.min.js` is a namesake of `out/a.min.js.map`, `out/a.min.map`, and then of `out/a.src.coffee`. */
function stemsOf(file: string): string[] {
  const parts = path.basename(file).split('.');
  return parts.map((_, index) => path.join(path.dirname(file), parts.slice(0, parts.length - index).join('.')));
}

function ownerFinder({ units }: Observation): (file: string) => Unit[] {
  const all = [...units.keys()];
  const isFolderCopy = (unit: Unit): boolean => units.get(unit)?.every((fact) => fact.value === FOLDER) === true;
  const byOutput = groupBy(all, ({ output }) => (output ? [output] : []));
  const byStem = groupBy(all, ({ output }) => (output ? stemsOf(output).slice(0, 2) : []));
  const bySource = groupBy(all, (unit) => (unit.output ? [] : unit.sources));
  return (file) => {
    const holders = ancestors(path.dirname(file)).flatMap((folder) => byOutput.get(folder) ?? []);
    const named =
      byOutput.get(file) ??
      bySource.get(file) ??
      stemsOf(file)
        .map((stem) => byStem.get(stem))
        .find(Boolean) ??
      [];
    // `expand` makes a unit of each folder too. It owns only what no file's unit does.
    const owners = [...named, ...holders.filter((unit) => !isFolderCopy(unit))];
    return owners.length > 0 ? owners : holders.slice(0, 1);
  };
}

/** A file that one unit wrote and a later one read. A unit may read back its own, as for a size report. */
function sharedByReading({ events, units }: Observation, files: Writes['files']): string | undefined {
  const sources = new Set([...units.keys()].flatMap((unit) => unit.sources));
  let writer: Unit | undefined;
  for (const event of events) {
    if (event.kind === 'write') writer = files.get(event.file) ?? writer;
    else if (
      event.kind === 'look' &&
      event.opened &&
      sources.has(event.fact.subject) &&
      !hasSource(writer, event.fact.subject)
    )
      writer = undefined;
    else if (
      event.kind === 'readBack' &&
      files.has(event.file) &&
      (sources.has(event.file) || files.get(event.file) !== writer)
    )
      return event.file;
  }
  return undefined;
}

export function writesOf(observation: Observation): Writes {
  const writes: Writes = { files: new Map(), folders: new Map(), touched: new Set(), together: undefined };
  const changes = observation.events.filter((event) => 'existed' in event);
  const ownersOf = changes.length > 0 ? ownerFinder(observation) : () => [];
  for (const { kind, file, existed } of changes) {
    if (writes.touched.has(file) || (kind === 'mkdir' && existed)) continue;
    writes.touched.add(file);
    if (!existed && !statOf(file, 'lstatSync')) continue;
    const owners = ownersOf(file);
    writes[kind === 'mkdir' ? 'folders' : 'files'].set(file, owners.length === 1 ? owners[0] : undefined);
    if (kind === 'write' && owners.length !== 1)
      writes.together ??= `it writes ${relativeName(file)}, which belongs to no single source`;
  }
  const shared = observation.units.size > 1 ? sharedByReading(observation, writes.files) : undefined;
  if (shared) writes.together ??= `it reads its own output ${relativeName(shared)}`;
  return writes;
}
