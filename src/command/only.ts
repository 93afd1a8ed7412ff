/** `--affected.only FILE...`: each task as `{ task, files }`. The cache is neither read nor written. */
import path from 'node:path';
import { entriesOf, realPathOf } from '../files/stamp';
import { ownStep } from '../grunt/queue';
import { runNarrowed } from '../narrow/narrow';
import { PendingFiles } from '../narrow/pending-files';
import { launch, replaceQueue } from './launch';

/** A folder stands for all that is in it, other than installed packages. To pass it over would be a false pass. */
function withContents(file: string): string[] {
  const entries = entriesOf(file).filter(({ name }) => name !== 'node_modules' && name !== '.git');
  const below = entries.flatMap((entry) =>
    entry.isDirectory() ? withContents(path.join(file, entry.name)) : path.join(file, entry.name),
  );
  return [file, ...below];
}

export function startNarrowed(gruntMain: string, args: string[], names: string[]): void {
  const clash = args.find((arg) => /^--(?:watch|dry-run|affected\.(?:verify|report))(?:=|$)/.test(arg));
  if (clash) throw new Error(`${clash} cannot be used with --affected.only, which runs once and without the cache.`);
  // Grunt knows the project by its real path, and a caller may name it through a link.
  let files = names
    .flatMap((name) => withContents(path.resolve(name)))
    .flatMap((file) => [file, path.join(realPathOf(path.dirname(file)) ?? path.dirname(file), path.basename(file))]);
  launch(gruntMain, args, {
    beforeGruntfile: (grunt) =>
      replaceQueue(grunt, (tasks) =>
        tasks.map((task) =>
          ownStep(`files of ${task}`, async () => {
            // As in an alias, what one task writes has changed for the next.
            files = await runNarrowed(grunt, task, new PendingFiles([['waiting', task, files]]));
          }),
        ),
      ),
  });
}
