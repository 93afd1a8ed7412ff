/** What a path holds now. A file is read only where its stamp does not prove that it is as it was. */
import type { Stats } from 'node:fs';
import { codeOf } from '../text/words';
import { digestFile } from './digest';
import { isSettled, linkTargetOf, stampOf, statOf } from './stamp';

export interface FileState {
  /** Of what a link leads to. */
  kind: 'missing' | 'file' | 'folder' | 'other';
  /** Of a file's bytes. */
  digest: string;
  mode: number;
  size: number;
  modifiedAt?: number;
  /** What the path holds, where it is a symbolic link. */
  link: string | undefined;
  stamp: string;
}

/** Digests with the stamps that prove them, by path. Records carry them from one process to the next. */
const knownDigests = new Map<string, [stamp: string, digest: string]>();
let learned = 0;

/** Rises with each file that is read for its digest. */
export const digestsLearned = (): number => learned;
export const knownDigestOf = (file: string): [stamp: string, digest: string] | undefined => knownDigests.get(file);

export function adoptDigest(file: string, stamp: string, digest: string): void {
  if (!knownDigests.has(file)) knownDigests.set(file, [stamp, digest]);
}

function digestOf(file: string, stats: Stats, stamp: string): string {
  const known = knownDigests.get(file);
  if (known?.[0] === stamp) return known[1];
  // Asked before the read: a write after it then shows as another stamp.
  const isProof = isSettled(stats);
  try {
    const digest = digestFile(file, stats.size);
    if (isProof) knownDigests.set(file, [stamp, digest]);
    learned += Number(isProof);
    return digest;
  } catch (error) {
    return `unreadable (${codeOf(error)})`;
  }
}

export function kindOf(stats: Stats | undefined): FileState['kind'] {
  if (!stats) return 'missing';
  if (stats.isFile()) return 'file';
  return stats.isDirectory() ? 'folder' : 'other';
}

/** With `given` as its digest, the file is not read. */
export function stateOf(file: string, given?: string): FileState {
  const entry = statOf(file, 'lstatSync');
  const link = entry?.isSymbolicLink() ? linkTargetOf(file) : undefined;
  const stats = link === undefined ? entry : statOf(file);
  const stamp = stampOf(stats);
  const digest = stats?.isFile() ? (given ?? digestOf(file, stats, stamp)) : '';
  return {
    kind: kindOf(stats),
    digest,
    mode: (stats?.mode ?? 0) & 0o7777,
    size: stats?.size ?? 0,
    modifiedAt: stats?.mtimeMs,
    link,
    stamp,
  };
}
