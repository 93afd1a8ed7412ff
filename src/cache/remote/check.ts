/**
 * Checks what a server has sent, as a whole, before any of it is used. An entry with a flaw is dropped, so its unit runs.
 * `Restorer` then holds each output against the disk, as it does for every entry.
 */
import path from 'node:path';
import { addAncestors, isWithin } from '../../files/paths';
import type { Root } from '../../files/root';
import { statOf } from '../../files/stamp';
import { ENTRIES_PER_UNIT, entriesIn, MOST_PRINTED, type Entry, type Output, type TargetRecord } from '../record';

const LONGEST_SEGMENT_BYTES = 255;
/** The system follows a link before it takes the next `..`, so only those at the start of a target mean what they say. */
const PLAIN_TARGET = /^(?:\.{1,2}[\\/])*(?![\\/]|\w:)(?!(?:.*[\\/])?\.\.(?:[\\/]|$))/;

function isFitName(root: Root, file: string): boolean {
  const segments = file.slice(root.repository.length).split(path.sep);
  return (
    root.holds(file) &&
    segments.every((name) => !/\p{Cc}|^\.git$/iu.test(name) && Buffer.byteLength(name) <= LONGEST_SEGMENT_BYTES)
  );
}

/** A link to a folder could give the paths that other entries write another meaning, so only one to a file will do. */
function leadsToFile(root: Root, link: string, target: string, kinds: Map<string, Output['kind']>): boolean {
  const file = path.resolve(link, '..', target);
  const isThere = kinds.has(file) ? kinds.get(file) === 'file' : statOf(file, 'lstatSync')?.isFile() === true;
  return (
    PLAIN_TARGET.test(target) &&
    isFitName(root, file) &&
    isThere &&
    !root.redirectOf(path.dirname(link)) &&
    !root.redirectOf(path.dirname(file))
  );
}

/** `folders` has every path that any entry of the record takes for a folder. */
function isSound(root: Root, { outputs, prints }: Entry, folders: Set<string>): boolean {
  const kinds = new Map(outputs.map(({ file, kind }) => [file, kind]));
  const isSoundOutput = (output: Output): boolean => {
    const { kind, file } = output;
    // The project's folder is there already, and its permissions are not the build's to set.
    if (isWithin(file, root.folder)) return kind === 'folder' && output.mode === undefined;
    if (!isFitName(root, file) || (kind !== 'absent' && kinds.get(path.dirname(file)) === 'absent')) return false;
    if (kind === 'folder') return ((output.mode ?? 0o700) & (output.createMode ?? 0o700) & 0o700) === 0o700;
    return (
      kind === 'absent' || (!folders.has(file) && (kind === 'file' || leadsToFile(root, file, output.target, kinds)))
    );
  };
  return (
    kinds.size === outputs.length &&
    outputs.every(isSoundOutput) &&
    prints.reduce((sum, { text }) => sum + text.length, 0) <= MOST_PRINTED
  );
}

/** Drops the entries that have a flaw, and marks the others as remote. */
export function checkRecord(root: Root, record: TargetRecord): void {
  const folders = new Set<string>();
  for (const history of record.histories.values())
    history.entries.length = Math.min(history.entries.length, ENTRIES_PER_UNIT);
  for (const output of entriesIn(record).flatMap(({ outputs }) => outputs)) {
    if (output.kind !== 'absent')
      addAncestors(folders, output.kind === 'folder' ? path.join(output.file, 'any') : output.file);
    // Nothing from a server runs as its owner.
    if ('mode' in output) for (const key of ['mode', 'createMode'] as const) output[key] &&= output[key] & 0o777;
  }
  for (const history of record.histories.values())
    history.entries = history.entries.flatMap((entry) =>
      isSound(root, entry, folders) ? { ...entry, isRemote: true } : [],
    );
}
