/** The `affected` task. */
import path from 'node:path';
import { measureClockSkew } from '../files/stamp';
import { flagNames, type Internals } from '../grunt/internals';
import { print } from '../grunt/print';
import { finishWith } from '../grunt/queue';
import type { TaskContext } from '../grunt/types';
import { startupModules } from '../grunt/user-code';
import { projectFolder } from '../spec/project';
import { override, releaseAll } from '../trace/override';
import { visitTargets } from '../units/targets';
import { Blobs } from './cache/blobs';
import { contextOf } from './context';
import { adviseOnOptions, readOptions, type Options } from './options';
import type { DryRun } from './plan/change-detector';
import { Terminal } from './report/terminal';
import { runTarget } from './target';

function optionsOf(grunt: Internals): Options {
  const flags = Object.fromEntries(flagNames(grunt).map((name) => [name, grunt.option(name)]));
  return readOptions(grunt.config.get(['affected', 'options']) ?? {}, flags, projectFolder());
}

/** A task or a template that looks at the command line must find what the plain command has there. */
function hidePrefix(grunt: Internals, prefix: string): () => void {
  const plain = (args: string[]): string[] =>
    args.map((arg) => (arg.startsWith(prefix) ? arg.slice(prefix.length) : arg));
  return releaseAll([
    override(grunt.cli, 'tasks', plain(grunt.cli.tasks)),
    override(process, 'argv', plain(process.argv)),
  ]);
}

async function runAffected(grunt: Internals, task: string): Promise<void> {
  const dryRun: DryRun | undefined = grunt.option('dry-run') === true ? { removed: [], made: new Map() } : undefined;
  const options = optionsOf(grunt);
  const terminal = new Terminal((line) => print(grunt, line), {
    isDryRun: dryRun !== undefined,
    isVerbose: Boolean(grunt.option('verbose')),
  });
  const build = { grunt, options, emit: terminal.take.bind(terminal) };
  for (const text of adviseOnOptions(grunt.config.get(['affected', 'options']))) build.emit({ kind: 'note', text });
  startupModules(grunt);
  measureClockSkew(path.join(projectFolder(), 'node_modules'));
  let isAlias = false;
  await visitTargets(grunt, task, (target) => {
    isAlias ||= !`${task}:`.startsWith(`${target.name}:`);
    return runTarget(contextOf(build, target), dryRun);
  });
  if (isAlias) terminal.summarize(task);
  if (!dryRun) new Blobs(options).evict();
}

export function affectedTask(grunt: Internals, context: TaskContext): void {
  const task = context.nameArgs.slice(context.name.length + 1);
  if (task === '')
    throw new Error(`Name a task to run, as in "grunt ${context.name}:less" or "grunt ${context.name}:default".`);
  const release = hidePrefix(grunt, `${context.name}:`);
  finishWith(context, () => runAffected(grunt, task).finally(release));
}
