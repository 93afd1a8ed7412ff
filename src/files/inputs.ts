/**
 * An input is one thing that a task's result depends on, with the value that it had: this file had this content, that
 * one was missing, this variable was unset. This file has the inputs that are on the disk. `inputs/kinds.ts`
 * is the table of all kinds.
 */
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Place } from '../text/reasons';
import { digest } from './digest';
import { ancestors } from './paths';
import { readText } from './read-text';
import { Root } from './root';
import { changeTimeOf, entriesOf, linkTargetOf, realPathOf, stampOf, statOf } from './stamp';
import { kindOf, stateOf, type FileState } from './state';

export type FileKind = 'content' | 'presence' | 'listing' | 'mode' | 'times' | 'link' | 'package' | 'scope' | 'stamp';
export type InputKind =
  | FileKind
  | 'strays'
  | 'neighbours'
  | 'git'
  | 'code'
  | 'module'
  | 'inherited'
  | 'library'
  | 'above'
  | 'program'
  | 'env'
  | 'clock'
  | 'process'
  | 'flag'
  | 'config'
  | 'state'
  | 'setup'
  | 'format2';

export interface Input {
  kind: InputKind;
  /** An absolute path or a name, depending on the kind. */
  subject: string;
  value: string;
  /** For `content`: the file's size, times and inode when it was looked at. It is not stored. */
  stamp?: string;
  /** For `content`: the file's permissions then. They become an input of their own where they reach an output. */
  mode?: number;
  /** For `listing`: what `namesIn` gave then. It is not stored. */
  names?: string[];
  /** For `clock`: where it was asked for. It is not stored. */
  place?: Place;
}

export const MISSING = 'missing';
export const FOLDER = 'folder';
/** A value that nothing ever has, so an entry with it never matches. */
export const UNSURE = 'unsure';

/** The same, until a second run with the same inputs has left the same result. The input is then dropped. */
export const UNCONFIRMED = 'unconfirmed';

export function keyOf({ kind, subject }: Pick<Input, 'kind' | 'subject'>): string {
  return `${kind}:${subject}`;
}

/** Whether it is the content of a file, and not of a folder or of nothing. */
export function isOfFile({ kind, value }: Input): boolean {
  return kind === 'content' && !value.startsWith(MISSING) && !value.startsWith(FOLDER);
}

/** Files by which tools are set up, as opposed to files that they work on. */
export function isSetting(file: string): boolean {
  return /^\.|^(?:package\.json|browserslist.*)$|^[jt]sconfig\b|\.config\.\w+$/.test(
    file.slice(file.lastIndexOf(path.sep) + 1),
  );
}

export function contentOf({ kind, digest, link }: Pick<FileState, 'kind' | 'digest' | 'link'>): string {
  const value = kind === 'file' ? digest : kind;
  // A linked folder is only the way to a file, and that file's content is an input of its own.
  return link === undefined || kind === 'folder' ? value : `${value}>${link}`;
}

/** The names in a folder, sorted. A folder's name ends in `/`. */
export function namesIn(folder: string): string[] {
  return entriesOf(folder)
    .map((entry) => entry.name + (entry.isDirectory() ? '/' : ''))
    .sort();
}

export function listingInput(subject: string, names: string[]): Input {
  return { kind: 'listing', subject, value: digest(names.join('\0')), names };
}

export function listingOf(folder: string, isLeftOut?: (file: string) => boolean): string {
  return listingInput(
    folder,
    namesIn(folder).filter((name) => !isLeftOut?.(path.resolve(folder, name))),
  ).value;
}

/** The subject of a `package` input: the first place where Node looks when code in `folder` requires `name`. */
export function packageSubject(folder: string, name: string): string {
  // Babel 6 makes up a module with a relative name to search from.
  return path.resolve(folder, 'node_modules', name);
}

/** The real folder of the package that Node finds, when it starts its search at `subject`. */
export function findPackage(subject: string): string | undefined {
  const at = subject.lastIndexOf(`${path.sep}node_modules${path.sep}`);
  const rest = subject.slice(at);
  const folder = ancestors(subject.slice(0, at) || path.sep).find((each) => existsSync(each + rest));
  return folder && realPathOf(path.join(folder, rest));
}

/** What Node takes from a package.json to load the modules below it. A new version number changes none of that. */
function scopeOf(manifest: string): string {
  if (!statOf(manifest)) return MISSING;
  try {
    const { name, type, imports, exports } = JSON.parse(readText(manifest)) as Record<string, unknown>;
    return digest(JSON.stringify([exports && name, type, imports, exports]));
  } catch {
    return 'broken';
  }
}

/** The package.json that says how Node loads the modules in `folder`, after each nearer place where there is none. */
export function scopesOf(folder: string): string[] {
  const places = ancestors(folder).map((each) => path.join(each, 'package.json'));
  return places.slice(0, places.findIndex((file) => statOf(file)) + 1 || undefined);
}

const VALUES: Record<Exclude<FileKind, 'content' | 'listing'>, (subject: string) => string> = {
  presence: (file) => kindOf(statOf(file)),

  mode: (file) => ((statOf(file)?.mode ?? 0) & 0o7777).toString(8),
  times: (file) => String(statOf(file)?.mtimeMs),
  link: (file) => linkTargetOf(file) ?? '',
  scope: scopeOf,
  stamp(file) {
    const stats = statOf(file);
    // A folder's times change with every file that is saved in it.
    return stats?.isDirectory() ? String(stats.ino) : stampOf(stats);
  },
  package(subject) {
    const found = findPackage(subject);
    return found ? new Root(path.dirname(subject)).nameOf(found) || '.' : MISSING;
  },
};

export function isFileKind(kind: InputKind): kind is FileKind {
  return kind === 'content' || kind === 'listing' || kind in VALUES;
}

/** The input with the value that the disk gives now. */
export function fileInput(kind: FileKind, subject: string): Input {
  if (kind === 'listing') {
    const found = kindOf(statOf(subject));
    return found === FOLDER ? listingInput(subject, namesIn(subject)) : { kind, subject, value: found, names: [] };
  }
  if (kind !== 'content') return { kind, subject, value: VALUES[kind](subject) };
  const state = stateOf(subject);
  return { kind, subject, value: contentOf(state), stamp: state.stamp, mode: state.mode };
}

/** The input with a second value, which will do as well. */
export function orElse({ kind, subject, value }: Input, other: string): Input {
  return { kind, subject, value: value === other ? value : `${value}\0${other}` };
}

export function holds({ value }: Input, now: string | undefined): boolean {
  return value === now || (value.includes('\0') && value.split('\0').includes(now ?? ''));
}

/** For a file that was used some time after `since` and is looked at only now. If it has changed since, we cannot tell what was used. */
export function lateInput(file: string, since: number): Input {
  const input = fileInput('content', file);
  return isOfFile(input) && (changeTimeOf(statOf(file)) ?? Infinity) >= since ? { ...input, value: UNSURE } : input;
}

/** Whether the file was left alone since the input was taken. Changed and changed back does not count. */
export function heldThroughout(input: Input): boolean {
  if (!isFileKind(input.kind)) return true;
  const now = fileInput(input.kind, input.subject);
  return holds(input, now.value) && (!isOfFile(input) || input.stamp === undefined || now.stamp === input.stamp);
}
