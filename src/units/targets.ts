/** From a task name to the targets that do its work. */
import { visitSteps } from '../grunt/aliases';
import { loadedName } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { asRunning, execute, type ReadyStep } from '../grunt/queue';
import { ABORTED } from '../grunt/scope';
import { registrationOf } from '../grunt/simplebuild-task';
import { because, type Reason } from '../text/reasons';
import { messageOf } from '../text/words';
import { override, releaseAll } from '../trace/hooks/override';
import { multiTarget } from './multi-target';
import { simplebuildTarget } from './simplebuild-target';
import type { Target } from './types';

/** A task that is neither a multi-task nor a Simplebuild task. */
function basicTarget(grunt: Internals, step: ReadyStep): Target {
  const { name, meta } = step.task;
  return {
    id: step.nameArgs,
    name,
    target: step.args[0],
    task: step.task,
    step,
    configPaths: [[name]],
    code: meta?.filepath ? [loadedName(meta.filepath)] : [],
    definedIn: meta?.filepath,
    hasFiles: false,
    settings: () => ({}),
    search: { globs: [] },
    units: () => [],
    unitsOf: () => [],
    unitsWriting: () => [],
    unitsAbove: () => [],
    run: () => execute(grunt, step),
  };
}

function targetOf(grunt: Internals, step: ReadyStep, looksAtDisk: boolean): Target {
  const registration = registrationOf(step.task);
  if (registration) return simplebuildTarget(grunt, step, registration);
  const [target] = step.args;
  return step.task.multi && target ? multiTarget(grunt, step, target, looksAtDisk) : basicTarget(grunt, step);
}

/** With `looksAtDisk`, a `dest` where a folder is found counts as one, however it is written. */
export function visitTargets(
  grunt: Internals,
  nameArgs: string,
  visit: (target: Target) => Promise<void>,
  looksAtDisk = false,
): Promise<void> {
  return visitSteps(grunt, nameArgs, (step) => asRunning(grunt, step, () => visit(targetOf(grunt, step, looksAtDisk))));
}

/**
 * The targets of some tasks, as far as they show before any has run. The list ends at a step whose config an earlier one
 * has yet to set.
 */
export async function foreseeTargets(grunt: Internals, tasks: string[]): Promise<Target[]> {
  const targets: Target[] = [];
  const giveUp = (error: unknown): never => {
    throw error;
  };
  const release = releaseAll([
    override(grunt, 'warn', giveUp),
    override(grunt.log, 'muted', true),
    override(grunt.fail, 'errorcount', grunt.fail.errorcount),
    override(grunt.task, '_success', { ...grunt.task._success }),
  ]);
  try {
    for (const task of tasks)
      await visitTargets(grunt, task, async (target) => {
        targets.push(target);
      });
  } catch {
    // If that step is really at fault, it fails when its turn comes.
  } finally {
    release();
  }
  return targets;
}

/**
 * For an error that has come while a target was planned: if Grunt refuses the target's patterns, the target has no units
 * from now on, and this gives the reason. Else it throws the error again. Grunt searches only when a task asks for its
 * files, so such a target may run well.
 */
export function giveUpUnits(target: Target, policy: { hasUnits: boolean }, error: unknown): Reason {
  try {
    target.units();
  } catch (refusal) {
    if (refusal === ABORTED) throw error;
    policy.hasUnits = false;
    return because('cannot-list', messageOf(refusal));
  }
  throw error;
}
