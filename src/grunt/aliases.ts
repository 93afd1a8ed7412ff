/** Follows a task name through aliases, and keeps Grunt's list of the tasks that have run. */
import { override } from '../trace/hooks/override';
import type { Internals } from './internals';
import { contextOf, drain, loadStep, type ReadyStep } from './queue';

const NOT_AN_ALIAS = new Error('This task does work of its own.');

/**
 * Runs the step if all it does is queue others. Grunt hides which tasks are aliases, but it announces
 * every other task before starting it, so the announcement is where to stop.
 */
function expandAlias(grunt: Internals, step: ReadyStep): boolean {
  // Without Grunt's wrapper there would be no announcement.
  if (!step.task.meta) return false;
  const release = override(grunt.log, 'header', () => {
    throw NOT_AN_ALIAS;
  });
  try {
    const context = contextOf(step, () => () => {});
    if (step.task.fn.apply(context, context.args) === false) throw new Error(`Task "${step.nameArgs}" failed.`);
    markVisited(grunt, step.nameArgs, true);
    return true;
  } catch (error) {
    if (error !== NOT_AN_ALIAS) throw error;
    return false;
  } finally {
    release();
  }
}

/**
 * Notes a task as done for `this.requires`, even where it was skipped. Grunt writes booleans there,
 * so a number tells this apart from an ordinary run.
 */
export function markVisited(grunt: Internals, id: string, passed: boolean): void {
  grunt.task._success[id] = Number(passed);
}

export function hasRunOrdinarily(grunt: Internals, name: string): boolean {
  return Object.entries(grunt.task._success).some(
    ([id, mark]) => typeof mark === 'boolean' && (id === name || id.startsWith(`${name}:`)),
  );
}

/** Whether the task has passed, or was skipped. Undefined if it has not been reached. */
export function hasPassed(grunt: Internals, id: string): boolean | undefined {
  const mark = grunt.task._success[id];
  return mark === undefined ? undefined : Boolean(mark);
}

/** Hands over each step of `nameArgs` that does work of its own. What a step queues is visited too. */
export function visitSteps(
  grunt: Internals,
  nameArgs: string,
  visit: (step: ReadyStep) => Promise<void>,
): Promise<void> {
  const start = (): void => grunt.task.run(loadStep(grunt, nameArgs).nameArgs);
  return drain(grunt, start, async (step) => {
    if (expandAlias(grunt, step)) return;
    await visit(step);
    if (hasPassed(grunt, step.nameArgs) === undefined) markVisited(grunt, step.nameArgs, true);
  });
}
