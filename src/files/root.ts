/** The project's folder, and names that stay the same when the project is moved. */
import path from 'node:path';
import { isWithin, relativeName } from './paths';
import { withSlashes } from './system';

const MARK = '\0root';

export class Root {
  private readonly prefix: string;
  private readonly top: string;

  constructor(readonly folder: string = process.cwd()) {
    const { root } = path.parse(folder);
    this.prefix = path.join(folder, path.sep);
    this.top = path.join(root, folder.slice(root.length).split(path.sep)[0] ?? '');
  }

  holds(file: string): boolean {
    return isWithin(this.folder, file);
  }

  /** Relative for what lies in or near the project, and so may move with it. Absolute for the rest of the system. */
  nameOf(file: string): string {
    if (file.startsWith(this.prefix)) return withSlashes(file.slice(this.prefix.length));
    return isWithin(this.top, file) ? relativeName(file, this.folder) : file;
  }

  fileOf(name: string): string {
    return path.resolve(this.folder, name);
  }

  /** `text` with a mark in place of the project's path. */
  hide(text: string): string {
    if (this.prefix === this.folder) return text;
    return text.replaceAll(this.folder, MARK).replaceAll(withSlashes(this.folder), MARK);
  }

  reveal(text: string): string {
    return text.replaceAll(MARK, () => this.folder);
  }
}
