/** The `affected` task: survey, run what is due, record. */
import { gruntfileOf } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { markVisited, visitLeaves } from '../grunt/leaves';
import { finishWith } from '../grunt/queue';
import type { TaskContext } from '../grunt/types';
import type { Leaf, Unit } from '../grunt/units';
import { relativeName } from '../files/paths';
import type { Attribution } from './attribute';
import { basisOf, extendBasis } from './basis';
import { cacheFolder, declaredFor } from './config';
import { ownDocket, type Docket, type Errand } from './docket';
import { explainPlan, say } from './explain';
import { borrowedDocket } from './loan';
import type { TaskRecord } from './record';
import { recordFile } from './store';
import { takeTurn } from './turn';
import { commit, markDue, whyIncomplete } from './update';

/** Why a narrowed run must be followed by a whole one, if it must. */
async function gapOf(docket: Docket, record: TaskRecord, result: Attribution): Promise<string | undefined> {
  const gap = whyIncomplete(record, result);
  if (gap || result.written.size === 0) return gap;
  const used = await docket.usedByOthers(result.written);
  return used && `it wrote ${relativeName(used)}, which others among its files use`;
}

/** Runs the plan, and more where that turns out not to be enough. `ran` collects the units. */
async function runPlan(errand: Errand, docket: Docket, record: TaskRecord, ran: Unit[]): Promise<void> {
  const { Learner } = require('./learn') as typeof import('./learn');
  const { grunt, leaf, declared, address } = errand;
  const { basis, plan, total } = docket;
  const salvage = (result: Attribution): void => {
    if (result.written.size === 0 && !whyIncomplete(record, result)) commit(record, result, declared);
  };
  const learner = new Learner({ grunt, leaf, declared, basis, habits: record.habits, salvage });
  const run = (chosen: Unit[], areAll: boolean): Promise<Attribution | undefined> => {
    for (const unit of chosen) ran.push(unit);
    markDue(record, chosen);
    return learner.run(chosen, areAll);
  };

  const endTurn = takeTurn(recordFile(address));
  let result, wasAlone;
  try {
    result = await run([...plan.keys()], plan.size === total);
    const gap = result && plan.size < total ? await gapOf(docket, record, result) : undefined;
    if (gap) {
      say(grunt, leaf.id, `${total} of ${total} (runs again, whole: ${gap})`);
      result = await run(docket.allUnits(), true);
    }
  } finally {
    wasAlone = endTurn();
    markVisited(grunt, leaf.id, grunt.task._success[leaf.id] === true);
  }
  if (!result) return;
  if (!wasAlone) return say(grunt, leaf.id, 'not recorded, because another Grunt ran it at the same time');
  if (result.opaque && !record.opaque) say(grunt, leaf.id, `will run whole each time: it ${result.opaque}`);
  commit(record, result, declared);
  record.basis = extendBasis(record.basis, basisOf(grunt, leaf, declared, record.basis).facts);
}

async function runLeaf(grunt: Internals, leaf: Leaf, dryOutputs: Set<string> | undefined): Promise<void> {
  const declared = declaredFor(grunt, leaf);
  const address = { folder: cacheFolder(grunt), project: `${gruntfileOf(grunt)}\0${process.cwd()}`, task: leaf.id };
  const errand: Errand = { grunt, leaf, declared, address };
  const docket = (await borrowedDocket(errand)) ?? (await ownDocket(errand, dryOutputs));
  const { plan, total } = docket;
  if (total === 0) {
    say(grunt, leaf.id, `${dryOutputs ? 'would run' : 'runs'} whole, as its patterns match no files`);
    return dryOutputs ? undefined : leaf.run();
  }
  explainPlan(grunt, leaf.id, plan, total, dryOutputs !== undefined);
  if (dryOutputs) return plan.forEach((_reason, { output }) => output && dryOutputs.add(output));
  // Under --no-write, a run leaves no outputs to vouch for.
  if (grunt.option('no-write')) return plan.size > 0 ? leaf.run([...plan.keys()], plan.size === total) : undefined;

  const record = docket.open();
  const ran: Unit[] = [];
  try {
    if (plan.size > 0) await runPlan(errand, docket, record, ran);
  } finally {
    const problem = await docket.close(ran);
    if (problem) say(grunt, leaf.id, `the record was not saved, so this work will be done again: ${problem}`);
  }
}

export function affectedTask(grunt: Internals, context: TaskContext): void {
  const task = context.nameArgs.slice(context.name.length + 1);
  if (task === '')
    throw new Error(`Name a task to run, as in "grunt ${context.name}:less" or "grunt ${context.name}:default".`);
  const dryOutputs = grunt.option('dry-run') === true ? new Set<string>() : undefined;
  finishWith(context, () =>
    visitLeaves(grunt, task, {
      leaf: (leaf) => runLeaf(grunt, leaf, dryOutputs),
      async plain(id, run) {
        say(grunt, id, `${dryOutputs ? 'would run' : 'runs'} whole, as its config names no files`);
        if (!dryOutputs) await run();
      },
    }),
  );
}
