/** The watched files as they were last reported. Events only say where to look: a change is a difference from this. */
import type { Stats } from 'node:fs';
import path from 'node:path';
import { ancestors } from '../../files/paths';
import { stateOf } from '../../files/state';
import { entriesOf, isSettled, stampOf, statOf } from '../../files/stamp';
import { foldCase, SYSTEM } from '../../files/system';
import type { Changes } from '../changes';
import type { ChangeKind } from '../types';

/**
 * After `button.js` is renamed to `Button.js`, a disk that ignores case still finds a file under the old name. Where
 * events have named both, only the listing of the folder shows which is gone.
 */
function formerSpellings(files: string[]): Set<string> {
  const spellings = new Map<string, string[]>();
  for (const file of files) spellings.set(foldCase(file), [...(spellings.get(foldCase(file)) ?? []), file]);
  const isListed = (file: string): boolean =>
    entriesOf(path.dirname(file)).some(({ name }) => name === path.basename(file));
  const isFormer = (file: string, others: string[]): boolean =>
    others.some((other) => {
      const [own, theirs] = [ancestors(file), ancestors(other)];
      return own.some((each, index) => !isListed(each) && isListed(theirs[index] ?? each));
    });
  return new Set(
    [...spellings.values()].flatMap((names) => (names.length > 1 ? names.filter((file) => isFormer(file, names)) : [])),
  );
}

export class Ledger {
  private readonly entries = new Map<string, string>();

  files(): IterableIterator<string> {
    return this.entries.keys();
  }

  has(file: string): boolean {
    return this.entries.has(file);
  }

  forget(file: string): void {
    this.entries.delete(file);
  }

  /** A file that has only just been written can be written again under the same stamp, so its content is noted too. */
  note(file: string, stats: Stats): void {
    this.entries.set(file, isSettled(stats) ? stampOf(stats) : `${stampOf(stats)}|${stateOf(file).digest}`);
  }

  differs(file: string, stats: Stats | undefined): boolean {
    const [stamp, content] = this.entries.get(file)?.split('|') ?? [];
    if (!stats?.isFile()) return stamp !== undefined;
    if (stamp !== stampOf(stats)) return true;
    if (content === undefined) return false;
    const isOld = isSettled(stats);
    if (content !== stateOf(file).digest) return true;
    if (isOld) this.entries.set(file, stamp);
    return false;
  }

  filesBelow(folders: ReadonlySet<string>): string[] {
    const verdicts = new Map<string, boolean>();
    const isBelow = (folder: string): boolean => {
      if (!verdicts.has(folder))
        verdicts.set(
          folder,
          ancestors(folder).some((each) => folders.has(each)),
        );
      return verdicts.get(folder) === true;
    };
    return folders.size > 0 ? [...this.entries.keys()].filter((file) => isBelow(path.dirname(file))) : [];
  }

  /** Whether the file is gone or empty, as it is for a moment in many editors' way of saving. */
  looksUnfinished(file: string): boolean {
    const stats = statOf(file);
    return stats ? stats.size === 0 && stats.isFile() : this.has(file);
  }

  /** Compares `files` with the disk, and takes on their present state. */
  reconcile(files: string[]): Changes {
    const changes = new Map<string, ChangeKind>();
    const renamed = SYSTEM.ignoresCase ? formerSpellings(files) : undefined;
    for (const file of files) {
      const stats = renamed?.has(file) ? undefined : statOf(file);
      if (!this.differs(file, stats)) continue;
      const kindIfThere = this.has(file) ? 'changed' : 'added';
      changes.set(file, stats?.isFile() ? kindIfThere : 'deleted');
      if (stats?.isFile()) this.note(file, stats);
      else this.forget(file);
    }
    return changes;
  }
}
