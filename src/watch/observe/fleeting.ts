/**
 * Notices folders that came and went. The files in a new folder are known only once it has been scanned, and a task
 * may have seen them before that.
 */
import path from 'node:path';
import { statOf } from '../../trace/stamp';

/** Time enough for a new folder to be scanned and watched. */
export const NEW_FOLDER_MS = 1500;

export class FleetingFolders {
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

  /** Those that are gone, among them any of `touched`, and the earliest time at which one may have been new. */
  take(touched: Iterable<string>): { folders: string[]; since: number } {
    const candidates = new Set([
      ...touched,
      ...this.births.keys(),
      ...[...this.unseen].filter(([, events]) => events > 1).map(([name]) => name),
    ]);
    const folders = new Set([...candidates].filter((name) => !statOf(name, 'lstatSync')));
    let since = Infinity;
    for (const [name, bornAt] of this.births) {
      if (folders.has(name)) since = Math.min(since, bornAt);
      if (folders.has(name) || Date.now() - bornAt > NEW_FOLDER_MS) this.births.delete(name);
    }
    this.unseen.clear();
    return { folders: [...folders], since };
  }
}
