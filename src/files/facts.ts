/** A fact is one thing that was true when a task looked: this file had this content, that one was missing. */
import path from 'node:path';
import { digest } from './digest';
import { entriesOf, statOf } from './stamp';
import { kindOf, stateOf, type FileState } from './state';

export type FileAspect = 'content' | 'presence' | 'listing';
/**
 * `code` is a file that this process has loaded. `above` says which folders above the project hold a name.
 * `state` is data that a task has left on the `grunt` object.
 */
export type Aspect = FileAspect | 'code' | 'above' | 'flag' | 'env' | 'config' | 'state' | 'setup';

export interface Fact {
  aspect: Aspect;
  /** An absolute path for the file aspects and for code, else a name. */
  subject: string;
  value: string;
  /** The file's size, times and inode when it was looked at. A stored fact has none. */
  stamp?: string;
}

export const MISSING = 'missing';
export const FOLDER = 'folder';
/** A value that nothing has, for a file that may have changed while it was in use. */
export const UNSURE = 'unsure';

export function keyOf({ aspect, subject }: Pick<Fact, 'aspect' | 'subject'>): string {
  return `${aspect}:${subject}`;
}

export function isFileAspect(aspect: Aspect): aspect is FileAspect {
  return aspect === 'content' || aspect === 'presence' || aspect === 'listing';
}

export function namesFile({ aspect }: Pick<Fact, 'aspect'>): boolean {
  return aspect === 'code' || isFileAspect(aspect);
}

/** Whether it is the content of a file, and not of a folder or of nothing. */
export function isOfFile({ aspect, value }: Fact): boolean {
  return aspect === 'content' && !value.startsWith(MISSING) && !value.startsWith(FOLDER);
}

/** Files by which tools are set up, as opposed to files that they work on. */
export function isSetting(file: string): boolean {
  return /^\.|^(?:package\.json|browserslist.*)$|^[jt]sconfig\b|\.config\.\w+$/.test(
    file.slice(file.lastIndexOf(path.sep) + 1),
  );
}

export function contentOf({ kind, digest, mode, link }: Omit<FileState, 'size' | 'stamp'>): string {
  const value = kind === 'file' ? `${digest}.${mode.toString(8)}` : kind;
  // Where the way to a file leads through a linked folder is no input: the file's content is.
  return link === undefined || kind === 'folder' ? value : `${value}>${link}`;
}

export function listingOf(folder: string, isLeftOut?: (file: string) => boolean): string {
  const entries = entriesOf(folder).filter(({ name }) => !isLeftOut?.(path.join(folder, name)));
  return digest(
    entries
      .map((entry) => entry.name + (entry.isDirectory() ? '/' : ''))
      .sort()
      .join('\0'),
  );
}

/** The fact with a second value, which will do as well. */
export function orElse({ aspect, subject, value }: Fact, other: string): Fact {
  return { aspect, subject, value: value === other ? value : `${value}\0${other}` };
}

export function holds({ value }: Fact, now: string | undefined): boolean {
  return value === now || (value.includes('\0') && value.split('\0').includes(now ?? ''));
}

export function fileFact(aspect: FileAspect, subject: string): Fact {
  if (aspect === 'content') {
    const state = stateOf(subject);
    return { aspect, subject, value: contentOf(state), stamp: state.stamp };
  }
  const kind = kindOf(statOf(subject));
  if (aspect === 'presence' || kind !== FOLDER) return { aspect, subject, value: kind };
  return { aspect, subject, value: listingOf(subject) };
}

/** A fact about a file that was used some time after `since`, and is looked at only now. */
export function lateFact(file: string, since: number): Fact {
  const fact = fileFact('content', file);
  return isOfFile(fact) && (statOf(file)?.ctimeMs ?? Infinity) >= since ? { ...fact, value: UNSURE } : fact;
}

/** Whether the file was left alone since the fact was taken. Changed and changed back does not count. */
export function heldThroughout(fact: Fact): boolean {
  if (!isFileAspect(fact.aspect)) return true;
  const now = fileFact(fact.aspect, fact.subject);
  return holds(fact, now.value) && (!isOfFile(fact) || fact.stamp === undefined || now.stamp === fact.stamp);
}
