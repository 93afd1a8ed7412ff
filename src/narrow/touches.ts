/** Sees what one step of a narrowed run writes and deletes. */
import path from 'node:path';
import { ancestors, relativeName } from '../files/paths';
import { isTemporary, Root } from '../files/root';
import { entriesOf, stampOf, statOf } from '../files/stamp';
import type { Reason } from '../text/reasons';
import { tapEscapes } from '../trace/escape-tap';
import { tapFiles, type FileOperation } from '../trace/files/file-tap';
import { releaseAll } from '../trace/hooks/override';
import { placesOfOutput, type Target, type Unit } from '../units/types';

export interface Touches {
  /** The files that it has written or deleted. Folders that it made, and scratch files that are gone again, are left out. */
  files: Set<string>;
  /** Those of them to which it has only appended. */
  appended: Set<string>;
  /** It has started a program, which may have written anything. */
  hasEscaped: boolean;
}

const stampAt = (file: string): string => stampOf(statOf(file, 'lstatSync'));

/** A folder stands for the files in it. */
function filesAt(places: string[]): string[] {
  return places.flatMap((place) =>
    statOf(place)?.isDirectory() ? entriesOf(place).map(({ name }) => path.join(place, name)) : place,
  );
}

/**
 * Starts the taps. The function that it gives ends them. No tap sees another program write, so before the first one
 * starts, this takes the stamps of the `placesAtRisk`.
 */
export function tapTouches(placesAtRisk: () => string[]): () => Touches {
  const existed = new Map<string, boolean>();
  const appended = new Set<string>();
  let atRisk: { places: string[]; stamps: Map<string, string> } | undefined;

  const onChange = (operation: FileOperation, file: string): void => {
    if (operation === 'mkdir' || operation === 'temp') return;
    if (operation !== 'append') appended.delete(file);
    else if (!existed.has(file)) appended.add(file);
    if (!existed.has(file)) existed.set(file, statOf(file, 'lstatSync') !== undefined);
  };
  const onEscape = ({ kind }: Reason): void => {
    if (atRisk || (kind !== 'child-process' && kind !== 'worker')) return;
    const places = placesAtRisk();
    atRisk = { places, stamps: new Map(filesAt(places).map((file) => [file, stampAt(file)])) };
  };
  const release = releaseAll([tapFiles(onChange, { changesOnly: true }), tapEscapes(onEscape)]);

  return () => {
    release();
    const seen = [...existed].flatMap(([file, wasThere]) => (wasThere || statOf(file, 'lstatSync') ? file : []));
    const { places = [], stamps = new Map<string, string>() } = atRisk ?? {};
    const unseen = [...stamps.keys(), ...filesAt(places)].filter((file) => stampAt(file) !== (stamps.get(file) ?? ''));
    const files = new Set([...seen, ...unseen].filter((file) => !statOf(file)?.isDirectory()));
    return { files, appended, hasEscaped: atRisk !== undefined };
  };
}

const stemOf = (file: string): string => path.basename(file).replace(/(?<=.)\..*/, '');

/** Tools keep caches for themselves, in the project too. */
const isScratch = (file: string): boolean =>
  /(?:^|\/)\.[^/]*cache[^/]*(?:\/|$)/i.test(relativeName(file)) || (isTemporary(file) && !new Root().holds(file));

/** A file that the run of `units` has touched, although it belongs to other units or to all of them. */
export function foreignTouch(target: Target, units: Unit[], { files, appended }: Touches): string | undefined {
  const keys = new Set(units.map(({ key }) => key));
  const own = new Set(units.flatMap((unit) => [...unit.sources, ...placesOfOutput(unit)]));
  const stems = new Set([...own].map(stemOf));
  const isOwn = (file: string): boolean => {
    if (own.has(file) || isScratch(file)) return true;
    const others = [...target.unitsWriting([file]), ...target.unitsOf([file])].filter(({ key }) => !keys.has(key));
    if (others.length > 0) return false;
    // Appending to a log loses nothing. A source map, or an output that only the task can name, has its source's name.
    const isInOwnFolder = ancestors(file).some((folder) => own.has(folder));
    return appended.has(file) || isInOwnFolder || stems.has(stemOf(file));
  };
  return [...files].find((file) => !isOwn(file));
}
