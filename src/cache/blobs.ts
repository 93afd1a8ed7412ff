/** The kept outputs. Each content is stored once, under its digest. A file's time says when it was last used. */
import fs from 'node:fs';
import path from 'node:path';
import { digest as digestOf, digestFile, readSmall, isDigest } from '../files/digest';
import { entriesOf, statOf } from '../files/stamp';
import { renameOver } from '../files/system';

export interface CacheSettings {
  cacheDir: string;
  /** In bytes. */
  cacheLimit: number;
}

/** A temporary file that is older was left by a Grunt that was killed. */
const ABANDONED_MS = 3_600_000;
/** Eviction makes this much room, so that the next run need not evict again. */
const FILL_AFTER_EVICTION = 0.9;

let temporaries = 0;
/** A file up to this size is read into memory once, in place of a copy and a second read to check that. */
const SMALL_BYTES = 1 << 18;
const MOST_HELD_BYTES = 1 << 26;

/** The kept outputs that a plan has read and found whole, until they are restored. The small ones come with their bytes. */
const checked = { files: new Map<string, Buffer | undefined>(), bytes: 0 };

/** Copies, or clones where the disk can. Never a hard link: the next step may rewrite the file. */
export function copy(from: string, to: string): void {
  fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE | fs.constants.COPYFILE_EXCL);
}

/** Eviction goes by this. False where the file is gone, or the cache can only be read. */
export function markUsed(file: string): boolean {
  try {
    fs.utimesSync(file, new Date(), new Date());
    return true;
  } catch {
    return false;
  }
}

export function temporaryIn(folder: string): string {
  return path.join(folder, `.simplebuild-${process.pid}-${process.hrtime.bigint()}-${++temporaries}.tmp`);
}

/** Also removes what version 0.4 has left: its notes on plugins, and the cleaned folders that it moved to `scratch`. */
function removeAbandoned(scratch: string): void {
  const isAbandoned = (stats?: fs.Stats): boolean =>
    stats !== undefined && (stats.isDirectory() || Date.now() - stats.mtimeMs > ABANDONED_MS);
  // `cacheDir` may be a folder that holds other things too, so only files with our names go.
  const plugins = path.join(scratch, '../plugins');
  const notes = entriesOf(plugins).filter(({ name }) => isDigest(path.basename(name, '.json')));
  for (const { name } of notes) fs.rmSync(path.join(plugins, name), { force: true });
  if (notes.length > 0 && entriesOf(plugins).length === 0) fs.rmdirSync(plugins);
  for (const { name } of entriesOf(scratch)) {
    const file = path.join(scratch, name);
    if (name.startsWith('.simplebuild-') && isAbandoned(statOf(file, 'lstatSync')))
      fs.rmSync(file, { recursive: true, force: true });
  }
}

export class Blobs {
  readonly scratch: string;
  private readonly folder: string;
  /** The records of whole builds. Each command line has one, so they count towards the limit too. */
  readonly builds: string;
  /** A file with a line for each stored output's size. Adding those up is far quicker than a `stat` of every output. */
  private readonly sizes: string;
  private hasFolders = false;
  private uncounted = 0;

  constructor(private readonly cache: CacheSettings) {
    this.folder = path.join(cache.cacheDir, 'outputs');
    this.builds = path.join(cache.cacheDir, 'builds');
    this.scratch = path.join(cache.cacheDir, 'tmp');
    this.sizes = path.join(cache.cacheDir, 'sizes');
  }

  fileOf(digest: string): string {
    return path.join(this.folder, digest);
  }

  /** Whether the content is there and whole. It then counts as used, and a restore need not read it again. */
  has(digest: string): boolean {
    const found = this.check(digest);
    if (!found) return false;
    const file = this.fileOf(digest);
    const bytes = checked.bytes < MOST_HELD_BYTES ? found.bytes : undefined;
    checked.bytes += (bytes?.length ?? 0) - (checked.files.get(file)?.length ?? 0);
    checked.files.set(file, bytes);
    return true;
  }

  /** Gives nothing where the content is gone or damaged. A small one comes with its bytes. */
  private check(digest: string): { bytes: Buffer | undefined } | undefined {
    const file = this.fileOf(digest);
    const stats = isDigest(digest) ? statOf(file, 'lstatSync') : undefined;
    if (!stats?.isFile()) return undefined;
    try {
      const bytes = stats.size <= SMALL_BYTES ? readSmall(file, stats.size) : undefined;
      if ((bytes ? digestOf(bytes) : digestFile(file, stats.size)) !== digest) return undefined;
      markUsed(file);
      return { bytes };
    } catch {
      return undefined;
    }
  }

