/**
 * Tells whether another Grunt ran the same target at the same time. Its outputs could then be taken for ours.
 * Nobody waits for anybody: each run notes its start and its end in a small file.
 */
import fs from 'node:fs';
import path from 'node:path';
import { digest } from '../files/digest';
import { statOf } from '../files/stamp';
import { isAlive } from '../files/system';
import type { RecordAddress } from './address';

function othersRunning(notes: string): boolean {
  const running = new Set<number>();
  for (const [, sign, pid] of notes.matchAll(/^([+-])([1-9]\d{0,8})$/gm))
    running[sign === '+' ? 'add' : 'delete'](Number(pid));
  return [...running].some((pid) => pid !== process.pid && isAlive(pid));
}

function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    // In a folder that cannot be written, no record can be stored either.
    return undefined;
  }
}

/** `release` ends the run. Both say whether this process has had the target to itself. */
export function detectConcurrentRun(address: RecordAddress): { isAlone(): boolean; release(): boolean } {
  const file = `${address.file}.${digest(address.root).slice(0, 8)}.running`;
  const read = (): string => attempt(() => fs.readFileSync(file, 'utf8')) ?? '';
  attempt(() => {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.appendFileSync(file, `\n+${process.pid}\n`);
  });
  const atStart = read();
  const wasAlone = !othersRunning(atStart);
  const isAlone = (): boolean => wasAlone && statOf(file)?.size === Buffer.byteLength(atStart);
  return {
    isAlone,
    release() {
      const result = isAlone();
      attempt(() => (othersRunning(read()) ? fs.appendFileSync(file, `-${process.pid}\n`) : fs.rmSync(file)));
      return result;
    },
  };
}
