/** One target under `affected:`. It reads top to bottom: plan, then restore, run and learn, then store. */
import { isPlainData } from '../units/search';
import { Blobs } from './cache/blobs';
import { markForRerun, promote } from './cache/record';
import { Restorer } from './cache/restore';
import type { TargetContext } from './context';
import { TargetInputs } from './inputs/target-inputs';
import { watchLink } from './live/link';
import { liveView } from './live/live-view';
import { servedView } from './live/plan-client';
import { sourceNameOf } from './parts';
import { ChangeDetector, type DryRun } from './plan/change-detector';
import { explain } from './plan/explain';
import { Planner, type Plan } from './plan/plan';
import { fullView, type TargetView } from './plan/view';
import { Execution } from './run/execute';
import { UsageReport } from './usage/watch-usage';

async function runAlways(context: TargetContext, reason: string, dryRun: DryRun | undefined): Promise<void> {
  const { target, policy } = context;
  context.emit({ kind: 'always', id: target.id, reason });
  if (dryRun && policy.onlyDeletes) dryRun.removed.push(...target.units().flatMap((unit) => unit.sources));
  if (dryRun) return;
  const usage = UsageReport.for(context);
  return usage ? (require('./run/always') as typeof import('./run/always')).runObserved(context, usage) : target.run();
}

async function openView(context: TargetContext, checksAll: boolean): Promise<TargetView> {
  const { grunt, target, declared, policy, address, options } = context;
  // A function such as `rename` may choose other files each time, so an earlier search cannot be reused.
  const isRepeatable = policy.hasUnits && isPlainData(target.search) && !declared.inputsOf;
  const needsEveryUnit =
    options.verify || options.report || ['all', 'dry-run', 'no-write'].some((flag) => grunt.option(flag));
  if (isRepeatable && !needsEveryUnit) {
    const view = await (watchLink.ask
      ? servedView(watchLink.ask, context, checksAll)
      : liveView(address, target, checksAll));
    if (view) return view;
  }
  await watchLink.ask?.('flush', address);
  return fullView(context, policy.hasUnits ? target.units() : []);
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
    if (view.record.isFormat2) {
      (require('./cache/migrate') as typeof import('./cache/migrate')).migrate(context, inputs, view.record);
      if (!dryRun) view.touch();
    }
    const detector = new ChangeDetector(inputs, dryRun);
    const forcedBy = context.grunt.option('all') === true ? '--all' : view.absence;
    const planner = new Planner(context, view.record, detector, restorer, forcedBy);
    if (!view.unchecked) return [view, planner.plan(view.units, view.total)];
    const plan = detector.firstChange(view.unchecked.assumed) ? undefined : planner.plan(view.units, view.total);
    if (plan?.reuse.kind === 'units') return [view, plan];
    await view.close();
  }
}

function foresee(dryRun: DryRun, { decisions }: Plan): void {
  for (const decision of decisions) {
    if (decision.action === 'restore') for (const output of decision.outputs) dryRun.made.set(output.file, output);
    if (decision.action === 'run')
      for (const { output } of decision.part.units) if (output) dryRun.made.set(output, undefined);
  }
}

export async function runTarget(context: TargetContext, dryRun?: DryRun): Promise<void> {
  const { grunt, target, options, policy } = context;
  if (policy.alwaysRuns) return runAlways(context, policy.alwaysRuns, dryRun);
  const inputs = new TargetInputs(context);
  const { problem } = inputs.values;
  if (problem) return runAlways(context, `it uses a value that cannot be compared (${problem})`, dryRun);

  const blobs = new Blobs(options);
  const restorer = new Restorer(context.root, blobs);
  const [view, plan] = await makePlan(context, inputs, restorer, dryRun);
  context.emit(explain(target.id, plan, view, Boolean(dryRun ?? options.report ?? grunt.option('verbose'))));
  if (dryRun) return foresee(dryRun, plan);
  const hasWork = plan.decisions.some(({ action }) => action !== 'skip');
  // Under --no-write, a run leaves no outputs to record.
  if (grunt.option('no-write')) return hasWork ? target.run() : undefined;

  const usage = UsageReport.for(context);
  for (const decision of plan.decisions) {
    const { part } = decision;
    if (decision.action === 'skip') {
      if (promote(view.record, part.key, decision.entry)) view.touch();
      usage?.used(part, decision.entry);
    } else {
      // A failure may come before its turn.
      markForRerun(view.record, part.key, `${sourceNameOf(part)} has not passed yet`);
      view.touch();
    }
  }
  try {
    if (hasWork) await new Execution(context, { inputs, view, blobs, restorer, usage }).carryOut(plan);
    usage?.used({ key: 'declared' }, { inputs: [], shared: [inputs.list], outputs: [] });
    usage?.send(view.unchecked ? 'some' : 'all');
  } finally {
    const problem = await view.close();
    if (problem) context.say(`not recorded: ${problem}`);
  }
}
