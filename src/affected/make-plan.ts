/** Opens a target's record, and plans with it: first with what this machine has, then with the remote cache. */
import { addressOf, type RecordAddress } from '../cache/address';
import { Blobs } from '../cache/blobs';
import type { Remote } from '../cache/remote/remote';
import { Restorer } from '../cache/restore';
import { gruntfileOf } from '../grunt/gruntfile';
import { because, type Reason } from '../text/reasons';
import { isCoverageMeasured } from '../trace/env-tap';
import { untraced } from '../trace/hooks/untraced';
import { isPlainData } from '../units/search';
import { declaredOutputs } from './config/declared';
import type { PlannedTarget, TargetContext } from './context';
import type { TargetInputs } from './inputs/target-inputs';
import { dropOldInputs, isOlderEntryRight } from './older-entries';
import { ChangeDetector, type DryRun } from './plan/change-detector';
import { Planner, type Decision, type Plan } from './plan/plan';
import type { TargetView } from './plan/view';
import { isCheckDue, withWitness } from './plan/witness';
import { optionsOf } from './plugins/lookup';
import { Sharing } from './sharing';

export interface Planned extends PlannedTarget {
  sharing: Sharing | undefined;
}

function openView(context: TargetContext, address: RecordAddress, checksAll: boolean): Promise<TargetView> {
  const { grunt, target, declared, policy, options, host } = context;
  // A function such as `rename` may choose other files each time, so an earlier search cannot be reused.
  const isRepeatable = policy.hasUnits && isPlainData(target.search) && !declared.inputsOf;
  const needsEveryUnit =
    options.verify ||
    options.report ||
    ['all', 'dry-run', 'no-write'].some((flag) => grunt.option(flag)) ||
    isCoverageMeasured();
  const reusable = checksAll ? 'allAndIndex' : 'changedOnly';
  const checking = isRepeatable && !needsEveryUnit ? reusable : 'allWithoutIndex';
  return host.openRecord(address, policy.hasUnits ? target : { ...target, units: () => [] }, checking);
}

/** Where this machine's own run has shown that the outputs cannot be kept, no server has them either. */
function isMiss(decision: Decision): boolean {
  return decision.action === 'run' && decision.replaced.every((entry) => entry.isKept);
}

function whyForced({ grunt, policy, plugin }: TargetContext, inputs: TargetInputs): Reason | undefined {
  if (grunt.option('all') === true) return because('all');
  // Only a plugin of the table is known to run none of the project's code.
  const mayRunProject = !policy.isKnown || plugin?.runsTests === true || inputs.hasUserCode;
  return isCoverageMeasured() && mayRunProject ? because('coverage') : undefined;
}

export async function makePlan(
  context: TargetContext,
  inputs: TargetInputs,
  remote?: Remote,
  dryRun?: DryRun,
): Promise<Planned> {
  const { grunt, target, root, declared, options } = context;
  const address = addressOf(gruntfileOf(grunt) ?? '', options.cacheDir, target.id);
  const sharing = remote && new Sharing(remote, address, inputs);
  const blobs = new Blobs(options);
  const forcedBy = whyForced(context, inputs);
  /** `canFetch` says which outputs count as kept, although they are not here yet. */
  const planFor = (view: TargetView, detector: ChangeDetector, canFetch?: (digest: string) => boolean): Plan => {
    const restorer = new Restorer(root, blobs);
    return new Planner(context, view.record, {
      detector,
      obstacleTo: (outputs) => untraced(() => restorer.obstacleTo(outputs, canFetch)),
      taskOptions: () => optionsOf(grunt, target),
      declaredOutputs: () => untraced(() => declaredOutputs(grunt, declared)),
      forcedBy: forcedBy ?? (view.record.histories.size > 0 ? undefined : view.absence),
      trustsOlder: (entry, part) => isOlderEntryRight(context, inputs, entry, part),
      goesOn: Boolean(grunt.option('force')),
    }).plan(view.units, view.total);
  };

  // The first try may be with only the units that the host has seen touched.
  for (let checksAll = false; ; checksAll = true) {
    const view = await openView(context, address, checksAll);
    if (view.record.isFormat2) {
      (require('./migrate') as typeof import('./migrate')).migrate(context.policy, inputs, view.record);
      if (!dryRun) view.touch();
    }
    dropOldInputs(inputs, view.record);
    const { problem } = inputs.values;
    if (problem)
      view.record.reuse = {
        kind: 'none',
        reason: { ...because('incomparable', problem), place: inputs.placeOfTask() },
      };
    const detector = new ChangeDetector(inputs, dryRun);
    const isOutdated = view.unchecked && detector.firstChange(view.unchecked.assumed);
    const plan = isOutdated ? undefined : planFor(view, detector);
    const needsWitness = plan?.decisions.some(isMiss) && isCheckDue(context, view.record, inputs);
    if (plan && (!view.unchecked || (plan.reuse.kind === 'units' && !needsWitness))) {
      const hasMiss = !forcedBy && plan.reuse.kind !== 'none' && plan.decisions.some(isMiss);
      const better =
        hasMiss &&
        (await sharing?.plan(view, dryRun ? undefined : blobs, (canFetch) =>
          planFor(view, new ChangeDetector(inputs, dryRun), canFetch),
        ));
      const best = better || plan;
      return { inputs, address, sharing, view, plan: needsWitness ? withWitness(best, view.record, inputs) : best };
    }
    await view.close();
  }
}
