/** One target under `affected:`. It reads top to bottom: plan, then restore, run and learn, then store. */
import { Blobs } from '../cache/blobs';
import { markForRerun, promote, type Entry, type Reuse, type TargetRecord } from '../cache/record';
import type { Remote } from '../cache/remote/remote';
import { because, wordRemedy, type Reason } from '../text/reasons';
import { earliestLoadTime } from '../trace/modules/commonjs';
import { changedVariable } from '../values/fingerprint';
import { hasOtherTargets, say, type TargetContext } from './context';
import { TargetInputs } from './inputs/target-inputs';
import type { RunListener } from './learn/run-record';
import { makePlan, type Planned } from './make-plan';
import { notPassed } from './parts';
import type { DryRun } from './plan/change-detector';
import { explain } from './plan/explain';
import type { TargetView } from './plan/view';
import { Execution } from './run/execute';
import { GiverNotes, mayGive } from './run/giver';
import { runEarlierTargets } from './run/inherit';
import type { Unsplit } from './run/part-runner';

/** What a target that is done has left. */
export interface TargetResult {
  /** The entries that describe its outputs as they are now, by the key of their part. */
  entries: Map<string, Entry>;
  /** Why they do not describe all of it, if they do not. The command must then start Grunt in the next build too. */
  whyGruntStarts?: Reason[];
  reuse?: Reuse;
  /** An entry that an earlier build had left for it did not hold, or there was none. */
  hasChanged?: boolean;
  /** Its functions hold `process.env` in a variable, so any environment variable may count. */
  holdsEnvironment?: boolean;
}

/** Gives why the target runs without a look at the cache, where it does.  */
export async function planTarget(context: TargetContext, remote?: Remote, dryRun?: DryRun): Promise<Planned | Reason> {
  const { policy, host } = context;
  if (policy.alwaysRuns) return policy.alwaysRuns;
  return makePlan(context, new TargetInputs(context, host.sessionId), remote, dryRun);
}

export async function runAlways(context: TargetContext, reason: Reason, dryRun?: DryRun): Promise<TargetResult> {
  const { grunt, target, policy } = context;
  const onlyDeletes = policy.onlyDeletes;
  context.emit({ kind: 'always', id: target.id, reason });
  const usage = context.host.follow?.(context, target.search);
  // After a run that was not observed, the targets that share its tool or its libraries could never be skipped.
  const isNeededLater = mayGive(context, false) || (policy.hasUnits && !onlyDeletes && hasOtherTargets(grunt, target));
  const isObserved = usage !== undefined || isNeededLater;
  if (dryRun) dryRun.removed.push(...(onlyDeletes ? target.units().flatMap((unit) => unit.sources) : []));
  else if (isObserved) await (require('./run/always') as typeof import('./run/always')).runObserved(context, usage);
  else await target.run();
  return { entries: new Map(), whyGruntStarts: onlyDeletes ? undefined : [{ ...reason, actor: target.id }] };
}

function announce({ grunt, id, policy, options, emit }: TargetContext, { inputs, plan, view }: Planned): void {
  // A step of the user's that always runs has no units to count.
  if (plan.reuse.kind === 'none' && (inputs.values.problem || (policy.mayHaveSideEffects && !policy.hasUnits)))
    return emit({ kind: 'always', id, reason: plan.reuse.reason });
  emit(explain(id, plan, view, Boolean(options.report ?? (grunt.option('dry-run') || grunt.option('verbose')))));
}

/** For --dry-run, and for Grunt's --no-write, under which a run leaves no outputs to record. */
export async function showPlan(context: TargetContext, planned: Planned, dryRun?: DryRun): Promise<TargetResult> {
  const { decisions } = planned.plan;
  announce(context, planned);
  for (const decision of decisions) {
    if (decision.action === 'restore') for (const output of decision.outputs) dryRun?.made.set(output.file, output);
    if (decision.action === 'run')
      for (const { output } of decision.part.units) if (output) dryRun?.made.set(output, undefined);
  }
  if (!dryRun && decisions.some(({ action }) => action !== 'skip')) await context.target.run();
  return { entries: new Map(), whyGruntStarts: [because('is-given', dryRun ? '--dry-run' : '--no-write')] };
}

