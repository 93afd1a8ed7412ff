/**
 * One chokidar watcher over the folders that some pattern reaches.
 *
 * With native events, chokidar is told to ignore every file. It then keeps the folders watched and nothing else,
 * while its scans and raw events still name each file. That halves its memory and skips its throttle.
 */
import fs, { type Stats } from 'node:fs';
import path from 'node:path';
import { watch, type FSWatcher } from 'chokidar';
import { ancestors, segmentsBelow } from '../../text/paths';
import { codeOf } from '../../text/words';
import { statOf } from '../../trace/stamp';

export interface Selection {
  roots: string[];
  matches(file: string): boolean;
  reaches(folder: string): boolean;
}

export interface TreeListener {
  /** A scan passed this file. */
  sighted(file: string, stats: Stats): void;
  /** Something happened at this path. `isEntryEvent` says that it came or went, where that is known. */
  touched(file: string, isEntryEvent?: boolean): void;
  /** A watched folder was removed, moved or replaced. */
  folderTouched(folder: string): void;
  failed(error: Error): void;
}

/** A root may be missing, or be removed and made again, so the watch begins above it. */
function anchorsOf(roots: string[]): string[] {
  const anchors = new Set(
    roots.map((root) => {
      if (segmentsBelow(process.cwd(), root)) return process.cwd();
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

function realPathOf(file: string): string | undefined {
  try {
    return fs.realpathSync(file);
  } catch {
    return undefined;
  }
}

export class Tree {
  /** Each watched folder, with the time at which it was found; 0 for those of the first scan. */
  readonly folders = new Map<string, number>();
  readonly ready: Promise<void>;
  private readonly watcher: FSWatcher;
  private readonly links = new Map<string, { target: string; watcher: fs.FSWatcher }>();
  private readonly anchors: string[];
  private isReady = false;

  constructor(
    private readonly selection: Selection,
    private readonly poll: number | undefined,
    private readonly listener: TreeListener,
  ) {
    this.anchors = anchorsOf(selection.roots);
    this.watcher = watch(this.anchors, {
      // The session holds the process open, and lets go to find out whether a task is stuck.
      persistent: false,
      ignoreInitial: true,
      ignorePermissionErrors: true,
      atomic: false,
      ignored: (file, stats) => !this.admits(path.normalize(file), stats),
      ...(poll !== undefined && { backend: 'polling', pollingInterval: poll, pollingBinaryInterval: poll }),
    });
    this.watcher
      .on('raw', (event, name, details) => this.onRaw(event, name, (details as { watchedPath?: string }).watchedPath))
      .on('all', (event, file) => (event === 'unlinkDir' ? this.onFolderGone(file) : listener.touched(file)))
      .on('error', (error) => ['ELOOP', 'ENOTDIR'].includes(codeOf(error) ?? '') || listener.failed(error as Error));
    this.ready = new Promise((resolve) => {
      const finish = (): void => ((this.isReady = true), resolve());
      if (this.anchors.length === 0) finish();
      else this.watcher.once('ready', finish);
    });
  }

  close(): Promise<void> {
    for (const { watcher } of this.links.values()) watcher.close();
    return this.watcher.close();
  }

  private onRaw(event: string, name: string | null, watchedPath: string | undefined): void {
    // A poll gives the whole path.
    const file = path.resolve(watchedPath ?? '', name ?? '');
    if (watchedPath !== undefined && this.folders.has(file)) this.listener.folderTouched(file);
    else this.listener.touched(file, event === 'rename');
  }

  private onFolderGone(folder: string): void {
    this.folders.delete(folder);
    this.listener.folderTouched(folder);
  }

  private admits(file: string, given: Stats | undefined): boolean {
    if (!given && (this.poll !== undefined || this.folders.has(file) || this.anchors.includes(file))) return true;
    const entry = given ?? statOf(file, 'lstatSync');
    const isLink = entry?.isSymbolicLink() === true;
    const stats = isLink ? statOf(file) : entry;
    if (stats?.isDirectory()) return this.admitsFolder(file, isLink);
    if (!stats?.isFile()) return false;

    this.listener.sighted(file, stats);
    if (this.poll !== undefined) return this.selection.matches(file);
    if (isLink && this.selection.matches(file)) this.followLink(file);
    return false;
  }

  private admitsFolder(folder: string, isLink: boolean): boolean {
    if (!this.selection.reaches(folder)) return false;
    const isCycle =
      isLink && segmentsBelow(realPathOf(folder) ?? folder, realPathOf(path.dirname(folder)) ?? folder) !== undefined;
    if (isCycle && !this.selection.roots.some((root) => segmentsBelow(folder, root))) return false;
    if (!this.folders.has(folder)) this.folders.set(folder, this.isReady ? Date.now() : 0);
    return true;
  }

  /** A linked file changes in its target's folder, which may lie outside the tree. */
  private followLink(link: string): void {
    const target = realPathOf(link);
    const known = this.links.get(link);
    if (!target || known?.target === target) return;
    known?.watcher.close();
    try {
      const watcher = fs.watch(
        path.dirname(target),
        { persistent: false },
        (_event, name) => name === path.basename(target) && this.listener.touched(link),
      );
      this.links.set(link, { target, watcher: watcher.on('error', () => this.links.delete(link)) });
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') this.listener.failed(error as Error);
    }
  }
}
