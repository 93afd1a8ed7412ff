/** The `affected` task. */
import type { Internals } from '../grunt/internals';
import { print } from '../grunt/print';
import { finishWith } from '../grunt/queue';
import type { TaskContext } from '../grunt/types';
import { visitTargets } from '../units/targets';
import { Blobs } from './cache/blobs';
import { adviseOnOptions, cacheOptionsOf } from './config';
import { explainTally, type Tally } from './explain';
import type { DryRun } from './plan/change-detector';
import { runTarget } from './target';

async function runAffected(grunt: Internals, task: string): Promise<void> {
  const dryRun: DryRun | undefined = grunt.option('dry-run') === true ? { removed: [], made: new Map() } : undefined;
  const tally: Tally = { ran: 0, restored: 0, upToDate: 0, savedMs: 0 };
  let isAlias = false;
  for (const advice of adviseOnOptions(grunt)) print(grunt, `Note: ${advice}`);
  await visitTargets(grunt, task, (target) => {
    isAlias ||= !`${task}:`.startsWith(`${target.name}:`);
    return runTarget(grunt, target, tally, dryRun);
  });
  if (isAlias) explainTally(grunt, task, tally, dryRun !== undefined);
  if (!dryRun) new Blobs(cacheOptionsOf(grunt)).evict();
}

export function affectedTask(grunt: Internals, context: TaskContext): void {
  const task = context.nameArgs.slice(context.name.length + 1);
  if (task === '')
    throw new Error(`Name a task to run, as in "grunt ${context.name}:less" or "grunt ${context.name}:default".`);
  finishWith(context, () => runAffected(grunt, task));
}
