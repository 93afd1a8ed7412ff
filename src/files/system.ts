/** All that differs between Linux, macOS and Windows. */
import fs from 'node:fs';
import path from 'node:path';
import { codeOf } from '../text/words';

export interface System {
  path: path.PlatformPath;
  /** `App.js` and `app.js` are one file, as on the usual disks of macOS and Windows. */
  ignoresCase: boolean;
  /** Glob reads `\` as a separator, and never as an escape. */
  hasBackslashPaths: boolean;
  /** It has signals, process groups and job control. */
  isPosix: boolean;
  /** It lists processes, with their environment, in `/proc`. */
  hasProc: boolean;
  /** A file's event is queued before the write returns, and each folder has a watch of its own. */
  hasInotify: boolean;
}

export function systemOf(platform: NodeJS.Platform): System {
  return {
    path: platform === 'win32' ? path.win32 : path.posix,
    ignoresCase: platform === 'win32' || platform === 'darwin',
    hasBackslashPaths: platform === 'win32',
    isPosix: platform !== 'win32',
    hasProc: platform === 'linux',
    hasInotify: platform === 'linux',
  };
}

export const SYSTEM = systemOf(process.platform);

/** The same for two spellings of one name. */
export function foldCase(name: string, system: System = SYSTEM): string {
  return system.ignoresCase ? name.toLowerCase() : name;
}

/** A name or a pattern with `/` as its separator. */
export function withSlashes(text: string, system: System = SYSTEM): string {
  return system.hasBackslashPaths ? text.replaceAll('\\', '/') : text;
}

/** Windows hands its system calls the long form of a path, `\\?\C:\` or `\\?\UNC\`. */
export function withoutLongPrefix(file: string): string {
  return SYSTEM.hasBackslashPaths ? file.replace(/^\\\\\?\\UNC\\/, '\\\\').replace(/^\\\\\?\\/, '') : file;
}

/** Paths that stand for the system's state, and not for files. */
export function isDevice(file: string): boolean {
  return /^(?:\/(?:proc|sys|dev(?!\/shm))\/|\\\\\.\\)/.test(file);
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

const RENAME_PATIENCE_MS = 2000;

/** On Windows a rename fails for as long as a virus scanner or an indexer has either file open, so it is tried again. */
export function renameOver(from: string, to: string, system: System = SYSTEM): void {
  for (let [waitMs, waited] = [10, 0]; ; waited += waitMs, waitMs = Math.min(waitMs * 2, 200)) {
    try {
      return fs.renameSync(from, to);
    } catch (error) {
      if (system.isPosix || !['EPERM', 'EACCES', 'EBUSY'].includes(codeOf(error) ?? '') || waited > RENAME_PATIENCE_MS)
        throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, waitMs);
    }
  }
}
