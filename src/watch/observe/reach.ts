/** Where a scan begins, and which folders it enters. */
import path from 'node:path';
import { ancestors, isWithin } from '../../files/paths';
import { realPathOf, statOf } from '../../files/stamp';
import type { Selection } from './types';

/** A root may be missing, or be removed and made again, so the watch begins above it. */
export function anchorsOf(roots: string[], project: string): string[] {
  const anchors = new Set(
    roots.map((root) => {
      if (isWithin(project, root)) return project;
      return ancestors(path.dirname(root)).find((folder) => statOf(folder)?.isDirectory()) ?? root;
    }),
  );
  return [...anchors].filter(
    (anchor) =>
      !ancestors(anchor)
        .slice(1)
        .some((above) => anchors.has(above)),
  );
}

export function enters(selection: Selection, folder: string, isLink: boolean): boolean {
  if (!selection.reaches(folder)) return false;
  const isCycle = isLink && isWithin(realPathOf(folder) ?? folder, realPathOf(path.dirname(folder)) ?? folder);
  return !isCycle || selection.roots.some((root) => isWithin(folder, root));
}
