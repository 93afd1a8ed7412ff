/** The `affected` task: survey, run what is due, record. */
import { gruntfileOf } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { markVisited, visitLeaves } from '../grunt/leaves';
import { finishWith } from '../grunt/queue';
import type { TaskContext } from '../grunt/types';
import type { Leaf, Unit } from '../grunt/units';
import { liveJournal } from '../trace/journal';
import type { Attribution } from './attribute';
import { basisOf, extendBasis } from './basis';
import { cacheFolder, declaredFor, type Declared } from './config';
import { explainPlan, say } from './explain';
import { emptyRecord } from './record';
import { Store } from './store';
import { survey, type Survey } from './survey';
import { takeTurn } from './turn';
import { commit, forgetOthers, markDue, whyIncomplete } from './update';

/** Runs the plan, and more where that turns out not to be enough. `ran` collects the units. */
async function runPlan(
  grunt: Internals,
  leaf: Leaf,
  declared: Declared,
  store: Store,
  { basis, units, plan }: Survey,
  ran: Unit[],
): Promise<void> {
  const { Learner } = require('./learn') as typeof import('./learn');
  const { record } = store;
  const salvage = (result: Attribution): void => {
    if (result.written.size === 0 && !whyIncomplete(record, result)) commit(record, result, declared);
  };
  const learner = new Learner({ grunt, leaf, declared, basis, habits: record.habits, salvage });
  const run = (chosen: Unit[]): Promise<Attribution | undefined> => {
    for (const unit of chosen) ran.push(unit);
    markDue(record, chosen);
    store.touch();
    return learner.run(chosen, chosen.length === units.length);
  };

  const endTurn = takeTurn(store.file);
  let result, wasAlone;
  try {
    result = await run([...plan.keys()]);
    const gap = result && plan.size < units.length ? whyIncomplete(record, result) : undefined;
    if (gap) {
      say(grunt, leaf.id, `${units.length} of ${units.length} (runs again, whole: ${gap})`);
      result = await run(units);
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
  store.touch();
}

async function runLeaf(grunt: Internals, leaf: Leaf, dryOutputs: Set<string> | undefined): Promise<void> {
  const declared = declaredFor(grunt, leaf);
  const store = Store.open({
    folder: cacheFolder(grunt),
    project: `${gruntfileOf(grunt)}\0${process.cwd()}`,
    task: leaf.id,
  });
  const found = await survey(grunt, leaf, declared, store, dryOutputs ?? new Set());
  const { basis, isVoid, units, suspects, plan } = found;
  if (units.length === 0) {
    say(grunt, leaf.id, `${dryOutputs ? 'would run' : 'runs'} whole, as its patterns match no files`);
    return dryOutputs ? undefined : leaf.run();
  }
  explainPlan(grunt, leaf.id, plan, units.length, dryOutputs !== undefined);
  if (dryOutputs) return plan.forEach((_reason, { output }) => output && dryOutputs.add(output));
  // Under --no-write, a run leaves no outputs to vouch for.
  if (grunt.option('no-write'))
    return plan.size > 0 ? leaf.run([...plan.keys()], plan.size === units.length) : undefined;

  if (isVoid) store.replace(emptyRecord(basis.facts));
  if ((suspects === units && forgetOthers(store.record, units)) || found.isRestamped) store.touch();
  const ran: Unit[] = [];
  try {
    if (plan.size > 0) await runPlan(grunt, leaf, declared, store, found, ran);
  } finally {
    found.finish(store.record, ran);
    const problem = liveJournal.current && !isVoid ? store.saveLazily() : store.save();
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