  /** The content, where `has` has just read it. It is given only once. */
  takeBytes(digest: string): Buffer | undefined {
    const file = this.fileOf(digest);
    const bytes = checked.files.get(file);
    if (bytes) checked.files.delete(file);
    checked.bytes -= bytes?.length ?? 0;
    return bytes;
  }

  /** Throws where the content is gone or damaged. The plan has mostly read it just before, and that is not done twice. */
  copyTo(digest: string, to: string): void {
    const file = this.fileOf(digest);
    copy(file, to);
    const isChecked = this.takeBytes(digest) !== undefined || checked.files.delete(file);
    if (!isChecked && digestFile(to) !== digest) throw new Error(`${file} is damaged`);
  }

  /** False where the disk is full or closed, or the file is no longer as its digest says. */
  add(file: string, digest: string): boolean {
    return this.addGroups([[{ file, digest }]]).every(Boolean);
  }

  /** As `add`, for many files, whose sizes are noted in one write. Says for each group whether all of it is kept. */
  addGroups(groups: { file: string; digest: string }[][]): boolean[] {
    const areKept = groups.map((group) => group.every(({ file, digest }) => this.keep(file, digest)));
    try {
      if (this.uncounted > 0) this.count(this.uncounted);
      this.uncounted = 0;
    } catch {
      // The disk is full, which the record's own save reports.
    }
    return areKept;
  }

  private keep(file: string, digest: string): boolean {
    if (this.check(digest)) return true;
    const temporary = temporaryIn(this.scratch);
    try {
      for (const folder of this.hasFolders ? [] : [this.scratch, this.folder])
        fs.mkdirSync(folder, { recursive: true });
      this.hasFolders = true;
      if (this.addSmall(file, digest)) return true;
      copy(file, temporary);
      const { mode, size } = fs.statSync(temporary);
      if (digestFile(temporary, size) !== digest) throw new Error(`${file} has changed`);
      if ((mode & 0o7711) !== 0o600) fs.chmodSync(temporary, 0o600 | (mode & 0o066));
      this.count(size);
      renameOver(temporary, this.fileOf(digest));
      return true;
    } catch {
      if (statOf(temporary)) fs.rmSync(temporary, { force: true });
      return false;
    }
  }

  /** Writes it straight to its place. A reader checks each digest, so one that meets half a file only takes it for lost. */
  private addSmall(file: string, digest: string): boolean {
    const { mode, size } = fs.statSync(file);
    if (size > SMALL_BYTES) return false;
    const bytes = readSmall(file, size);
    if (digestOf(bytes) !== digest) throw new Error(`${file} has changed`);
    try {
      fs.writeFileSync(this.fileOf(digest), bytes, { flag: 'wx', mode: 0o600 | (mode & 0o066) });
    } catch {
      // Something damaged is in its place, which a rename replaces.
      return false;
    }
    this.uncounted += size;
    return true;
  }

  /** Adds a file that is stored to the cache's size. One that is counted twice only brings the next look at all files nearer. */
  count(size: number): void {
    fs.appendFileSync(this.sizes, `${size}\n`);
  }

  /** Removes the least recently used outputs, where the cache is over its limit. To be called at the end of a build. */
  evict(): void {
    // A watch would otherwise hold the bytes of each plan that was not carried out.
    checked.files.clear();
    checked.bytes = 0;
    try {
      removeAbandoned(this.scratch);
      const noted = fs.readFileSync(this.sizes, 'latin1').split('\n');
      const total = noted.reduce((sum, size) => sum + Number(size), 0);
      if (!(total <= this.cache.cacheLimit)) this.shrink();
      else if (noted.length > 1000) fs.writeFileSync(this.sizes, `${total}\n`);
    } catch {
      // Nothing has been stored, or the cache cannot be written.
    }
  }

  private shrink(): void {
    // The last build's own record stays whatever the limit, as it spares Grunt's start where the outputs are in place.
    const records = filesIn(this.builds)
      .sort((a, b) => a.usedAt - b.usedAt)
      .slice(0, -1);
    const files = [...filesIn(this.folder), ...records].sort((a, b) => a.usedAt - b.usedAt);
    let total = files.reduce((sum, { size }) => sum + size, 0);
    const goal = total > this.cache.cacheLimit ? this.cache.cacheLimit * FILL_AFTER_EVICTION : total;
    for (const { file, size } of files) {
      if (total <= goal || (total <= this.cache.cacheLimit && size > total - goal)) break;
      fs.rmSync(file, { force: true });
      total -= size;
    }
    fs.writeFileSync(this.sizes, `${total}\n`);
  }
}

function filesIn(folder: string): { file: string; size: number; usedAt: number }[] {
  return entriesOf(folder).flatMap(({ name }) => {
    const file = path.join(folder, name);
    const stats = statOf(file, 'lstatSync');
    return stats?.isFile() ? { file, size: stats.size, usedAt: stats.mtimeMs } : [];
  });
}
