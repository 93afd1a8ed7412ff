/** `--affected.only FILE...`: each task as `{ task, files }`. The cache is neither read nor written. */
import path from 'node:path';
import { realPathOf } from '../files/stamp';
import { ownStep } from '../grunt/queue';
import { runNarrowed } from '../narrow/narrow';
import { PendingFiles } from '../narrow/pending-files';
import { launch, replaceQueue } from './launch';

export function startNarrowed(gruntMain: string, args: string[], names: string[]): void {
  const clash = args.find((arg) => /^--(?:watch|dry-run|affected\.(?:verify|report))(?:=|$)/.test(arg));
  if (clash) throw new Error(`${clash} cannot be used with --affected.only, which runs once and without the cache.`);
  // Grunt knows the project by its real path, and a caller may name it through a link.
  const files = names
    .map((name) => path.resolve(name))
    .flatMap((file) => [file, path.join(realPathOf(path.dirname(file)) ?? path.dirname(file), path.basename(file))]);
  launch(gruntMain, args, {
    beforeGruntfile: (grunt) =>
      replaceQueue(grunt, (tasks) =>
        tasks.map((task) =>
          ownStep(`files of ${task}`, () => runNarrowed(grunt, task, new PendingFiles([['waiting', task, files]]))),
        ),
      ),
  });
}
