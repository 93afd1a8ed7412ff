/**
 * Finds changes by scanning again and again, for folders that send no events.
 *
 * chokidar's own polling compares only size and time of change, which `cp -p` keeps, and it loses a link whose target
 * is gone for a while. A scan that starts from the top each time has neither fault.
 */
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { entriesOf, statOf } from '../../files/stamp';
import { anchorsOf, enters } from './reach';
import type { Selection, Tree, TreeListener } from './types';

/** A scan lets other work in after this long. */
const SLICE_MS = 5;

export class PolledTree implements Tree {
  folders = new Map<string, number>();
  readonly ready: Promise<void>;
  private files = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private readonly selection: Selection,
    private readonly project: string,
    private readonly listener: TreeListener,
    private readonly interval: number,
  ) {
    this.ready = this.scan();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  private async scan(): Promise<void> {
    const { selection, listener } = this;
    const folders = new Map(anchorsOf(selection.roots, this.project).map((anchor) => [anchor, 0]));
    const files = new Set<string>();
    let sliceEnd = performance.now() + SLICE_MS;
    for (const folder of folders.keys()) {
      for (const entry of entriesOf(folder)) {
        const file = path.join(folder, entry.name);
        const isLink = entry.isSymbolicLink();
        if (isLink ? statOf(file)?.isDirectory() : entry.isDirectory()) {
          if (enters(selection, file, isLink)) folders.set(file, 0);
          continue;
        }
        const stats = this.files.has(file) || selection.matches(file) ? statOf(file) : undefined;
        if (!stats?.isFile()) continue;
        files.add(file);
        listener.sighted(file, stats);
      }
      if (performance.now() < sliceEnd) continue;
      await nextTurn();
      if (this.isClosed) return;
      sliceEnd = performance.now() + SLICE_MS;
    }
    for (const file of this.files) if (!files.has(file)) listener.touched(file);
    [this.folders, this.files] = [folders, files];
    this.timer = setTimeout(() => this.scan().catch(listener.failed), this.interval).unref();
  }
}
