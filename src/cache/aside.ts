/**
 * Many builds begin by deleting their outputs, and most of those are then restored. To move the folder aside, and its
 * files back, costs far less than to delete each file and copy it from the cache. To the project, the folder is gone.
 */
import fs from 'node:fs';
import path from 'node:path';
import { digestFile } from '../files/digest';
import { stampOf, statOf } from '../files/stamp';
import { knownDigests } from '../files/state';
import { untraced } from '../trace/hooks/untraced';
import { temporaryIn } from './blobs';

export interface MovedFile {
  /** Where it is now. */
  path: string;
  /** As it was at the first look. Nothing for a file that cannot serve. */
  state?: { digest: string; mode: number };
}

/** By the path that each file had. */
const moved = new Map<string, MovedFile>();
const holders: string[] = [];

/** It follows no link, as one may lead to the sources. It throws where a folder could not have been emptied. */
function filesBelow(folder: string): string[] {
  fs.accessSync(folder, fs.constants.W_OK | fs.constants.X_OK);
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const file = folder + path.sep + entry.name;
    return entry.isDirectory() ? filesBelow(file) : entry.isFile() ? file : [];
  });
}

/** Leaves an empty folder in its place, or all as it was. `scratch` is the cache's folder for temporary files. */
export function moveAside(folder: string, scratch: string): void {
  try {
    // Without that folder, no output has ever been kept, so none will be restored.
    const files = statOf(scratch) && fs.lstatSync(folder).isDirectory() ? filesBelow(folder) : [];
    if (files.length === 0) return;
    const holder = temporaryIn(scratch);
    // The files may hold secrets that only a folder above them has kept from others.
    fs.mkdirSync(holder, 0o700);
    if (holders.push(holder) === 1) process.once('exit', discardAside);
    const place = path.join(holder, 'moved');
    fs.renameSync(folder, place);
    for (const file of files) moved.set(file, { path: place + file.slice(folder.length) });
    fs.mkdirSync(folder);
  } catch {
    // It is on another disk, holds the cache, or is in use. The task deletes it, or reports why it cannot.
  }
}

function stateOf(file: string, now: string): MovedFile['state'] {
  const stats = statOf(now, 'lstatSync');
  // The task would make a new file, with no other name and no other owner.
  if (stats?.nlink !== 1 || stats.uid !== (process.geteuid?.() ?? stats.uid)) return undefined;
  const [stamp, known] = knownDigests.get(file) ?? [];
  try {
    return { digest: known && stamp === stampOf(stats) ? known : digestFile(now, stats.size), mode: stats.mode };
  } catch {
    return undefined;
  }
}

/** What was at `file`, if that has this content. */
export function findAside(file: string, digest: string): MovedFile | undefined {
  const found = moved.get(file);
  return found && (found.state ??= stateOf(file, found.path))?.digest === digest ? found : undefined;
}

/** As `findAside`, for a caller that moves the file away. */
export function takeAside(file: string, digest: string): MovedFile | undefined {
  const found = findAside(file, digest);
  if (found) moved.delete(file);
  return found;
}

/** Deletes what was not moved back. */
export function discardAside(): void {
  process.off('exit', discardAside);
  moved.clear();
  for (const holder of holders.splice(0)) {
    try {
      untraced(() => fs.rmSync(holder, { recursive: true, force: true }));
    } catch {
      // Eviction tries again.
    }
  }
}
