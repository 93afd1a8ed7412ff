/** What `stat` can prove about a file without reading it. */
import fs from 'node:fs';

/** File times lag the clock by up to one kernel tick. */
export const CLOCK_TICK_MS = 16;
/** FAT and some network file systems keep whole or even seconds. */
const COARSE_TICK_MS = 2000;

export function statOf(file: string, method: 'statSync' | 'lstatSync' = 'statSync'): fs.Stats | undefined {
  try {
    return fs[method](file, { throwIfNoEntry: false });
  } catch {
    // A link cycle, a path through a file, a name that is too long or a closed folder: there is nothing to read.
    return undefined;
  }
}

export function stampOf(stats: fs.Stats | undefined): string {
  return stats ? `${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}:${stats.ino}` : '';
}

/** A file written in the current tick can be written again without its stamp changing. */
export function isSettled(stats: fs.Stats): boolean {
  return Date.now() - stats.ctimeMs > (stats.ctimeMs % 1000 === 0 ? COARSE_TICK_MS : CLOCK_TICK_MS);
}

export function realPathOf(file: string): string | undefined {
  try {
    return fs.realpathSync.native(file);
  } catch {
    return undefined;
  }
}

/** A folder's entries, or none where it cannot be listed. */
export function entriesOf(folder: string): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** What a symbolic link holds, or nothing for any other path. */
export function linkTargetOf(file: string): string | undefined {
  try {
    return fs.readlinkSync(file);
  } catch {
    return undefined;
  }
}