/** `verifier` hears of each run, and has the last word on the record. */
export async function carryOut(
  context: TargetContext,
  planned: Planned,
  isWholeBuild: boolean,
  verifier?: RunListener & { finish(): void },
): Promise<TargetResult> {
  const { target, policy, options } = context;
  const { inputs, address, view, plan } = planned;
  const usage = context.host.follow?.(context, target.search);
  await runEarlierTargets(context, planned);
  announce(context, planned);
  const restoresOwn = plan.decisions.some((decision) => decision.action === 'restore' && !decision.entry.isRemote);
  for (const decision of plan.decisions) {
    const { part } = decision;
    if (decision.action !== 'run') usage?.used(part, decision.entry);
    // A failure may come before its turn.
    if (decision.action !== 'skip') markForRerun(view.record, part.key, notPassed(part));
    if (decision.action !== 'skip' || promote(view.record, part.key, decision.entry)) view.touch();
  }

  const notes = new GiverNotes(context, inputs);
  const listeners = [usage, verifier, notes].filter((listener) => listener !== undefined);
  const execution = new Execution(
    context,
    { inputs, view, blobs: new Blobs(options), isWholeBuild, listeners },
    address,
  );
  try {
    await execution.carryOut(plan);
    verifier?.finish();
    usage?.used({ key: 'declared', units: [] }, { inputs: [], shared: [inputs.list], outputs: [] });
    usage?.send(view.unchecked ? 'some' : 'all');
    // A function in the config may keep state, as a `rename` that counts does. It is called even where nothing runs.
    const { host } = context;
    if (host.retireProcess && inputs.hasUserCode && !policy.isUsersTask)
      if (changedVariable(inputs.values, inputs.fingerprint())) host.retireProcess();
    const result = resultOf(target.id, view.record, execution.entriesAfter(plan));
    notes.finish([...result.entries.values()], planned);
    adviseOnSplit(context, view, execution.unsplit);
    // What is restored from this machine's cache is offered too, as the server may have lost it.
    const heldBack =
      options.remoteWrite &&
      planned.sharing?.offer(
        context,
        view,
        result.entries,
        execution.hasRun || restoresOwn,
        options.verify || context.grunt.option('all') === true,
      );
    if (heldBack) say(context, `not uploaded, as ${heldBack}`);
    const hasChanged =
      plan.reuse.kind !== 'none' && plan.decisions.some((each) => each.action === 'run' && each.replaced.length === 0);
    return { ...result, hasChanged, holdsEnvironment: inputs.holdsEnvironment };
  } finally {
    const problem = await view.close();
    if (problem) say(context, `not recorded: ${problem}`);
  }
}

/** Less is not worth a line of config. */
const SLOW_MS = 300;
const LARGE_SHARE = 0.25;

/** Says once which line of config would split a target that has just taken much of an edit's time. */
function adviseOnSplit({ id, host, emit }: TargetContext, view: TargetView, unsplit: Unsplit | undefined): void {
  const elapsed = Date.now() - (host.startedAt ?? earliestLoadTime(''));
  if (
    !unsplit ||
    view.absence ||
    view.record.isAdvised ||
    unsplit.milliseconds < Math.max(SLOW_MS, elapsed * LARGE_SHARE)
  )
    return;
  view.record.isAdvised = true;
  const seconds = ((unsplit.milliseconds * (1 - 1 / view.total)) / 1000).toFixed(1);
  const { text, config } = wordRemedy(unsplit.reason, id);
  emit({
    kind: 'note',
    text: `${id} makes one output from each source, but runs on all ${view.total}. ${text}, to save about ${seconds}s an edit: ${config}`,
  });
}

function resultOf(id: string, { reuse, histories }: TargetRecord, parts: [string, Entry | undefined][]): TargetResult {
  const entries = new Map(parts.filter((part): part is [string, Entry] => part[1] !== undefined));
  const [missing] = parts.find(([, entry]) => !entry) ?? [];
  if (missing === undefined) return { entries, reuse };
  const cause = reuse.kind === 'none' ? reuse.reason : histories.get(missing)?.rerunReason;
  return { entries, reuse, whyGruntStarts: [{ ...(cause ?? because('not-passed', 'it')), actor: id }] };
}
