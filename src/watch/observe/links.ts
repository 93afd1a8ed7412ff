/** A linked file or folder changes somewhere else, where the tree gets no event. This watches those places. */
import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '../../files/paths';
import { linkTargetOf, realPathOf, statOf } from '../../files/stamp';
import { codeOf } from '../../text/words';
import type { TreeListener } from './types';

/** Linux gives up on a path after this many links. */
const MAX_LINKS = 40;

export class Links {
  private readonly watchers = new Map<string, fs.FSWatcher>();
  /** For each path on the way to a target, the links that lead through it. */
  private readonly waypoints = new Map<string, Set<string>>();
  private readonly inodes = new Map<string, number>();

  constructor(
    private readonly project: string,
    private readonly listener: TreeListener,
  ) {}

  /** Watches each step of the way, as far as it exists: any of them may be removed, made again or pointed elsewhere. */
  followSymbolic(link: string): void {
    let folder = realPathOf(path.dirname(link)) ?? path.dirname(link);
    const ahead = [path.basename(link)];
    for (let name, hops = 0; hops < MAX_LINKS && (name = ahead.shift()) !== undefined;) {
      const step = path.join(folder, name);
      if (!isWithin(step, this.project)) this.watchStep(step, link);
      const target = linkTargetOf(step);
      if (target === undefined) {
        if (!statOf(step)?.isDirectory()) return;
        folder = step;
        continue;
      }
      hops++;
      const { root } = path.parse(target);
      folder = root || folder;
      ahead.unshift(...target.slice(root.length).split(path.sep).filter(Boolean));
    }
  }

  /** A write through another name is reported only to a watch on the file itself. */
  followHard(file: string, inode: number): void {
    if (this.inodes.get(file) === inode) return;
    this.inodes.set(file, inode);
    this.watchers.get(file)?.close();
    this.watchers.delete(file);
    this.watch(file, () => this.listener.touched(file));
  }

  close(): void {
    for (const watcher of this.watchers.values()) watcher.close();
  }

  private watchStep(step: string, link: string): void {
    this.waypoints.set(step, (this.waypoints.get(step) ?? new Set()).add(link));
    const folder = path.dirname(step);
    this.watch(folder, (event, name) => this.onEvent(event, path.join(folder, name ?? '')));
  }

  private onEvent(event: string, step: string): void {
    const links = this.waypoints.get(step) ?? [];
    const isSavedFile = event === 'change' || statOf(step, 'lstatSync')?.isFile();
    for (const link of links) {
      if (isSavedFile) this.listener.touched(link);
      else this.listener.lost();
    }
  }

  private watch(file: string, onEvent: fs.WatchListener<string>): void {
    if (this.watchers.has(file)) return;
    try {
      const watcher = fs.watch(file, { persistent: false }, onEvent);
      this.watchers.set(
        file,
        watcher.on('error', () => this.listener.lost()),
      );
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM'].includes(codeOf(error) ?? '')) this.listener.failed(error as Error);
    }
  }
}
