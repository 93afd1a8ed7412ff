/** For a task that does little more than read its sources, a second read for the digests would be much of its time. */
import fs from 'node:fs';
import path from 'node:path';
import { digest } from '../../files/digest';
import { contentOf, fileFact, UNSURE, type Fact } from '../../files/facts';
import { isSettled, stampOf, statOf } from '../../files/stamp';
import { knownDigests } from '../../files/state';
import { override } from '../../trace/override';

export class LazyDigests {
  private readonly open = new Map<string, { fact: Fact; mode: number }>();

  /** A fact whose value comes with the task's own read. Its stamp, taken now, shows later whether the file has held. */
  factOf(file: string): Fact {
    const stats = statOf(file, 'lstatSync');
    if (!stats?.isFile() || !isSettled(stats) || knownDigests.has(file)) return fileFact('content', file);
    const fact: Fact = { aspect: 'content', subject: file, value: UNSURE, stamp: stampOf(stats) };
    this.open.set(file, { fact, mode: stats.mode & 0o7777 });
    return fact;
  }

  start(): () => void {
    const { readFileSync } = fs;
    const read = (file: fs.PathOrFileDescriptor, options?: never): Buffer | string => {
      const data = readFileSync(file, options);
      const subject = typeof file === 'string' && Buffer.isBuffer(data) ? path.resolve(file) : '';
      const { fact, mode } = this.open.get(subject) ?? {};
      if (fact && mode !== undefined) {
        this.open.delete(subject);
        const known = digest(data);
        knownDigests.set(subject, [fact.stamp ?? '', known]);
        fact.value = contentOf({ kind: 'file', digest: known, mode, link: undefined });
      }
      return data;
    };
    const release = override(fs, 'readFileSync', read as typeof readFileSync);
    return () => {
      release();
      for (const [file, { fact }] of this.open) {
        const now = fileFact('content', file);
        if (now.stamp === fact.stamp) fact.value = now.value;
      }
    };
  }
}
