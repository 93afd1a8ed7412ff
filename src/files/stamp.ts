/** What `stat` can prove about a file without reading it. */
import fs from 'node:fs';
import path from 'node:path';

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

/** Passed on in the environment, so that child processes need not measure it again. */
const SKEW_VARIABLE = 'GRUNT_SIMPLEBUILD_CLOCK_SKEW';
/** How far the file system's clock is ahead of this process's, as in a virtual machine's shared folder. */
let skewMs = Number(process.env[SKEW_VARIABLE]) || 0;

let isMeasured = skewMs !== 0;

/** Measures that with a file in `folder`. A difference that coarse file times would explain is left at 0. */
export function measureClockSkew(folder: string): void {
  if (isMeasured) return;
  isMeasured = true;
  const probe = path.join(folder, `.clock-${process.pid}`);
  try {
    const before = Date.now();
    fs.writeFileSync(probe, '');
    const [after, stamped] = [Date.now(), fs.statSync(probe).ctimeMs];
    fs.rmSync(probe);
    if (stamped <= after + CLOCK_TICK_MS && stamped >= before - COARSE_TICK_MS) return;
    // The smallest that fits, so that a save in mid-run is never taken for an earlier one.
    process.env[SKEW_VARIABLE] = String((skewMs = stamped - after));
  } catch {
    // Where nothing can be written, nothing can be recorded either.
  }
}

/** When the file last changed, by this process's clock. */
export function changeTimeOf(stats: fs.Stats | undefined): number | undefined {
  return stats && stats.ctimeMs - skewMs;
}

/** A file written in the current tick can be written again without its stamp changing. */
export function isSettled(stats: fs.Stats): boolean {
  return Date.now() - (stats.ctimeMs - skewMs) > (stats.ctimeMs % 1000 === 0 ? COARSE_TICK_MS : CLOCK_TICK_MS);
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

/** A time that is copied from one file to another is rounded to a millisecond. */
export function hasSameTime(first: number | undefined, second: number | undefined): boolean {
  return Math.abs((first ?? NaN) - (second ?? NaN)) <= 1;
}
