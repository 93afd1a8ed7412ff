/** Opens a target's record, and plans with it: first with what this machine has, then with the remote cache. */
import { untraced } from '../../trace/untraced';
import { isPlainData } from '../../units/search';
import { Blobs } from '../cache/blobs';
import { Restorer } from '../cache/restore';
import type { TargetContext } from '../context';
import type { TargetInputs } from '../inputs/target-inputs';
import { watchLink } from '../live/link';
import { liveView } from '../live/live-view';
import { servedView } from '../live/plan-client';
import { ChangeDetector, type DryRun } from './change-detector';
import { Planner, type Decision, type Plan } from './plan';
import { fullView, type TargetView } from './view';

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

/** Where this machine's own run has shown that the outputs cannot be kept, no server has them either. */
function isMiss(decision: Decision): boolean {
  return decision.action === 'run' && decision.replaced.every((entry) => entry.isKept);
}

export async function makePlan(
  context: TargetContext,
  inputs: TargetInputs,
  dryRun?: DryRun,
): Promise<[TargetView, Plan]> {
  const { grunt, root, options, remote } = context;
  const blobs = new Blobs(options);
  const runsAll = grunt.option('all') === true;
  /** `canFetch` says which outputs count as kept, although they are not here yet. */
  const planFor = (view: TargetView, canFetch?: (digest: string) => boolean): Plan => {
    const restorer = new Restorer(root, blobs);
    const obstacles: Pick<Restorer, 'obstacleTo'> = {
      obstacleTo: (outputs) => untraced(() => restorer.obstacleTo(outputs, canFetch)),
    };
    const forcedBy = runsAll ? '--all' : view.record.histories.size > 0 ? undefined : view.absence;
    const planner = new Planner(context, view.record, new ChangeDetector(inputs, dryRun), obstacles, forcedBy);
    return planner.plan(view.units, view.total);
  };

  // In a watch, the first try is with only the units that were touched.
  for (let checksAll = false; ; checksAll = true) {
    const view = await openView(context, checksAll);
    if (view.record.isFormat2) {
      (require('../cache/migrate') as typeof import('../cache/migrate')).migrate(context, inputs, view.record);
      if (!dryRun) view.touch();
    }
    const isOutdated = view.unchecked && new ChangeDetector(inputs).firstChange(view.unchecked.assumed);
    const plan = isOutdated ? undefined : planFor(view);
    if (plan && (!view.unchecked || plan.reuse.kind === 'units')) {
      const hasMiss = !runsAll && plan.reuse.kind !== 'none' && plan.decisions.some(isMiss);
      const better = hasMiss && (await remote?.plan(context, inputs, view, (canFetch) => planFor(view, canFetch)));
      return [view, better || plan];
    }
    await view.close();
  }
}
