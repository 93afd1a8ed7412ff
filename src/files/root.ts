/** The project's folder, and names that stay the same when the project is moved. */
import os from 'node:os';
import path from 'node:path';
import { ancestors, isWithin, relativeName } from './paths';
import { realPathOf, statOf } from './stamp';
import { withSlashes } from './system';

const MARK = '\0root';
const REPOSITORY_MARK = '\0repository';

export class Root {
  private readonly prefix: string;
  private readonly top: string;
  private foundRepository: string | undefined;

  constructor(readonly folder: string = process.cwd()) {
    const { root } = path.parse(folder);
    this.prefix = path.join(folder, path.sep);
    this.top = path.join(root, folder.slice(root.length).split(path.sep)[0] ?? '');
  }

  /**
   * The git repository around the folder, or else the folder itself. A Gruntfile in `web/` may write to `../public`.
   * A repository of dotfiles in the home folder is no project.
   */
  get repository(): string {
    const isRepository = (folder: string): boolean =>
      !isWithin(folder, realPathOf(os.homedir()) ?? os.homedir()) && statOf(path.join(folder, '.git')) !== undefined;
    return (this.foundRepository ??= ancestors(this.folder).find(isRepository) ?? this.folder);
  }

  /** Whether `file` is part of the project, as opposed to the rest of the system. */
  holds(file: string): boolean {
    return isWithin(this.folder, file) || isWithin(this.repository, file);
  }

  /** Relative for what lies in or near the project, and so may move with it. Absolute for the rest of the system. */
  nameOf(file: string): string {
    if (file.startsWith(this.prefix)) return withSlashes(file.slice(this.prefix.length));
    return isWithin(this.top, file) ? relativeName(file, this.folder) : file;
  }

  fileOf(name: string): string {
    return path.resolve(this.folder, name);
  }

  /** Where a write to `file` really lands, if a link leads it elsewhere. The file need not exist. */
  redirectOf(file: string): string | undefined {
    const nearest = ancestors(file).find((each) => statOf(each, 'lstatSync')) ?? file;
    const real = realPathOf(nearest);
    if (real === nearest) return undefined;
    if (real === undefined) return 'a broken link';
    // On Windows the working folder itself may be reached through a link or by a short name.
    const name = relativeName(path.join(real, path.relative(nearest, file)), realPathOf(this.folder));
    return name === relativeName(file, this.folder) ? undefined : name;
  }

  /** `text` with a mark in place of the project's path. */
  hide(text: string): string {
    if (this.prefix === this.folder || !/[\\/]/.test(text)) return text;
    const mark = (within: string, folder: string, by: string): string =>
      within.replaceAll(folder, by).replaceAll(withSlashes(folder), by);
    const hidden = mark(text, this.folder, MARK);
    return this.repository === this.folder ? hidden : mark(hidden, this.repository, REPOSITORY_MARK);
  }

  reveal(text: string): string {
    return text.replaceAll(MARK, () => this.folder).replaceAll(REPOSITORY_MARK, () => this.repository);
  }
}

let temporaryFolders: string[] | undefined;

/** Whether `file` lies in the system's temporary folder. On macOS that is reached through a link, so it has two names. */
export function isTemporary(file: string): boolean {
  if (temporaryFolders?.[0] !== os.tmpdir()) temporaryFolders = [os.tmpdir(), realPathOf(os.tmpdir()) ?? os.tmpdir()];
  return temporaryFolders.some((folder) => isWithin(folder, file));
}

/** Whether `file` is the system's temporary folder, or lies directly in it. */
export function isTopOfTemporary(file: string): boolean {
  return isTemporary(file) && !isTemporary(path.dirname(path.dirname(file)));
}

/** Whether `file` lies outside the working folder, where tools keep caches for all projects. */
export function isMachineCache(file: string): boolean {
  if (!/cache/i.test(file) || isWithin(process.cwd(), file)) return false;
  const home = os.homedir();
  const folders = [path.join(home, '.cache'), path.join(home, 'Library/Caches')];
  // Such as `v8-compile-cache-1000`.
  const top = ancestors(file).find(isTopOfTemporary);
  if (top && /cache/i.test(path.basename(top))) folders.push(top);
  return folders.some((folder) => isWithin(folder, file) && !isWithin(folder, process.cwd()));
}
