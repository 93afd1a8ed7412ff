/** `--affected.only FILE...`: the tasks as `{ task, files }`, as if they were one alias. */
import path from 'node:path';
import { entriesOf, realPathOf, statOf } from '../files/stamp';
import type { Internals } from '../grunt/internals';
import { paint, print } from '../grunt/print';
import { ownStep } from '../grunt/queue';
import { NarrowedRun } from '../narrow/narrow';
import { PendingFiles } from '../narrow/pending-files';
import { printable } from '../text/words';
import { launch, replaceQueue } from './launch';

/** A folder stands for all that is in it, other than installed packages. To pass it over would be a false pass. */
function withContents(file: string): string[] {
  const entries = entriesOf(file).filter(({ name }) => name !== 'node_modules' && name !== '.git');
  const below = entries.flatMap((entry) =>
    entry.isDirectory() ? withContents(path.join(file, entry.name)) : path.join(file, entry.name),
  );
  return [file, ...below];
}

function spellingsOf(file: string): string[] {
  return [file, path.join(realPathOf(path.dirname(file)) ?? path.dirname(file), path.basename(file))];
}

export function startNarrowed(gruntMain: string, args: string[], names: string[]): void {
  const clash = args.find((arg) => /^--(?:watch|dry-run|affected\.(?:verify|report))(?:=|$)/.test(arg));
  if (clash) throw new Error(`${clash} cannot be used with --affected.only, which runs once, on some of the files.`);
  const given = names.map((name) => ({ name, file: path.resolve(name) }));
  // Grunt knows the project by its real path, and a caller may name it through a link.
  const files = given.flatMap(({ file }) => withContents(file)).flatMap(spellingsOf);

  async function run(grunt: Internals, tasks: string[]): Promise<void> {
    const pending = new PendingFiles([{ kind: 'waiting', task: tasks.join(' '), files: [...new Set(files)] }]);
    const narrowed = new NarrowedRun(grunt, tasks, pending);
    for (const { name, file } of given) {
      if (statOf(file, 'lstatSync') || (await narrowed.couldMatch(spellingsOf(file)))) continue;
      print(
        grunt,
        paint(grunt, 'yellow', printable(`Warning: ${name} does not exist, and no target's patterns match it.`)),
      );
    }
    await narrowed.run();
  }
  launch(gruntMain, args, {
    beforeGruntfile: (grunt) => replaceQueue(grunt, (tasks) => [ownStep('named files', () => run(grunt, tasks))]),
  });
}
