/** What must be watched to notice a change to a build's sources. It goes by folder, so that a new import seldom changes it. */
import path from 'node:path';
import { MISSING } from '../../files/inputs';
import { ancestors, isWithin, packageFolder } from '../../files/paths';
import type { PatternSet } from '../../files/patterns';
import { statOf } from '../../files/stamp';
import type { Selection } from '../observe/types';
import type { BuildIndex } from './build-index';

function isInstalled(file: string): boolean {
  return packageFolder(file) !== undefined || path.basename(file) === 'node_modules';
}

/** Tools look for their settings in every folder up to the top of the disk, and those are busy places. */
function foldersOf({ sources }: BuildIndex, project: string, hasFailed: boolean): Set<string> {
  const folders = new Set<string>();
  for (const [file, inputs] of sources) {
    const folder = path.dirname(file);
    const isAbove = folder !== project && isWithin(folder, project);
    const isNear = hasFailed && folder === path.dirname(project);
    if (path.basename(file) === 'node_modules' || folders.has(folder)) continue;
    if (!isAbove || isNear || (inputs[0]?.value !== MISSING && statOf(file)?.isFile())) folders.add(folder);
  }
  return folders;
}

/** `key` is the same for the same selection. */
export function selectionOf(
  index: BuildIndex,
  extra: string[],
  patterns: PatternSet[],
  hasFailed: boolean,
): Selection & { key: string } {
  const project = process.cwd();
  const folders = foldersOf(index, project, hasFailed);
  for (const file of extra) folders.add(path.dirname(file));
  // A task that searches a folder by itself may take in a new one at any depth.
  const listed = [...index.listings].filter(
    (folder) =>
      !index.generated.has(folder) && !isInstalled(folder) && (folder === project || !isWithin(folder, project)),
  );
  const isBelowListed = (file: string): boolean =>
    !isInstalled(file) &&
    listed.some((folder) => isWithin(folder, file) && !/[\\/]\./.test(path.dirname(file).slice(folder.length)));
  const onTheWay = new Set([...folders, ...listed].flatMap(ancestors));
  return {
    key: JSON.stringify([[...folders].sort(), listed.sort()]),
    roots: [...folders, ...listed, ...patterns.flatMap((set) => set.roots())],
    matches: (file) =>
      folders.has(path.dirname(file)) || isBelowListed(file) || patterns.some((set) => set.matches(file)),
    reaches: (folder) =>
      onTheWay.has(folder) || patterns.some((set) => set.reaches(folder)) || isBelowListed(path.join(folder, 'any')),
  };
}
