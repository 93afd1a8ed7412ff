/** `{ task, files }`: a task on those of its configured files that are in `files`. */
import { relativeName } from '../files/paths';
import { count, printable } from '../text/words';
import { runAndFindCommonOutput } from './common-output';
import type { Debts } from './debts';
import { troubleCount, type Internals } from './internals';
import { visitLeaves, withFollowers } from './leaves';
import { print } from './print';
import type { Leaf, Unit } from './units';

async function runUnits(grunt: Internals, leaf: Leaf, units: Unit[]): Promise<void> {
  print(grunt, printable(`${leaf.id}: ${count(new Set(units.flatMap((unit) => unit.sources)).size, 'file')}`));
  const shared = await runAndFindCommonOutput(leaf, units);
  if (shared === undefined || leaf.units().length === units.length) return;
  print(
    grunt,
    printable(`${leaf.id}: runs again, whole, because it writes ${relativeName(shared)} from all its sources`),
  );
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
