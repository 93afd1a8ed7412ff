/** Puts an entry's outputs back: all of them, exactly, or none. */
import fs from 'node:fs';
import path from 'node:path';
import { addAncestors, isWithin, relativeName } from '../files/paths';
import type { Root } from '../files/root';
import { entriesOf, linkTargetOf, realPathOf, statOf } from '../files/stamp';
import { renameOver } from '../files/system';
import { because, type Reason } from '../text/reasons';
import { messageOf, printable } from '../text/words';
import { temporaryIn, type Blobs } from './blobs';
import { defaultMode, routeFinder, type Output, type RouteFinder } from './record';

/** The nearest path at or above a folder that exists. */
interface Ground {
  path: string;
  /** Where the folder itself really is, or will be. */
  real: string | undefined;
  isOpenFolder: boolean;
  device: number | undefined;
}

function isWritable(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

export class Restorer {
  private readonly realRoot: string;
  /** Thousands of outputs lie in a few folders. This holds until something other than a restore of files changes the disk. */
  private readonly grounds = new Map<string, Ground>();
  private routeOf: RouteFinder;
  private scratchDevice: number | undefined;
  /** Where the last file was put. The next mostly goes there too. */
  private madeFolder: string | undefined;

  constructor(
    private readonly root: Root,
    private readonly blobs: Blobs,
  ) {
    this.realRoot = realPathOf(root.repository) ?? root.repository;
    this.routeOf = routeFinder(root);
  }

  /** To be called after a task has run. */
  forget(): void {
    this.grounds.clear();
    this.madeFolder = undefined;
    this.routeOf = routeFinder(this.root);
  }

  /** Why `outputs`, which are not in place, cannot be restored. Undefined if they can. */
  obstacleTo(outputs: Output[], canFetch?: (digest: string) => boolean): Reason | undefined {
    const isLost = (output: Output): boolean =>
      output.kind === 'file' && !this.blobs.has(output.digest) && !canFetch?.(output.digest);
    // After `clean`, one look at a folder answers for all that was in it.
    const lookAt = (file: string): fs.Stats | undefined =>
      this.groundOf(path.dirname(file)).path === path.dirname(file) ? statOf(file, 'lstatSync') : undefined;
    const obstacle = this.obstacleOnDisk(outputs, lookAt);
    const lost = obstacle ? undefined : outputs.find(isLost);
    return lost ? because('evicted', relativeName(lost.file)) : obstacle;
  }

  /** False where it has changed nothing, so that the task can run. Throws where it has got only part of the way. */
  restore(outputs: Output[]): boolean {
    // Another unit may have put something in the way since the plan was made.
    const found = new Map(outputs.map(({ file }) => [file, statOf(file, 'lstatSync')]));
    if (this.obstacleOnDisk(outputs, (file) => found.get(file))) return false;
    const [only] = outputs;
    if (only && outputs.length === 1 && !found.get(only.file) && this.writeNew(only)) return true;
    const staged = new Map<Output, string>();
    const discard = (): void => staged.forEach((file) => statOf(file) && fs.rmSync(file, { force: true }));
    try {
      for (const output of outputs) if (output.kind === 'file') this.stage(output, found.get(output.file), staged);
    } catch {
      discard();
      return false;
    }
    // What is in a folder goes before the folder, and comes after it.
    const byPath = outputs.toSorted((a, b) => a.file.length - b.file.length);
    const removals = byPath.filter((output) => output.kind === 'absent').reverse();
    for (const output of [...removals, ...byPath.filter(({ kind }) => kind !== 'absent')]) {
      try {
        this.put(output, staged.get(output) ?? '');
      } catch (error) {
        discard();
        const remedy = 'Mend that, and run the build again from its start.';
        throw new Error(printable(`Cannot restore ${relativeName(output.file)}: ${messageOf(error)}. ${remedy}`), {
          cause: error,
        });
      }
    }
    if (outputs.some(({ kind, file }) => kind !== 'file' || this.grounds.has(file))) this.forget();
    outputs.forEach(copyTimes);
    return true;
  }

  /** After `clean`, most units have one small output and nothing in its place. That needs no temporary file. */
  private writeNew(output: Output): boolean {
    const bytes = output.kind === 'file' && !this.grounds.has(output.file) && this.blobs.takeBytes(output.digest);
    if (!bytes) return false;
    const { file } = output;
    try {
      if (path.dirname(file) !== this.madeFolder) fs.mkdirSync(path.dirname(file), { recursive: true });
      this.madeFolder = path.dirname(file);
      fs.writeFileSync(file, bytes, { flag: 'wx', mode: output.mode ?? output.createMode });
      if (output.mode !== undefined) fs.chmodSync(file, output.mode);
    } catch {
      // The usual way replaces whatever is there now, or says what is wrong.
      return false;
    }
    copyTimes(output);
    return true;
  }

  private obstacleOnDisk(outputs: Output[], lookAt: (file: string) => fs.Stats | undefined): Reason | undefined {
    const kinds = new Map(outputs.map((output) => [output.file, output.kind]));
    const folders = new Set<string>();
    if (outputs.length > 1) for (const { kind, file } of outputs) if (kind !== 'absent') addAncestors(folders, file);
    for (const output of outputs) {
      const { kind, file } = output;
      const now = lookAt(file);
      if (!this.isConfined(output, now) || (kind === 'link' && folders.has(file)))
        return because('entry-outside', relativeName(file));
      // If `out/lib` has become a link to `src`, a restore would overwrite a source. The task might have removed the link first.
      const hasSameRoute =
        this.routeOf(output, now?.isSymbolicLink() ? linkTargetOf(file) : undefined) === output.route;
      if (!hasSameRoute || (kind === 'file' && folders.has(file)) || !this.fits(output, now, kinds))
        return because('irreplaceable', relativeName(file));
    }
    return undefined;
  }

  private groundOf(folder: string): Ground {
    let ground = this.grounds.get(folder);
    if (ground) return ground;
    if (statOf(folder, 'lstatSync') || path.dirname(folder) === folder) {
      const stats = statOf(folder);
      ground = {
        path: folder,
        real: realPathOf(folder),
        isOpenFolder: stats?.isDirectory() === true && isWritable(folder),
        device: stats?.dev,
      };
    } else {
      const above = this.groundOf(path.dirname(folder));
      ground = { ...above, real: above.real && path.join(above.real, path.basename(folder)) };
    }
    this.grounds.set(folder, ground);
    return ground;
  }

  private isConfined(output: Output, now: fs.Stats | undefined): boolean {
    const { file } = output;
    if (file === this.root.folder || file === this.root.repository) return output.kind === 'folder';
    const isInside = (real: string | undefined): boolean =>
      real !== undefined &&
      isWithin(this.realRoot, real) &&
      !/[\\/]\.git(?:[\\/]|$)/i.test(real.slice(this.realRoot.length));
    const folder = this.groundOf(path.dirname(file)).real;
    const real = now?.isSymbolicLink() ? realPathOf(file) : folder && path.join(folder, path.basename(file));
    if (!this.root.holds(file) || !folder || !isInside(real)) return false;
    // After another name, `..` leads on from wherever that name has led.
    return (
      output.kind !== 'link' ||
      (!/(?:^|[\\/])(?!\.{0,2}[\\/])[^\\/]+[\\/](?:.*[\\/])?\.\.(?:[\\/]|$)/.test(output.target) &&
        isInside(this.groundOf(path.resolve(folder, output.target)).real))
    );
  }

  /** A restore puts a file in place by renaming it. The task would instead write through a link, and fail on a folder or a read-only file. */
  private fits({ kind, file }: Output, now: fs.Stats | undefined, kinds: Map<string, Output['kind']>): boolean {
    if (!this.groundOf(path.dirname(file)).isOpenFolder) return false;
    if (!now) return true;
    if (kind === 'absent')
      return !now.isDirectory() || entriesOf(file).every(({ name }) => kinds.get(path.join(file, name)) === 'absent');
    return kind === 'folder'
      ? now.isDirectory()
      : kind === 'file' && now.isFile() && now.nlink === 1 && isWritable(file);
  }

  /** Makes an output ready in a temporary file. That goes into the cache's folder if it is on the same disk, so that a kill leaves no litter among the outputs. */
  private stage(
    output: Extract<Output, { kind: 'file' }>,
    now: fs.Stats | undefined,
    staged: Map<Output, string>,
  ): void {
    const { scratch } = this.blobs;
    const ground = this.groundOf(path.dirname(output.file));
    this.scratchDevice ??= isWritable(scratch) ? statOf(scratch)?.dev : -1;
    const temporary = temporaryIn(this.scratchDevice === ground.device ? scratch : ground.path);
    staged.set(output, temporary);
    this.blobs.copyTo(output.digest, temporary);
    fs.chmodSync(temporary, output.mode ?? now?.mode ?? defaultMode('file', output.createMode));
  }

  private put(output: Output, staged: string): void {
    const { file } = output;
    if (output.kind === 'absent') {
      const now = statOf(file, 'lstatSync');
      this.madeFolder = undefined;
      return now && (now.isDirectory() ? fs.rmdirSync(file) : fs.unlinkSync(file));
    }
    if (output.kind === 'folder') fs.mkdirSync(file, { recursive: true, mode: output.createMode });
    else if (path.dirname(file) !== this.madeFolder)
      fs.mkdirSync((this.madeFolder = path.dirname(file)), { recursive: true });
    if (output.kind === 'file') renameOver(staged, file);
    else if (output.kind === 'link') fs.symlinkSync(output.target, file);
    else if (output.mode !== undefined) fs.chmodSync(file, output.mode);
  }
}

function copyTimes(output: Output): void {
  const source = output.kind === 'file' && output.timesOf && statOf(output.timesOf);
  if (source) fs.utimesSync(output.file, source.atime, source.mtime);
}
