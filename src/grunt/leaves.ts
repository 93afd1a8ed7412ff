/** Follows a task name through aliases and targets to the things that do work. */
import { override } from '../trace/override';
import type { Internals } from './internals';
import { multiLeaf } from './multi-leaf';
import { contextOf, drain, execute, loadStep, type ReadyStep } from './queue';
import { simplebuildLeaf } from './simplebuild-leaf';
import { registrations } from './simplebuild-task';
import type { Leaf, Unit } from './units';

export interface LeafVisitor {
  leaf(leaf: Leaf): Promise<void>;
  /** A task that names no sources. What it queues when it is run is visited too. */
  plain(id: string, run: () => Promise<void>): Promise<void>;
}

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

function leafOf(grunt: Internals, step: ReadyStep): Leaf | undefined {
  const registration = registrations.get(step.task);
  if (registration) return simplebuildLeaf(grunt, step, registration);
  const [target] = step.args;
  return step.task.multi && target ? multiLeaf(grunt, step, target) : undefined;
}

export function visitLeaves(grunt: Internals, nameArgs: string, visitor: LeafVisitor): Promise<void> {
  const start = (): void => grunt.task.run(loadStep(grunt, nameArgs).nameArgs);
  return drain(grunt, start, async (step) => {
    if (expandAlias(grunt, step)) return;
    const leaf = leafOf(grunt, step);
    if (!leaf?.hasFiles) return visitor.plain(step.nameArgs, () => execute(grunt, step));
    await visitor.leaf(leaf);
    if (grunt.task._success[step.nameArgs] === undefined) markVisited(grunt, step.nameArgs, true);
  });
}

/** `units`, and those that have one of their outputs as a source, in the task's own order. */
export function withFollowers(leaf: Leaf, units: Unit[]): Unit[] {
  const chosen = new Map(units.map((unit) => [unit.key, unit]));
  for (let fresh = units; fresh.length > 0;) {
    const outputs = fresh.flatMap(({ output, sources }) => (output && !sources.includes(output) ? output : []));
    fresh = outputs.length > 0 ? leaf.unitsOf(outputs).filter((unit) => !chosen.has(unit.key)) : [];
    for (const unit of fresh) chosen.set(unit.key, unit);
  }
  return chosen.size === units.length ? units : leaf.units().filter((unit) => chosen.has(unit.key));
}
