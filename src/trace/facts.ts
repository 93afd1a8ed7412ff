/** A fact is one thing that was true of the world when a task looked: this file had this content, that one was missing. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { digestFile } from '../files/digest';
import { codeOf } from '../text/words';
import { isSettled, stampOf, statOf } from '../files/stamp';

export type FileAspect = 'content' | 'output' | 'presence' | 'listing';
export type Aspect = FileAspect | 'flag' | 'env' | 'config' | 'setup' | 'process';

export interface Fact {
  aspect: Aspect;
  /** An absolute path for the file aspects, else a name. */
  subject: string;
  value: string;
  /** The file's size, times and inode when `value` was taken. */
  stamp: string;
  /** Whether the same stamp proves the same value. */
  settled: boolean;
}

export const MISSING = 'missing';
export const FOLDER = 'folder';
/** A value that nothing has, for a file that may have changed while it was in use. */
export const UNSURE = 'unsure';

export function keyOf({ aspect, subject }: Pick<Fact, 'aspect' | 'subject'>): string {
  return `${aspect}:${subject}`;
}

/** The same for two facts that say the same, whatever their stamps. */
export function claimOf(fact: Fact): string {
  return `${fact.value}:${keyOf(fact)}`;
}

export function isFileAspect(aspect: Aspect): aspect is FileAspect {
  return aspect === 'content' || aspect === 'output' || aspect === 'presence' || aspect === 'listing';
}

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}

function valueOf(aspect: FileAspect, file: string, stats: fs.Stats | undefined): string {
  if (!stats) return MISSING;
  try {
    if (!stats.isDirectory())
      return aspect === 'presence' || aspect === 'listing' || !stats.isFile()
        ? 'file'
        : `${digestFile(file)}.${stats.mode}`;
    if (aspect !== 'listing') return FOLDER;
    return digest(
      fs
        .readdirSync(file, { withFileTypes: true })
        .map((entry) => entry.name + (entry.isDirectory() ? '/' : ''))
        .sort()
        .join('\0'),
    );
  } catch (error) {
    return `unreadable (${codeOf(error)})`;
  }
}

export function fileFact(aspect: FileAspect, file: string, stats: fs.Stats | undefined = statOf(file)): Fact {
  // The stamp is taken first: a write between the two then shows as a changed stamp.
  const settled = stats !== undefined && isSettled(stats);
  return { aspect, subject: file, value: valueOf(aspect, file, stats), stamp: stampOf(stats), settled };
}

export function namedFact(aspect: Aspect, subject: string, value: string): Fact {
  return { aspect, subject, value, stamp: '', settled: false };
}

/** The fact as it stands now. It is the same object where the stamp proves that nothing changed. */
export function refresh(fact: Fact): Fact {
  const stats = statOf(fact.subject);
  return fact.settled && stampOf(stats) === fact.stamp
    ? fact
    : fileFact(fact.aspect as FileAspect, fact.subject, stats);
}

/** A fact about a file that was used some time after `since`, and is looked at only now. */
export function lateFact(file: string, since: number): Fact {
  const stats = statOf(file);
  const fact = fileFact('content', file, stats);
  return stats?.isFile() && stats.ctimeMs >= since ? { ...fact, value: UNSURE, settled: false } : fact;
}

/** Whether the file was left alone since the fact was taken. Changed and changed back does not count. */
export function heldThroughout(fact: Fact): boolean {
  if (!isFileAspect(fact.aspect) || fact.value === UNSURE) return true;
  const now = refresh(fact);
  return now.value === fact.value && (fact.aspect !== 'content' || fact.value === FOLDER || now.stamp === fact.stamp);
}
