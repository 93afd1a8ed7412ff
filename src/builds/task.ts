/** The `affected` task. */
import type { Internals } from '../grunt/internals';
import { finishWith } from '../grunt/queue';
import type { TaskContext } from '../grunt/types';
import { override, releaseAll } from '../trace/hooks/override';
import { Build } from './build';

/** A task or a template that looks at the command line must find what the plain command has there. */
function hidePrefix(grunt: Internals, prefix: string): () => void {
  const plain = (args: string[]): string[] =>
    args.map((arg) => (arg.startsWith(prefix) ? arg.slice(prefix.length) : arg));
  return releaseAll([
    override(grunt.cli, 'tasks', plain(grunt.cli.tasks)),
    override(process, 'argv', plain(process.argv)),
  ]);
}

export function affectedTask(grunt: Internals, context: TaskContext): void {
  const task = context.nameArgs.slice(context.name.length + 1);
  if (task === '')
    throw new Error(`Name a task to run, as in "grunt ${context.name}:less" or "grunt ${context.name}:default".`);
  const release = hidePrefix(grunt, `${context.name}:`);
  finishWith(context, () => Build.of(grunt).run(task).finally(release));
}
