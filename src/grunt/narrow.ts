/** `{ task, files }`: a task on those of its configured files that are in `files`. */
import fs from 'node:fs';
import path from 'node:path';
import { relativeName } from '../text/paths';
import { count, printable } from '../text/words';
import { stampOf, statOf } from '../trace/stamp';
import type { Debts } from './debts';
import { troubleCount, type Internals } from './internals';
import { visitLeaves, withFollowers } from './leaves';
import { print } from './print';
import type { Leaf, Unit } from './units';

/** How much of a folder is looked at for signs that a task wrote there. */
const FOLDER_SAMPLE = 200;

function textsIn(value: unknown, depth = 0): string[] {
  if (typeof value === 'string') return value.length > 0 && value.length < 260 ? [value] : [];
  return typeof value === 'object' && value !== null && depth < 4 ? Object.values(value).flatMap((each) => textsIn(each, depth + 1)) : [];
}

/** The stamps of the paths that a task's settings name. An archive or a doc folder is such a path. */
function stampNamedPaths(leaf: Leaf, units: Unit[]): Map<string, string> {
  const ownFiles = new Set(units.flatMap(({ sources, output }) => (output ? [output, `${output}.map`, ...sources] : sources)));
  // A task with outputs of its own writes into folders as a matter of course.
  const looksInFolders = units.every((unit) => !unit.output);
  const files = textsIn(leaf.settings).map((text) => path.resolve(text)).flatMap((file) => {
    if (!statOf(file)?.isDirectory()) return file;
    return looksInFolders ? fs.readdirSync(file).slice(0, FOLDER_SAMPLE).map((name) => path.join(file, name)) : [];
  });
  const stamped = files.filter((file) => !ownFiles.has(file)).map((file) => [file, statOf(file)] as const);
  return new Map(stamped.filter(([, stats]) => stats?.isFile()).map(([file, stats]) => [file, stampOf(stats)]));
}

async function runUnits(grunt: Internals, leaf: Leaf, units: Unit[]): Promise<void> {
  print(grunt, printable(`${leaf.id}: ${count(new Set(units.flatMap((unit) => unit.sources)).size, 'file')}`));
  const before = stampNamedPaths(leaf, units);
  await leaf.run(units);
  // A source that changed meanwhile was saved by the user.
  const [shared] = [...stampNamedPaths(leaf, units)].find(([file, stamp]) => before.get(file) !== stamp && leaf.unitsOf([file]).length === 0) ?? [];
  if (shared === undefined || leaf.units().length === units.length) return;
  print(grunt, printable(`${leaf.id}: runs again, whole, because it writes ${relativeName(shared)} from all its sources`));
  await leaf.run();
}

export async function runNarrowed(grunt: Internals, task: string, debts: Debts): Promise<void> {
  // An alias may compile, then bundle: what one step writes has changed for the next.
  const files = new Set(debts.of('waiting', task));
  const troubleBefore = troubleCount(grunt);
  await visitLeaves(grunt, task, {
    plain(id, run) {
      if (files.size === 0) return Promise.resolve(print(grunt, printable(`${id}: skipped, as there are no files`)));
      print(grunt, printable(`${id}: runs whole, as its config names no files`));
      return run();
    },
    async leaf(leaf) {
      const wanted = new Set([...files, ...debts.of('failing', leaf.id)]);
      const units = withFollowers(leaf, leaf.unitsOf([...wanted]));
      const sources = units.flatMap((unit) => unit.sources).filter((source) => wanted.has(source));
      await debts.set('failing', leaf.id, sources);
      if (units.length === 0) return print(grunt, printable(`${leaf.id}: skipped, as none of its files changed`));

      const before = troubleCount(grunt);
      await runUnits(grunt, leaf, units);
      if (troubleCount(grunt) === before) await debts.set('failing', leaf.id, []);
      for (const { output } of units) if (output) files.add(output);
    },
  });
  if (troubleCount(grunt) === troubleBefore) await debts.set('waiting', task, []);
}
