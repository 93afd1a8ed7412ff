/** Puts an entry's outputs back: all of them, exactly, or none. */
import fs from 'node:fs';
import path from 'node:path';
import { ancestors, isWithin, relativeName } from '../files/paths';
import type { Root } from '../files/root';
import { entriesOf, linkTargetOf, realPathOf, statOf } from '../files/stamp';
import { messageOf } from '../text/words';
import { copyChecked, temporaryIn, type Blobs } from './blobs';
import { defaultMode, routeFinder, type Output, type RouteFinder } from './record';

/** The nearest folder on the way to `file` that exists, or what stands in its place. */
function nearestAbove(file: string): string {
  return ancestors(path.dirname(file)).find((folder) => statOf(folder, 'lstatSync')) ?? file;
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

  constructor(
    private readonly root: Root,
    private readonly blobs: Blobs,
  ) {
    this.realRoot = realPathOf(root.repository) ?? root.repository;
  }

  /** Why `outputs`, which are not in place, cannot be restored. Nothing if they can. */
  obstacleTo(outputs: Output[], canFetch?: (digest: string) => boolean): string | undefined {
    const kinds = new Map(outputs.map((output) => [output.file, output.kind]));
    const routeOf = routeFinder(this.root);
    for (const output of outputs) {
      const name = relativeName(output.file);
      if (!this.isConfined(output, kinds)) return `the cache entry names ${name}, which lies outside the project`;
      if (!hasSameRoute(output, routeOf) || !this.fits(output, kinds)) return `${name} cannot be replaced as it is`;
      if (output.kind === 'file' && !this.blobs.has(output.digest) && !canFetch?.(output.digest))
        return `${name} is no longer in the cache`;
    }
    return undefined;
  }

  /** False where it has changed nothing, so that the task can run. Throws where it has got only part of the way. */
  restore(outputs: Output[]): boolean {
    // A unit that has run since the plan was made may have put a link in the way.
    const routeOf = routeFinder(this.root);
    if (!outputs.every((output) => hasSameRoute(output, routeOf))) return false;
    const staged = new Map<Output, string>();
    const discard = (): void => staged.forEach((file) => statOf(file) && fs.rmSync(file, { force: true }));
    try {
      for (const output of outputs) if (output.kind === 'file') this.stage(output, staged);
    } catch {
      discard();
      return false;
    }
    // What is in a folder goes before the folder, and comes after it.
    const byPath = outputs.toSorted((a, b) => a.file.length - b.file.length);
    const removals = byPath.filter((output) => output.kind === 'absent').reverse();
    for (const output of [...removals, ...byPath.filter(({ kind }) => kind !== 'absent')]) {
      try {
        // A link that an earlier unit has just put back may lead outside.
        if (!this.isConfined(output, new Map())) throw new Error('it lies outside the project');
        put(output, staged.get(output) ?? '');
      } catch (error) {
        discard();
        const remedy = 'Mend that, and run the build again from its start.';
        throw new Error(`Cannot restore ${relativeName(output.file)}: ${messageOf(error)}. ${remedy}`, {
          cause: error,
        });
      }
    }
    outputs.forEach(copyTimes);
    return true;
  }

  private isConfined(output: Output, kinds: Map<string, Output['kind']>): boolean {
    const { file } = output;
    const isInside = (real: string | undefined): boolean =>
      real !== undefined &&
      isWithin(this.realRoot, real) &&
      !/[\\/]\.git(?:[\\/]|$)/i.test(real.slice(this.realRoot.length));
    const realOf = (each: string): string | undefined => {
      const above = nearestAbove(each);
      const real = realPathOf(above);
      return real && path.join(real, path.relative(above, each));
    };
    const real = realOf(file);
    if (file === this.root.folder || file === this.root.repository) return output.kind === 'folder';
    if (!this.root.holds(file) || !isInside(real)) return false;
    if (ancestors(path.dirname(file)).some((folder) => kinds.get(folder) === 'link')) return false;
    return output.kind !== 'link' || isInside(realOf(path.resolve(path.dirname(real ?? file), output.target)));
  }

  /** A restore puts a file in place by renaming it. The task would instead write through a link, and fail on a folder or a read-only file. */
  private fits({ kind, file }: Output, kinds: Map<string, Output['kind']>): boolean {
    const now = statOf(file, 'lstatSync');
    const above = nearestAbove(file);
    if (!statOf(above)?.isDirectory() || !isWritable(above)) return false;
    if (!now) return true;
    if (kind === 'absent')
      return !now.isDirectory() || entriesOf(file).every(({ name }) => kinds.get(path.join(file, name)) === 'absent');
    return kind === 'folder'
      ? now.isDirectory()
      : kind === 'file' && now.isFile() && now.nlink === 1 && isWritable(file);
  }

  /** Copies an output to a temporary file. That goes into the cache's folder if it is on the same disk, so that a kill leaves no litter among the outputs. */
  private stage(output: Extract<Output, { kind: 'file' }>, staged: Map<Output, string>): void {
    const { scratch } = this.blobs;
    const above = nearestAbove(output.file);
    const temporary = temporaryIn(isWritable(scratch) && statOf(scratch)?.dev === statOf(above)?.dev ? scratch : above);
    staged.set(output, temporary);
    copyChecked(this.blobs.fileOf(output.digest), temporary, output.digest);
    fs.chmodSync(temporary, output.mode ?? statOf(output.file)?.mode ?? defaultMode('file', output.createMode));
  }
}

/** If `out/lib` has become a link to `src`, a restore would overwrite a source. The task might have removed the link first. */
function hasSameRoute(output: Output, routeOf: RouteFinder): boolean {
  return routeOf(output, linkTargetOf(output.file)) === output.route;
}

function copyTimes(output: Output): void {
  const source = output.kind === 'file' && output.timesOf && statOf(output.timesOf);
  if (source) fs.utimesSync(output.file, source.atime, source.mtime);
}

function put(output: Output, staged: string): void {
  const { file } = output;
  if (output.kind === 'absent') {
    const now = statOf(file, 'lstatSync');
    return now && (now.isDirectory() ? fs.rmdirSync(file) : fs.unlinkSync(file));
  }
  if (output.kind === 'folder') fs.mkdirSync(file, { recursive: true, mode: output.createMode });
  else fs.mkdirSync(path.dirname(file), { recursive: true });
  if (output.kind === 'file') fs.renameSync(staged, file);
  else if (output.kind === 'link') fs.symlinkSync(output.target, file);
  else if (output.mode !== undefined) fs.chmodSync(file, output.mode);
}
