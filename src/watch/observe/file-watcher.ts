/** Turns file system events into batches of real changes, and rescans whenever events may have been lost. */
import fs, { type Stats } from 'node:fs';
import path from 'node:path';
import { CLOCK_TICK_MS, statOf } from '../../files/stamp';
import { SYSTEM } from '../../files/system';
import type { Changes } from '../changes';
import { Journal } from './journal';
import { Ledger } from './ledger';
import { QuietTimer } from './quiet';
import { ShortLivedFolders } from './short-lived';
import type { Selection, Tree, TreeListener } from './types';

/** What a stretch of events came to. */
export interface Observed {
  changes: Changes;
  /** Files and folders that came and went within it. They changed nothing, unless a task was looking. */
  shortLived: { files: string[]; folders: string[] };
  since: number;
}

/** For a file that is gone or empty: time for the rest of the save. */
const UNFINISHED_MS = 40;
/** Time enough for a new folder to be watched, even on a busy machine. */
const NEW_FOLDER_MS = 1500;

/** Node drops the notice of an overflow, so a turn that delivers a good part of the queue's size is taken for one. */
function overflowThreshold(): number {
  try {
    return Number(fs.readFileSync('/proc/sys/fs/inotify/max_queued_events', 'utf8')) / 4;
  } catch {
    return 1000;
  }
}

export class FileWatcher {
  readonly ledger = new Ledger();
  readonly journal = new Journal((folder) => this.covers(folder));
  private tree: Tree | undefined;
  private readonly dirty = new Set<string>();
  private readonly dirtyFolders = new Set<string>();
  private readonly shortLived = new ShortLivedFolders();
  private since: number | undefined;
  private readonly quiet = new QuietTimer(() => this.onQuiet());
  private readonly threshold = overflowThreshold();
  private eventsThisTurn = 0;
  private needsRescan = false;
  private hasWaited = false;
  private scans = 0;
  private lastScan: Promise<void> = Promise.resolve();
  private selection: Selection = { roots: [], matches: () => false, reaches: () => false };
  private readonly project = process.cwd();
  private isClosed = false;

  constructor(
    private readonly poll: number | undefined,
    private readonly onObserved: (observed: Observed) => void,
    private readonly onError: (error: Error) => void,
  ) {}

  folders(): Iterable<string> {
    return this.tree?.folders.keys() ?? [];
  }

  /** Resolves once a save would be seen. Files that only the new selection matches are no change. */
  watch(selection?: Selection): Promise<void> {
    this.scans++;
    this.lastScan = this.lastScan
      .then(() => this.scan(selection ?? this.selection))
      .finally(() => {
        if (--this.scans === 0 && !this.isClosed) this.quiet.poke(0);
      });
    return this.lastScan;
  }

  close(): Promise<void> | undefined {
    this.isClosed = true;
    this.quiet.stop();
    return this.tree?.close();
  }

  private async scan(selection: Selection): Promise<void> {
    // Closed first: chokidar shares handles between watchers, and would keep one to a folder that is gone.
    await this.tree?.close();
    // On Node 20, `require` of an ES package goes around the loader of Yarn's Plug'n'Play, and misses its dependencies.
    if (process.versions.pnp) await import('chokidar');
    if (this.isClosed) return;
    const previous = this.selection;
    const isFirst = this.tree === undefined;
    const unseen = new Set(this.ledger.files());
    // Where the patterns have changed, the user may already be saving the files that they add.
    const baselineEnd = isFirst ? Infinity : Date.now() - CLOCK_TICK_MS;
    let isScanning = true;
    const sighted = (file: string, stats: Stats): void => {
      if (!isScanning && this.poll === undefined) this.journal.note(file);
      // A poll passes only files that match.
      if (this.poll === undefined && !selection.matches(file)) return;
      unseen.delete(file);
      if (isScanning && !this.ledger.has(file) && !previous.matches(file) && stats.ctimeMs < baselineEnd)
        this.ledger.note(file, stats);
      else if (!this.dirty.has(file) && this.ledger.differs(file, stats)) this.markDirty(file);
    };
    this.selection = selection;
    this.tree = this.openTree(selection, {
      sighted,
      touched: (file, isEntryEvent) => this.onTouch(file, isEntryEvent),
      folderTouched: (folder) => this.onFolder(folder),
      lost: () => this.onLost(),
      failed: this.onError,
    });
    await this.tree.ready;
    isScanning = false;
    this.journal.reset();
    for (const file of unseen) {
      if (selection.matches(file)) this.dirty.add(file);
      else this.ledger.forget(file);
    }
    unseen.clear();
  }

