/** One target under `affected:`. It reads top to bottom: plan, then restore, run and learn, then store. */
import type { Internals } from '../grunt/internals';
import { isPlainData } from '../units/search';
import type { Target } from '../units/types';
import { Blobs } from './cache/blobs';
import { markDue, promote } from './cache/record';
import { Restorer } from './cache/restore';
import { contextOf, type TargetContext } from './context';
import { countOf, explainPlan, say, type Tally } from './explain';
import { watchLink } from './live/link';
import { liveView } from './live/live-view';
import { servedView } from './live/plan-client';
import { UsageReport } from './live/usage';
import { ChangeDetector, type DryRun } from './plan/change-detector';
import { sourceNameOf } from './plan/parts';
import { Planner, type Plan } from './plan/plan';
import { whyAlwaysRuns } from './plan/policy';
import { TargetInputs } from './plan/target-inputs';
import { fullView, type TargetView } from './plan/view';
import { Execution } from './run/execute';

async function runAlways(context: TargetContext, reason: string, dryRun: DryRun | undefined): Promise<void> {
  const { grunt, target, traits } = context;
  say(grunt, target.id, `${dryRun ? 'would run' : 'runs'} whole, as ${reason}`);
  if (dryRun && traits?.kind === 'cleaner') dryRun.removed.push(...target.units().flatMap((unit) => unit.sources));
  if (dryRun) return;
  const usage = UsageReport.for(context);
  return usage ? (require('./run/always') as typeof import('./run/always')).runObserved(context, usage) : target.run();
}

async function openView(context: TargetContext, checksAll: boolean): Promise<TargetView> {
  const { grunt, target, declared, traits, address } = context;
  const hasUnits = target.hasFiles && traits?.kind !== 'command';
  // A function such as `rename` may choose other files each time, so no earlier search stands for the next.
  const isRepeatable = hasUnits && isPlainData(target.search) && !declared.inputsOf;
  if (isRepeatable && !['all', 'dry-run', 'no-write'].some((flag) => grunt.option(flag))) {
    const view = await (watchLink.ask
      ? servedView(watchLink.ask, context, checksAll)
      : liveView(address, target, checksAll));
    if (view) return view;
  }
  await watchLink.ask?.('flush', address);
  return fullView(context, hasUnits ? target.units() : []);
}

/** In a watch, first tries with only the units that were touched. */
async function makePlan(
  context: TargetContext,
  inputs: TargetInputs,
  restorer: Restorer,
  dryRun?: DryRun,
): Promise<[TargetView, Plan]> {
  for (let checksAll = false; ; checksAll = true) {
    const view = await openView(context, checksAll);
    const detector = new ChangeDetector(context, inputs, dryRun);
    const forcedBy = context.grunt.option('all') === true ? '--all' : view.absence;
    const planner = new Planner(context, view.record, detector, restorer, forcedBy);
    if (!view.unchecked) return [view, planner.plan(view.units, view.total)];
    const plan = detector.firstChange(view.unchecked.assumed) ? undefined : planner.plan(view.units, view.total);
    if (plan?.trust.kind === 'units') return [view, plan];
    await view.close();
  }
}

function foresee(dryRun: DryRun, { steps }: Plan): void {
  for (const step of steps) {
    if (step.action === 'restore') for (const output of step.outputs) dryRun.made.set(output.file, output);
    if (step.action !== 'run') continue;
    for (const { output } of step.part.units) if (output) dryRun.made.set(output, undefined);
  }
}

function addTo(tally: Tally, { steps }: Plan, { total, unchecked }: TargetView): void {
  const [ran, restored] = [countOf(steps, 'run'), countOf(steps, 'restore')];
  tally.ran += ran;
  tally.restored += restored;
  tally.upToDate += Math.max(total, 1) - ran - restored;
  tally.savedMs += steps.reduce(
    (sum, step) => sum + (step.action === 'run' ? 0 : step.entry.milliseconds),
    unchecked?.milliseconds ?? 0,
  );
}

export async function runTarget(grunt: Internals, target: Target, tally: Tally, dryRun?: DryRun): Promise<void> {
  const context = contextOf(grunt, target);
  const always = whyAlwaysRuns(context);
  if (always) {
    tally.ran++;
    return runAlways(context, always, dryRun);
  }

  const inputs = new TargetInputs(context);
  const blobs = new Blobs(context.cache);
  const restorer = new Restorer(context.root, blobs);
  const [view, plan] = await makePlan(context, inputs, restorer, dryRun);
  explainPlan(grunt, target.id, plan, view.total, dryRun !== undefined);
  addTo(tally, plan, view);
  if (dryRun) return foresee(dryRun, plan);
  const hasWork = plan.steps.some((step) => step.action !== 'skip');
  // Under --no-write, a run leaves no outputs to vouch for.
  if (grunt.option('no-write')) return hasWork ? target.run() : undefined;

  const usage = UsageReport.for(context);
  for (const step of plan.steps) {
    if (step.action === 'skip') {
      if (promote(view.record, step.part.key, step.entry)) view.touch();
      usage?.used(step.part, step.entry);
    } else {
      // A failure may come before its turn.
      markDue(view.record, step.part.key, `${sourceNameOf(step.part)} has not passed yet`);
      view.touch();
    }
  }
  try {
    if (hasWork) await new Execution(context, { inputs, view, blobs, restorer, usage }).carryOut(plan);
    usage?.used({ key: 'declared' }, { inputs: [], shared: [inputs.facts], outputs: [] });
    usage?.send(view.unchecked ? 'some' : 'all');
  } finally {
    const problem = await view.close();
    if (problem) say(grunt, target.id, `the record was not saved, so this work will be done again: ${problem}`);
  }
}
