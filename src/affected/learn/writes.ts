/** From the changes that a run made to the outputs that it left. */
import path from 'node:path';
import { defaultMode, routeFinder, type Output } from '../../cache/record';
import { addAncestors, relativeName } from '../../files/paths';
import { isTemporary, type Root } from '../../files/root';
import { entriesOf, linkTargetOf, statOf } from '../../files/stamp';
import { stateOf } from '../../files/state';
import { because, type Reason } from '../../text/reasons';
import type { ChangeEvent, TraceEvent } from '../../trace/events';
import type { Change } from '../../trace/files/file-tap';

export interface Written {
  /** What was there before the first change. */
  before: ChangeEvent['before'];
  operations: Change[];
  /** Undefined for what is no output, such as a temporary file outside the project. */
  output?: Output;
  size: number;
  /** The permissions that it asked for, in case the file was new. */
  createMode?: number;
  /** Of its last write, where that showed it. */
  digest?: string;
  isUnseen?: boolean;
  /** It chose the permissions, or may have. They can then depend on a source's, and on the umask. */
  setsMode?: boolean;
  /** Putting back the output would not give all that the task did to it. Its times are a matter apart. */
  isInexact?: boolean;
}

export interface Writes {
  files: Map<string, Written>;
  /** The folders on the way to them. */
  folders: Set<string>;
}

/** A log in the system's temporary folder is no part of what a build makes. */
export function isScratchLog(root: Root, file: string, { operations }: Written): boolean {
  return operations.every((operation) => operation === 'append') && isTemporary(file) && !root.holds(file);
}

/** Fills in `written` from what is at the path now. */
function describe(root: Root, file: string, written: Written): void {
  const { before, operations, createMode, isUnseen = false } = written;
  const { kind, digest, mode, link, size } = stateOf(file, written.digest);
  const did = (operation: Change): boolean => operations.includes(operation);
  if (kind === 'missing' && link === undefined) {
    if (did('remove') && (before.kind !== 'missing' || root.holds(file))) written.output = { kind: 'absent', file };
    return;
  }
  // A removal that failed has changed nothing.
  if (operations.every((operation) => operation === 'remove') || isScratchLog(root, file, written)) return;
  written.isInexact = kind === 'other';
  if (link !== undefined && (did('create') || did('remove') || before.kind === 'missing')) {
    written.output = { kind: 'link', file, target: link };
    return;
  }
  const type = kind === 'folder' ? kind : 'file';

  const isUnusual = mode !== defaultMode(type);
  const isModeKnown = did('chmod') || did('remove') || (isUnseen && isUnusual && before.kind === 'missing');
  const modes = { mode: isModeKnown ? mode : undefined, createMode };
  written.output = type === 'folder' ? { kind: type, file, ...modes } : { kind: type, file, digest, ...modes };
  Object.assign(written, { size, setsMode: isModeKnown || isUnseen });
  // What was there keeps its permissions, which hides those that a command would give a new file or folder.
  written.isInexact ||= (type === 'file' && link !== undefined) || (isUnseen && isUnusual && !isModeKnown);
}

export function writesOf(root: Root, events: TraceEvent[]): Writes {
  const files = new Map<string, Written>();
  const add = (file: string, before: Written['before'], ...operations: Change[]): Written => {
    const written = files.get(file) ?? { before, operations: [], size: 0 };
    written.operations.push(...operations);
    files.set(file, written);
    return written;
  };
  for (const event of events) {
    if (event.kind === 'wrote') Object.assign(files.get(event.file) ?? {}, { digest: event.digest });
    if (event.kind !== 'change' || event.operation === 'temp') continue;
    const written = add(event.file, event.before, event.operation);
    written.createMode ??= event.createMode;
    written.isUnseen = event.isUnseen;
    if (event.operation !== 'touch' && event.operation !== 'chmod') written.digest = undefined;
  }
  // A folder that is renamed or copied brings all that is in it, also in place of files that were just removed.
  const addChildren = (folder: string): void => {
    for (const entry of entriesOf(folder)) {
      add(path.join(folder, entry.name), { kind: 'missing', stamp: '' }, 'write', 'chmod');
      if (entry.isDirectory()) addChildren(path.join(folder, entry.name));
    }
  };
  for (const [file, { operations, digest }] of [...files])
    if (operations.includes('write') && !digest && statOf(file, 'lstatSync')?.isDirectory()) addChildren(file);

  const [folders, routeOf] = [new Set<string>(), routeFinder(root)];
  for (const [file, written] of files) {
    describe(root, file, written);
    const { output } = written;
    if (output)
      output.route = routeOf(output, written.isInexact || output.kind === 'folder' ? linkTargetOf(file) : undefined);
    if (output && output.kind !== 'absent') addAncestors(folders, file);
  }
  return { files, folders };
}

/** A file that the run wrote last, and that is gone. Another process has deleted it, as a build beside a watch may. */
export function whyOutputIsLost(root: Root, { files }: Writes): Reason | undefined {
  for (const [file, { operations, output }] of files) {
    const last = operations.findLast((operation) => ['write', 'append', 'create', 'remove'].includes(operation));
    const isGone = output === undefined || output.kind === 'absent';
    if (isGone && last !== undefined && last !== 'remove' && root.holds(file))
      return because('changed-in-use', relativeName(file));
  }
  return undefined;
}
