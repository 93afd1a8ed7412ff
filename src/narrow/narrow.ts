/** `{ task, files }`: a task on those of its configured files that are in `files`. */
import { relativeName } from '../files/paths';
import { foldCase } from '../files/system';
import { count, printable } from '../text/words';
import { runAndFindCommonOutput } from './common-output';
import type { PendingFiles } from './pending-files';
import { troubleCount, type Internals } from '../grunt/internals';
import { visitTargets, withFollowers } from '../units/targets';
import { print } from '../grunt/print';
import type { Target, Unit } from '../units/types';

async function runUnits(grunt: Internals, target: Target, units: Unit[]): Promise<void> {
  print(grunt, printable(`${target.id}: ${count(new Set(units.flatMap((unit) => unit.sources)).size, 'file')}`));
  const shared = await runAndFindCommonOutput(target, units);
  if (shared === undefined || target.hasRunWhole || target.units().length === units.length) return;
  print(
    grunt,
    printable(`${target.id}: runs again, whole, because it writes ${relativeName(shared)} from all its sources`),
  );
  await target.run();
}

/** Returns the files that it was given, together with the outputs that it has made from them. */
export async function runNarrowed(grunt: Internals, task: string, pending: PendingFiles): Promise<string[]> {
  // An alias may compile, then bundle: what one step writes has changed for the next.
  const files = new Set(pending.of('waiting', task));
  const troubleBefore = troubleCount(grunt);
  await visitTargets(grunt, task, async (target) => {
    const say = (text: string): void => print(grunt, printable(`${target.id}: ${text}`));
    if (!target.hasFiles) {
      if (files.size === 0) return say('skipped, as there are no files');
      say('runs whole, as its config names no files');
      return target.run();
    }
    const given = [...new Set([...files, ...pending.of('failing', target.id)])];
    const wanted = new Set(given.map((file) => foldCase(file)));
    const units = withFollowers(target, target.unitsOf(given));
    const sources = units.flatMap((unit) => unit.sources).filter((source) => wanted.has(foldCase(source)));
    await pending.set('failing', target.id, sources);
    if (units.length === 0) return say('skipped, as none of its files changed');

    const before = troubleCount(grunt);
    await runUnits(grunt, target, units);
    if (troubleCount(grunt) === before) await pending.set('failing', target.id, []);
    for (const { output } of units) if (output) files.add(output);
  });
  if (troubleCount(grunt) === troubleBefore) await pending.set('waiting', task, []);
  return [...files];
}
