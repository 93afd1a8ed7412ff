/** From a task name to the targets that do its work. */
import { visitSteps } from '../grunt/aliases';
import { loadedName } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { asRunning, execute, type ReadyStep } from '../grunt/queue';
import { registrationOf } from '../grunt/simplebuild-task';
import { multiTarget } from './multi-target';
import { simplebuildTarget } from './simplebuild-target';
import type { Target, Unit } from './types';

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
    run: () => execute(grunt, step),
  };
}

function targetOf(grunt: Internals, step: ReadyStep): Target {
  const registration = registrationOf(step.task);
  if (registration) return simplebuildTarget(grunt, step, registration);
  const [target] = step.args;
  return step.task.multi && target ? multiTarget(grunt, step, target) : basicTarget(grunt, step);
}

export function visitTargets(
  grunt: Internals,
  nameArgs: string,
  visit: (target: Target) => Promise<void>,
): Promise<void> {
  return visitSteps(grunt, nameArgs, (step) => asRunning(grunt, step, () => visit(targetOf(grunt, step))));
}

/** `units`, and those that have one of their outputs as a source, in the task's own order. */
export function withFollowers(target: Target, units: Unit[]): Unit[] {
  const chosen = new Map(units.map((unit) => [unit.key, unit]));
  for (let fresh = units; fresh.length > 0;) {
    const outputs = fresh.flatMap(({ output, sources }) => (output && !sources.includes(output) ? output : []));
    fresh = outputs.length > 0 ? target.unitsOf(outputs).filter((unit) => !chosen.has(unit.key)) : [];
    for (const unit of fresh) chosen.set(unit.key, unit);
  }
  return chosen.size === units.length ? units : target.units().filter((unit) => chosen.has(unit.key));
}
