/** Says whose a written file is, from its name. */
import path from 'node:path';
import { FOLDER } from '../../files/inputs';
import { addAncestors, ancestors } from '../../files/paths';
import { placesOfOutput, type Unit } from '../../units/types';
import type { TaskRun } from './task-run';
import type { Writes, Written } from './writes';

/** The file's unit, where it has just one. */
export type OwnerFinder = (file: string) => Unit | undefined;

export function groupBy<Item, Key>(items: Item[], keysOf: (item: Item) => Key[]): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) for (const key of keysOf(item)) if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  return groups;
}

/** `out/a.min.js` is a namesake of `out/a.min.js.map`, `out/a.min.map`, and then of `out/a.src.coffee`. */
function stemsOf(file: string): string[] {
  const parts = path.basename(file).split('.');
  return parts.map((_, index) => path.join(path.dirname(file), parts.slice(0, parts.length - index).join('.')));
}

export function ownerFinder({ units }: TaskRun): OwnerFinder {
  const all = [...units.keys()];
  const namesOf = (unit: Unit): string[] => ((unit.output ?? unit.folder) ? placesOfOutput(unit) : unit.sources);
  const isFolderCopy = (unit: Unit): boolean => units.get(unit)?.every((input) => input.value === FOLDER) === true;
  const byName = groupBy(all, namesOf);
  const only = (owners: Unit[] | undefined): Unit | undefined => (owners?.length === 1 ? owners[0] : undefined);
  let byStem: Map<string, Unit[]> | undefined;

  return (file) => {
    if (byName.has(file)) return only(byName.get(file));
    const stems = (byStem ??= groupBy(all, (unit) => [
      ...new Set(namesOf(unit).flatMap((name) => stemsOf(name).slice(0, 2))),
    ]));
    const named =
      stemsOf(file)
        .map((stem) => stems.get(stem))
        .find(Boolean) ?? [];
    const holders = ancestors(path.dirname(file)).flatMap((folder) => byName.get(folder) ?? []);
    // `expand` makes a unit of each folder too. It owns only what no file's unit does.
    const owners = [...named, ...holders.filter((unit) => !isFolderCopy(unit))];
    return owners.length > 0 ? only(owners) : holders[0];
  };
}

/** Gives each output to its unit. The second list has those that have none. */
export function sortOutputs(writes: Writes, ownerOf: OwnerFinder): [Map<Unit, Written[]>, Written[]] {
  const [owned, unowned] = [new Map<Unit, Written[]>(), [] as Written[]];
  const onTheWay = new Map<string, Written>();
  for (const [file, written] of writes.files) {
    const { output } = written;
    if (!output) continue;
    const owner = ownerOf(file);
    if (output.kind === 'folder' && writes.folders.has(file) && owner?.output !== file) {
      // A restore makes ordinary folders on the way to a file by itself.
      if (written.setsMode || (output.createMode ?? 0o777) !== 0o777) onTheWay.set(file, written);
    } else if (!owner) unowned.push(written);
    else if (!owned.get(owner)?.push(written)) owned.set(owner, [written]);
  }
  // Any other such folder is an output of the units that write below it. Giving it to all would be quadratic.
  const addFolders = (list: Written[]): void => {
    const folders = new Set<string>();
    for (const { output } of list) if (output) addAncestors(folders, output.file);
    for (const folder of [...folders].sort()) {
      const written = onTheWay.get(folder);
      if (written) list.push(written);
    }
  };
  if (onTheWay.size > 0) [...owned.values(), unowned].forEach(addFolders);
  return [owned, unowned];
}
