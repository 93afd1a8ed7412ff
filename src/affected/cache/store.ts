/** One target's record on disk. Every failure here costs a full run and no more. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { digest } from '../../files/digest';
import { relativeName } from '../../files/paths';
import { Root } from '../../files/root';
import { stampOf, statOf } from '../../files/stamp';
import { gruntfileOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { manifestAbove } from '../../spec/project';
import { codeOf, messageOf } from '../../text/words';
import { untraced } from '../../trace/untraced';
import { decode, encode, FORMAT_VERSION } from './format';
import { emptyRecord, type TargetRecord } from './record';

const LAZY_SAVE_MS = 2000;
/** A save that falls into the writing of a large record has to wait, so that is left for a longer pause. */
const LAZY_SAVE_MS_PER_UNIT = 0.5;

export interface RecordAddress {
  task: string;
  root: string;
  file: string;
  /** Where format 1 had it. */
  formerFile: string;
}

const stores = new Map<string, Store>();

/** The same in every checkout of a project. Projects that share a record still get right results from it. */
export function addressOf(grunt: Internals, folder: string, task: string): RecordAddress {
  const [gruntfile = '', root] = [gruntfileOf(grunt), process.cwd()];
  const name = task.replace(/[^\w-]+/g, '_').slice(0, 60);
  const project = `${String(manifestAbove(gruntfile)?.name)}\0${relativeName(gruntfile, root)}`;
  const former = (text: string): string => createHash('sha256').update(text).digest('base64url').slice(0, 22);
  return {
    task,
    root,
    file: path.join(folder, 'records', `${name}.${digest(`${project}\0${task}`)}.json`),
    formerFile: path.join(folder, former(`${gruntfile}\0${root}`), `${name}.${former(task)}.json`),
  };
}

export class Store {
  record: TargetRecord = emptyRecord();
  /** Why the record is empty, if it is. */
  absence: string | undefined;
  private stamp: string | undefined;
  private dirty = false;
  private timer: NodeJS.Timeout | undefined;

  private constructor(private readonly address: RecordAddress) {}

  /** Saves the record if this process holds it. */
  static flush({ root, file }: RecordAddress): void {
    stores.get(root + file)?.save();
  }

  static open(address: RecordAddress): Store {
    // Grunt ends a failed build on the spot, and the record must then say what has passed.
    if (stores.size === 0) process.on('exit', () => stores.forEach((each) => each.save()));
    const store = stores.get(address.root + address.file) ?? new Store(address);
    stores.set(address.root + address.file, store);
    store.load();
    return store;
  }

  /** Puts what was loaded into an object that others already hold. */
  moveInto(record: TargetRecord): void {
    this.record = Object.assign(record, this.record);
  }

  touch(): void {
    this.dirty = true;
    this.absence = undefined;
  }

  /** Returns what went wrong, if anything did. */
  save(): string | undefined {
    clearTimeout(this.timer);
    if (!this.dirty) return undefined;
    this.dirty = false;
    const { file, task, root } = this.address;
    const temporary = `${file}.${process.pid}.tmp`;
    return untraced(() => {
      try {
        fs.mkdirSync(path.dirname(file), { recursive: true });
        fs.writeFileSync(temporary, encode(task, new Root(root), this.record));
        fs.renameSync(temporary, file);
        this.stamp = stampOf(statOf(file));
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
    this.timer = setTimeout(
      () => this.save(),
      LAZY_SAVE_MS + this.record.histories.size * LAZY_SAVE_MS_PER_UNIT,
    ).unref();
  }

  private load(): void {
    const stamp = stampOf(statOf(this.address.file));
    if (stamp === this.stamp) return;
    this.stamp = stamp;
    this.dirty = false;
    const found = this.read();
    [this.record, this.absence] = typeof found === 'string' ? [emptyRecord(), found] : [found, undefined];
  }

  private read(): TargetRecord | string {
    const { file, formerFile, task, root } = this.address;
    try {
      return decode(task, new Root(root), fs.readFileSync(file, 'utf8'));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') return `the record cannot be read: ${codeOf(error) ?? messageOf(error)}`;
      // Format 1 took units for independent without evidence, so nothing in it can be relied on.
      return statOf(formerFile) ? `the record has format 1, not ${FORMAT_VERSION}` : 'first run';
    }
  }
}
