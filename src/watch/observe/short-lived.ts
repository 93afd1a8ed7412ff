/**
 * Notices folders that were gone again before they could be scanned. A task may have seen files in them.
 * Of a folder that stays longer, the scan names the files, and only those count.
 */
import path from 'node:path';
import { statOf } from '../../files/stamp';

/** A new folder has been scanned by then. */
const SCAN_MS = 50;

export class ShortLivedFolders {
  private readonly births = new Map<string, number>();
  /** How often a name came or went while there was no chance to see what it was. */
  private readonly unseen = new Map<string, number>();

  /** Takes an event at a path that could be a folder. Returns whether the path is of interest. */
  note(name: string, isEntryEvent: boolean): boolean {
    if (isEntryEvent && statOf(name)?.isDirectory()) this.births.set(name, this.births.get(name) ?? Date.now());
    if (this.births.has(name)) return true;
    if (path.extname(name) !== '') return false;
    // Only a file has content that changes.
    this.unseen.set(name, isEntryEvent ? (this.unseen.get(name) ?? 0) + 1 : -Infinity);
    return true;
  }

  /** Those that are gone, and the earliest time at which one may have been new. */
  take(burstStart: number): { folders: string[]; since: number } {
    for (const [name, bornAt] of this.births) if (burstStart - bornAt > SCAN_MS) this.births.delete(name);
    const cameAndWent = [...this.unseen].filter(([, events]) => events > 1).map(([name]) => name);
    const folders = [...new Set([...this.births.keys(), ...cameAndWent])].filter((name) => !statOf(name, 'lstatSync'));
    const since = Math.min(burstStart, ...folders.map((name) => this.births.get(name) ?? Infinity));
    for (const name of folders) this.births.delete(name);
    this.unseen.clear();
    return { folders, since };
  }
}