  private openTree(selection: Selection, listener: TreeListener): Tree {
    const { poll, project } = this;
    return poll === undefined
      ? new (require('./native-tree') as typeof import('./native-tree')).NativeTree(selection, project, listener)
      : new (require('./polled-tree') as typeof import('./polled-tree')).PolledTree(selection, project, listener, poll);
  }

  private onLost(): void {
    this.needsRescan = true;
    this.journal.reset();
    this.poke(this.eventsThisTurn + 10);
  }

  private covers(folder: string): boolean {
    const foundAt = this.tree?.folders.get(folder);
    return (
      SYSTEM.hasInotify &&
      this.poll === undefined &&
      this.scans === 0 &&
      foundAt !== undefined &&
      Date.now() - foundAt > NEW_FOLDER_MS
    );
  }

  private markDirty(file: string): void {
    this.dirty.add(file);
    this.poke(this.dirty.size);
  }

  private poke(paths: number): void {
    this.since ??= Date.now();
    this.quiet.poke(paths);
  }

  private onTouch(file: string, isEntryEvent = false): void {
    this.journal.note(file);
    if (this.eventsThisTurn++ === 0) setImmediate(() => (this.eventsThisTurn = 0));
    if (this.eventsThisTurn > this.threshold && this.poll === undefined && !this.needsRescan) this.onLost();
    if (this.needsRescan || this.scans > 0) this.journal.reset();
    const mayBeFolder = this.poll === undefined && !this.ledger.has(file) && this.selection.reaches(file);
    if (mayBeFolder && this.shortLived.note(file, isEntryEvent)) this.poke(this.dirty.size);
    if (this.selection.matches(file)) this.markDirty(file);
  }

  private onFolder(folder: string): void {
    this.journal.reset();
    this.dirtyFolders.add(folder);
    this.onTouch(folder);
    this.poke(this.dirty.size + 10 * this.dirtyFolders.size);
  }

  private onQuiet(): void {
    if (this.scans > 0) return;
    // A folder that is removed and made again often gets its old inode, and chokidar then keeps the dead handle.
    const isReplaced = (folder: string): boolean => statOf(folder)?.isDirectory() === true;
    if (this.needsRescan || [...this.dirtyFolders].some(isReplaced)) {
      this.needsRescan = false;
      this.dirtyFolders.clear();
      this.journal.reset();
      void this.watch().catch(this.onError);
      return;
    }
    const files = [...this.dirty, ...this.ledger.filesBelow(this.dirtyFolders)].filter(
      (file) => this.ledger.has(file) || this.selection.matches(file),
    );
    this.hasWaited = !this.hasWaited && files.some((file) => this.ledger.looksUnfinished(file));
    if (this.hasWaited) return this.quiet.wait(UNFINISHED_MS);

    const { folders, since } = this.shortLived.take(this.since ?? Date.now());
    // Linux reports a folder's own removal as that of an entry with its name: `tmp/tmp`.
    const isEcho = (name: string): boolean => path.basename(name) === path.basename(path.dirname(name));
    const gone = files.filter((file) => !this.ledger.has(file) && !statOf(file, 'lstatSync'));
    const shortLived = {
      files: gone.filter((file) => !this.dirtyFolders.has(file) && !folders.includes(file) && !isEcho(file)),
      folders: folders.filter((folder) => !isEcho(folder)),
    };
    this.since = undefined;
    this.dirty.clear();
    this.dirtyFolders.clear();
    const changes = this.ledger.reconcile(files.sort());
    if (changes.size + shortLived.files.length + shortLived.folders.length > 0)
      this.onObserved({ changes, shortLived, since });
  }
}
