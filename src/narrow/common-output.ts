/** Catches, without following its reads, a narrowed task that writes one output from all its sources. */
import fs from 'node:fs';
import path from 'node:path';
import { tapFiles } from '../trace/files/file-tap';
import { stampOf, statOf } from '../files/stamp';
import type { Target, Unit } from '../units/types';

/** How much of a folder is looked at for signs that a task wrote there. */
const FOLDER_SAMPLE = 200;
const MAX_PATH_LENGTH = 260;

function textsIn(value: unknown, depth = 0): string[] {
  if (typeof value === 'string') return value.length > 0 && value.length < MAX_PATH_LENGTH ? [value] : [];
  return typeof value === 'object' && value !== null && depth < 4
    ? Object.values(value).flatMap((each) => textsIn(each, depth + 1))
    : [];
}

function stemOf(file: string): string | undefined {
  return path.basename(file).split('.')[0];
}

/** The stamps of the files that `named` are or hold, other than the units' own. */
function stampsOf(named: string[], units: Unit[]): Map<string, string> {
  const ownFiles = new Set(
    units.flatMap(({ sources, output }) => (output ? [output, `${output}.map`, ...sources] : sources)),
  );
  const ownStems = new Set([...ownFiles].map(stemOf));
  // A task with outputs of its own writes into folders as a matter of course.
  const looksInFolders = units.every((unit) => !unit.output);
  const files = named.flatMap((file) => {
    if (!statOf(file)?.isDirectory()) return file;
    const names = looksInFolders ? fs.readdirSync(file).filter((name) => !ownStems.has(stemOf(name))) : [];
    return names.slice(0, FOLDER_SAMPLE).map((name) => path.join(file, name));
  });
  const stamped = files.filter((file) => !ownFiles.has(file)).map((file) => [file, statOf(file)] as const);
  return new Map(stamped.filter(([, stats]) => stats?.isFile()).map(([file, stats]) => [file, stampOf(stats)]));
}

/** Runs the units. Returns a file that they wrote at a path named in the task's settings, such as an archive. */
export async function runAndFindCommonOutput(target: Target, units: Unit[]): Promise<string | undefined> {
  const named = textsIn(target.settings()).map((text) => path.resolve(text));
  if (named.length === 0) return target.run(units).then(() => undefined);

  const before = stampsOf(named, units);
  const logs = new Set<string>();
  const release = tapFiles((operation, file) => operation === 'append' && logs.add(file), { changesOnly: true });
  await target.run(units).finally(release);
  const written = [...stampsOf(named, units)]
    .filter(([file, stamp]) => before.get(file) !== stamp)
    .map(([file]) => file);
  // Appending loses nothing, and a source that changed meanwhile was saved by the user.
  return written.find((file) => !logs.has(file) && target.unitsOf([file]).length === 0);
}
