/** One target under `affected:`. It reads top to bottom: plan, then restore, run and learn, then store. */
import { Blobs } from './cache/blobs';
import { entryInUse, markForRerun, promote, type Entry, type Reuse } from './cache/record';
import { Restorer } from './cache/restore';
import { hasOtherTargets, type TargetContext } from './context';
import { TargetInputs } from './inputs/target-inputs';
import { sourceNameOf, WHOLE } from './parts';
import type { DryRun } from './plan/change-detector';
import { explain } from './plan/explain';
import { makePlan } from './plan/make-plan';
import type { Plan } from './plan/plan';
import type { TargetView } from './plan/view';
import { Execution } from './run/execute';
import { UsageReport } from './usage/watch-usage';

/** What a target that is done has left. */
export interface TargetResult {
  /** The entries that describe its outputs as they are now. */
  entries: Entry[];
  /** The key of each entry's part. */
  keys?: string[];
  /** Why they do not describe all of it, if they do not. A sentence that names the target. */
  gap?: string;
  reuse?: Reuse;
  /** Its functions hold `process.env` in a variable, so any environment variable may count. */
  holdsEnvironment?: boolean;
}

/** The observer of the whole build looks away while a task runs. The target's entries say what that run used. */
async function unobserved<Result>({ observer }: TargetContext, work: () => Promise<Result>): Promise<Result> {
  observer?.pause();
  const result = await work();
  observer?.resume();
  return result;
}

async function runAlways(context: TargetContext, reason: string, dryRun: DryRun | undefined): Promise<TargetResult> {
  const { target, policy, observer } = context;
  context.emit({ kind: 'always', id: target.id, reason });
  const gap = policy.onlyDeletes ? undefined : `${target.id} always runs`;
  // A server never ends, so the observer must not wait for the result.
  if (gap) observer?.giveUp(gap, true);
  if (dryRun && policy.onlyDeletes) dryRun.removed.push(...target.units().flatMap((unit) => unit.sources));
  const usage = UsageReport.for(context);
  // After a run that was not observed, the task's other targets could never be skipped.
  const isObserved = usage !== undefined || (policy.hasUnits && !policy.onlyDeletes && hasOtherTargets(context));
  const run = (): Promise<void> =>
    isObserved ? (require('./run/always') as typeof import('./run/always')).runObserved(context, usage) : target.run();
  if (!dryRun) await unobserved(context, run);
  return { entries: [], gap };
}

function foresee(dryRun: DryRun, { decisions }: Plan): void {
  for (const decision of decisions) {
    if (decision.action === 'restore') for (const output of decision.outputs) dryRun.made.set(output.file, output);
    if (decision.action === 'run')
      for (const { output } of decision.part.units) if (output) dryRun.made.set(output, undefined);
  }
}

async function carryOut(
  context: TargetContext,
  inputs: TargetInputs,
  view: TargetView,
  planned: Plan,
): Promise<TargetResult> {
  const { target, options, remote, root } = context;
  const blobs = new Blobs(options);
  const usage = UsageReport.for(context);
  const verifier = options.verify
    ? new (require('./verify/verifier') as typeof import('./verify/verifier')).Verifier(context, view.record, planned)
    : undefined;
  const plan = verifier?.plan ?? planned;
  context.emit(explain(context, plan, view));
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
  const execution = new Execution(context, {
    inputs,
    view,
    blobs,
    restorer: new Restorer(root, blobs),
    usage,
    verifier,
  });
  await execution.carryOut(plan);
  verifier?.keepConfirmed();
  usage?.used({ key: 'declared' }, { inputs: [], shared: [inputs.list], outputs: [] });
  usage?.send(view.unchecked ? 'some' : 'all');

  const { record } = view;
  const keys = execution.keysAfter(plan);
  const entries = new Map(
    keys.flatMap((key) => [entryInUse(record, key)].flatMap((entry) => (entry ? [[key, entry] as const] : []))),
  );
  if (execution.hasRun && record.reuse.kind !== 'none') remote?.upload(context, inputs, view, entries);
  const missing = keys.find((key) => !entries.has(key));
  const cause =
    record.reuse.kind === 'none' ? record.reuse.reason : record.histories.get(missing ?? WHOLE)?.rerunReason;
  const hasGap = record.reuse.kind === 'none' || missing !== undefined;
  return {
    entries: [...entries.values()],
    keys: [...entries.keys()],
    gap: hasGap ? `${target.id} must run again${cause ? ` (${cause})` : ''}` : undefined,
    reuse: record.reuse,
    holdsEnvironment: inputs.holdsEnvironment,
  };
}

export async function runTarget(context: TargetContext, dryRun?: DryRun): Promise<TargetResult> {
  const { grunt, target, policy } = context;
  if (policy.runsTasks) {
    const { runConcurrently } = require('./concurrent/list') as typeof import('./concurrent/list');
    return unobserved(context, () => runConcurrently(context));
  }
  if (policy.alwaysRuns) return runAlways(context, policy.alwaysRuns, dryRun);

  const inputs = new TargetInputs(context);
  const { problem } = inputs.values;
  if (problem) return runAlways(context, `it uses a value that cannot be compared (${problem})`, dryRun);

  const [view, plan] = await makePlan(context, inputs, dryRun);
  if (dryRun || grunt.option('no-write')) {
    context.emit(explain(context, plan, view));
    if (dryRun) foresee(dryRun, plan);
    // Under --no-write, a run leaves no outputs to record.
    else if (plan.decisions.some(({ action }) => action !== 'skip')) await target.run();
    return { entries: [], gap: 'nothing was written' };
  }
  return unobserved(context, async () => {
    try {
      return await carryOut(context, inputs, view, plan);
    } finally {
      const problem = await view.close();
      if (problem) context.say(`not recorded: ${problem}`);
    }
  });
}
