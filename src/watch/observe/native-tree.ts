/**
 * One chokidar watcher over the folders that some pattern reaches.
 *
 * chokidar is told to ignore every file. It then keeps the folders watched and nothing else, while its scans and raw
 * events still name each file. That halves its memory and skips its throttle.
 *
 * On Linux each folder has a watch. On macOS and Windows one recursive watch serves a whole anchor, so events name
 * paths at any depth, in ignored folders too, and an event with no name says that some were lost.
 */
import type { BigIntStats, Stats } from 'node:fs';
import path from 'node:path';
import { watch, type FSWatcher } from 'chokidar';
import { statOf } from '../../files/stamp';
import { withoutLongPrefix } from '../../files/system';
import { codeOf } from '../../text/words';
import { Links } from './links';
import { anchorsOf, enters } from './reach';
import type { Selection, Tree, TreeListener } from './types';

/** On Windows, chokidar's scan gives times as BigInt. */
function isPlain(stats: Stats | BigIntStats | undefined): stats is Stats {
  return typeof stats?.size === 'number';
}

export class NativeTree implements Tree {
  readonly folders = new Map<string, number>();
  readonly ready: Promise<void>;
  private readonly watcher: FSWatcher;
  private readonly links: Links;
  private readonly anchors: string[];
  private isReady = false;

  constructor(
    private readonly selection: Selection,
    project: string,
    private readonly listener: TreeListener,
  ) {
    this.anchors = anchorsOf(selection.roots, project);
    this.links = new Links(project, listener);
    this.watcher = watch(this.anchors, {
      // The session holds the process open, and lets go to find out whether a task is stuck.
      persistent: false,
      ignoreInitial: true,
      ignorePermissionErrors: true,
      atomic: false,
      ignored: (file, stats) => !this.admits(path.normalize(file), stats),
    });
    this.watcher
      .on('raw', (event, name, details) => this.onRaw(event, name, (details as { watchedPath?: string }).watchedPath))
      .on('all', (event, file) => (event === 'unlinkDir' ? this.onFolderGone(file) : listener.touched(file)))
      .on('error', (error) => ['ELOOP', 'ENOTDIR'].includes(codeOf(error) ?? '') || listener.failed(error as Error));
    this.ready = new Promise((resolve) => {
      const finish = (): void => {
        this.isReady = true;
        // An anchor may have been removed during the scan.
        if (anchorsOf(selection.roots, project).join() !== this.anchors.join()) listener.lost();
        resolve();
      };
      if (this.anchors.length === 0) finish();
      else this.watcher.once('ready', finish);
    });
  }

  close(): Promise<void> {
    this.links.close();
    return this.watcher.close();
  }

  private onRaw(event: string, name: string | null, watchedPath: string | undefined): void {
    if (name === null) return this.listener.lost();
    const file = path.resolve(watchedPath ?? '', withoutLongPrefix(name));
    if (event === 'rename' && this.isAnchorGone(path.resolve(watchedPath ?? ''), file)) this.listener.lost();
    if (!this.folders.has(file)) this.listener.touched(file, event === 'rename');
    // Windows reports a change of the folder with each file that is saved in it.
    else if (event === 'rename') this.listener.folderTouched(file);
  }

  /**
   * Nothing watches the folder above an anchor. chokidar moves up by itself only if it finds the anchor gone when it
   * looks into an earlier event. Otherwise all that shows is an event for an entry with the anchor's own name.
   */
  private isAnchorGone(watched: string, file: string): boolean {
    if (!this.anchors.includes(watched)) return false;
    return !statOf(watched) || (path.basename(file) === path.basename(watched) && !statOf(file, 'lstatSync'));
  }

  private onFolderGone(folder: string): void {
    this.folders.delete(folder);
    this.listener.folderTouched(folder);
  }

  private admits(file: string, given: Stats | BigIntStats | undefined): boolean {
    if (!given && (this.folders.has(file) || this.anchors.includes(file))) return true;
    const entry = isPlain(given) ? given : statOf(file, 'lstatSync');
    const isLink = entry?.isSymbolicLink() === true;
    const { selection } = this;
    if (isLink && (selection.matches(file) || selection.reaches(file))) this.links.followSymbolic(file);
    const stats = isLink ? statOf(file) : entry;
    if (stats?.isFile()) {
      if (stats.nlink > 1 && selection.matches(file)) this.links.followHard(file, stats.ino);
      this.listener.sighted(file, stats);
    }
    if (!stats?.isDirectory() || !enters(selection, file, isLink)) return false;
    if (!this.folders.has(file)) this.folders.set(file, this.isReady ? Date.now() : 0);
    return true;
  }
}
