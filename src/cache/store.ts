/** One target's record on disk. Every failure here costs a full run and no more. */
import fs from 'node:fs';
import path from 'node:path';
import { Root } from '../files/root';
import { stampOf, statOf } from '../files/stamp';
import { renameOver } from '../files/system';
import { because, type Reason } from '../text/reasons';
import { codeOf, messageOf } from '../text/words';
import { untraced } from '../trace/hooks/untraced';
import type { RecordAddress } from './address';
import { decode, encode, FORMAT_VERSION } from './format';
import { emptyRecord, type TargetRecord } from './record';

const LAZY_SAVE_MS = 2000;
/** Writing a large record blocks the watch, and would delay a save that came meanwhile. So it waits for a longer pause. */
const LAZY_SAVE_MS_PER_UNIT = 0.5;

const stores = new Map<string, Store>();

export class Store {
  record: TargetRecord = emptyRecord();
  /** Why the record is empty, if it is. */
  absence: Reason | undefined;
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
    untraced(() => store.load());
    return store;
  }

  /** Copies the loaded record into `record`, and goes on with that object, by which the watch has cached its indexes. */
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
        renameOver(temporary, file);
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
    [this.record, this.absence] = 'kind' in found ? [emptyRecord(), found] : [found, undefined];
  }

  private read(): TargetRecord | Reason {
    const { file, formerFile, task, root } = this.address;
    try {
      return decode(task, new Root(root), fs.readFileSync(file, 'utf8'));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') return because('unreadable-record', codeOf(error) ?? messageOf(error));
      // Format 1 took units for independent without evidence, so nothing in it can be relied on.
      return statOf(formerFile) ? because('other-format', `1, not ${FORMAT_VERSION}`) : because('first-run');
    }
  }
}
