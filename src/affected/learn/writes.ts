/** From the changes that a run made to the outputs that it left. */
import os from 'node:os';
import path from 'node:path';
import { isWithin } from '../../files/paths';
import type { Root } from '../../files/root';
import { entriesOf } from '../../files/stamp';
import { stateOf } from '../../files/state';
import type { ChangeEvent } from '../../trace/events';
import type { Change } from '../../trace/files/file-tap';
import type { Output } from '../cache/record';
import { defaultMode } from '../cache/restore';
import type { Observation } from './observation';

export interface Written {
  /** What was there before the first change. */
  before: ChangeEvent['before'];
  operations: Change[];
  /** Nothing for what is no output, such as a temporary file outside the project. */
  output?: Output;
  size: number;
  /** Putting back the output would not give all that the task did to it, such as its times. */
  isInexact?: boolean;
}

export interface Writes {
  files: Map<string, Written>;
  /** The folders on the way to them. */
  folders: Set<string>;
}

export function addAncestors(folders: Set<string>, file: string): void {
  for (let folder = path.dirname(file); !folders.has(folder); folder = path.dirname(folder)) folders.add(folder);
}

/** A log in the system's temporary folder is no part of what a build makes. */
export function isScratchLog(root: Root, file: string, { operations }: Written): boolean {
  return operations.every((operation) => operation === 'append') && isWithin(os.tmpdir(), file) && !root.holds(file);
}

function describe(root: Root, file: string, written: Written, knownDigest?: string): void {
  const { before, operations } = written;
  const { kind, digest, mode, link, size } = stateOf(file, knownDigest);
  const did = (operation: Change): boolean => operations.includes(operation);
  if (kind === 'missing' && link === undefined) {
    if (did('remove') && (before.kind !== 'missing' || root.holds(file))) written.output = { kind: 'absent', file };
    return;
  }
  // A removal that failed has changed nothing.
  if (operations.every((operation) => operation === 'remove') || isScratchLog(root, file, written)) return;
  written.isInexact = did('touch') || kind === 'other';
  if (link !== undefined && (did('create') || did('remove') || before.kind === 'missing')) {
    written.output = { kind: 'link', file, target: link };
    return;
  }
  const type = kind === 'folder' ? kind : 'file';
  const isUnusual = mode !== defaultMode(type);
  const setMode = did('chmod') || (isUnusual && before.kind === 'missing') ? mode : undefined;
  written.output =
    type === 'folder' ? { kind: type, file, mode: setMode } : { kind: type, file, digest, mode: setMode };
  written.size = size;
  // A file that was there keeps its mode, which hides the mode that the task would give a new one.
  written.isInexact ||=
    type === 'file' && (link !== undefined || (isUnusual && setMode === undefined && !did('append')));
}

export function writesOf(root: Root, { events, digests }: Observation): Writes {
  const files = new Map<string, Written>();
  for (const event of events) {
    if (event.kind !== 'change' || event.operation === 'temp') continue;
    const known = files.get(event.file);
    if (known) known.operations.push(event.operation);
    else files.set(event.file, { before: event.before, operations: [event.operation], size: 0 });
  }
  const folders = new Set<string>();
  for (const [file, written] of files) {
    describe(root, file, written, digests.get(file));
    if (written.output && written.output.kind !== 'absent') addAncestors(folders, file);
    // A folder that is renamed or copied brings all that is in it.
    if (written.output?.kind !== 'folder' || !written.operations.includes('write')) continue;
    for (const child of entriesOf(file).map(({ name }) => path.join(file, name)))
      if (!files.has(child))
        files.set(child, { before: { kind: 'missing', stamp: '' }, operations: ['write', 'chmod'], size: 0 });
  }
  return { files, folders };
}
