/** One target's record on disk. Every failure here costs a full run and no more. */
import fs from 'node:fs';
import path from 'node:path';
import { codeOf, messageOf } from '../text/words';
import { digest } from '../trace/facts';
import { stampOf, statOf } from '../files/stamp';
import { untraced } from '../trace/untraced';
import { decode, emptyRecord, encode, type TaskRecord } from './record';

const LAZY_SAVE_MS = 2000;

export interface StoreAddress {
  folder: string;
  /** Keeps apart the records of projects that share a `node_modules`. */
  project: string;
  task: string;
}

const stores = new Map<string, Store>();

export function recordFile({ folder, project, task }: StoreAddress): string {
  return path.join(folder, digest(project), `${task.replace(/[^\w-]+/g, '_').slice(0, 60)}.${digest(task)}.json`);
}

export class Store {
  record: TaskRecord = emptyRecord();
  /** Why the record is empty, if it is. */
  absence: string | undefined;
  private stamp: string | undefined;
  private dirty = false;
  private timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly file: string,
    private readonly task: string,
  ) {}

  /** Saves the record if this process holds it. */
  static flush(address: StoreAddress): void {
    stores.get(recordFile(address))?.save();
  }

  static open(address: StoreAddress): Store {
    const file = recordFile(address);
    // Grunt ends a failed build on the spot, and the record must then say what is still due.
    if (stores.size === 0) process.on('exit', () => stores.forEach((each) => each.save()));
    const store = stores.get(file) ?? new Store(file, address.task);
    stores.set(file, store);
    store.load();
    return store;
  }

  replace(record: TaskRecord): void {
    this.record = record;
    this.absence = undefined;
    this.touch();
  }

  touch(): void {
    this.dirty = true;
  }

  /** Returns what went wrong, if anything did. */
  save(): string | undefined {
    clearTimeout(this.timer);
    if (!this.dirty) return undefined;
    this.dirty = false;
    const temporary = `${this.file}.${process.pid}.tmp`;
    return untraced(() => {
      try {
        fs.mkdirSync(path.dirname(this.file), { recursive: true });
        fs.writeFileSync(temporary, encode(this.task, this.record));
        fs.renameSync(temporary, this.file);
        this.stamp = stampOf(statOf(this.file));
        return undefined;
      } catch (error) {
        if (statOf(temporary)) fs.rmSync(temporary, { force: true });
        return messageOf(error);
      }
    });
  }

  /** For a watch, where writing the whole record would delay each verdict. An older record on disk is still true. */
  saveLazily(): undefined {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.save(), LAZY_SAVE_MS).unref();
  }

  private load(): void {
    const stamp = stampOf(statOf(this.file));
    if (stamp === this.stamp) return;
    this.stamp = stamp;
    this.dirty = false;
    let found: TaskRecord | string;
    try {
      found = decode(this.task, fs.readFileSync(this.file, 'utf8'));
    } catch (error) {
      found =
        codeOf(error) === 'ENOENT' ? 'first run' : `the record cannot be read: ${codeOf(error) ?? messageOf(error)}`;
    }
    [this.record, this.absence] = typeof found === 'string' ? [emptyRecord(), found] : [found, undefined];
  }
}
