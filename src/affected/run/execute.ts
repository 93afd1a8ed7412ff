/**
 * Carries out a plan in the task's own order, so that a failure leaves what the plain command would.
 * The task's body runs on each unit once at most.
 */
import type { RecordAddress } from '../../cache/address';
import { detectConcurrentRun } from '../../cache/lock';
import { entryInUse, promote, WHOLE, type Entry } from '../../cache/record';
import { Restorer } from '../../cache/restore';
import { relativeName } from '../../files/paths';
import { repeat, withoutRepeats } from '../../report/terminal';
import { because, word } from '../../text/reasons';
import { override, releaseAll } from '../../trace/hooks/override';
import { say, type TargetContext } from '../context';
import type { TaskRun } from '../learn/task-run';
import { nameOf, partOf, sizeOf, wholeOf, type Part } from '../parts';
import { toRun, type Decision, type Plan, type RunDecision } from '../plan/plan';
import { judgeWitness, whyCheckFailed } from '../plan/witness';
import type { PartRunner, RunVerdict, Tools, Unsplit } from './part-runner';

export class Execution {
  private readonly restorer: Restorer;
  private readonly done = new Set<string>();
  private readonly shown = new Set<string>();
  private lock = { isAlone: () => true, release: () => true };
  /** Where a run has shown that the target is whole, or no longer is: the keys that it was recorded under. */
  private newKeys: string[] | undefined;
  private runner: PartRunner | undefined;
  private runs = 0;
  private willRun = false;
  /** Set where one line of config would have split the target's run. */
  unsplit: Unsplit | undefined;

  constructor(
    private readonly context: TargetContext,
    private readonly tools: Tools,
    private readonly address: RecordAddress,
  ) {
    this.restorer = new Restorer(context.root, tools.blobs);
  }

  get hasRun(): boolean {
    return this.runs > 0;
  }

  /** For each part of the target, the entry that describes it now that the plan has been carried out, if one does. */
  entriesAfter({ decisions }: Plan): [key: string, entry: Entry | undefined][] {
    const { record } = this.tools.view;
    const unrecorded = this.runner?.unrecorded;
    const keys = unrecorded?.has(WHOLE) ? [WHOLE] : (this.newKeys ?? decisions.map(({ part }) => part.key));
    return keys.map((key) => [
      key,
      unrecorded?.get(key) ?? (record.reuse.kind === 'none' ? undefined : entryInUse(record, key)),
    ]);
  }

  async carryOut({ decisions, reuse, witness }: Plan): Promise<void> {
    const { grunt, plugin, policy, options } = this.context;
    // Under --force only the task itself knows whether it goes on after a failure, so it gets all its units at once.
    // grunt-postcss goes on with its other files after one has failed. In place, that shows in the next build.
    const isInPlace = decisions
      .flatMap(({ part }) => part.units.slice(0, 1))
      .some(({ sources, output }) => sources.includes(output ?? sources[0] ?? ''));
    const mustBatch = (plugin?.worksAtOnce && isInPlace) || grunt.option('force') || options.verify;
    const work = decisions.filter((decision) => decision.action !== 'skip' || decision.entry.prints.length > 0);
    if (work.length === 0) return;
    this.willRun = work.some(({ action }) => action === 'run');
    // Only a call for each unit shows whose each import is.
    let oneAtATime =
      this.willRun &&
      reuse.kind === 'units' &&
      policy.hasImports &&
      !mustBatch &&
      this.tools.inputs.proof.coversConfig();
    this.lock = detectConcurrentRun(this.address);
    try {
      for (let decision; (decision = work.shift());) {
        if (this.settle(decision)) continue;
        // One call takes all the units that must run. Those between them are restored after it.
        const count = oneAtATime ? 0 : work.findLastIndex(({ action }) => action === 'run') + 1;
        const taken = [toRun(decision), ...work.splice(0, count)];
        const [batch, between] = [
          taken.filter((each) => each.action === 'run'),
          taken.filter((each) => each.action !== 'run'),
        ];
        const isLast = !work.some(({ action }) => action === 'run');
        const hasOtherWork = !isLast || this.runs > 0 || this.done.size > 0 || work.length > 0;
        const isOneOfMany = oneAtATime && decisions.length > 1 && hasOtherWork;
        const verdict = await this.run(batch, oneAtATime, isLast, isOneOfMany, (seen) =>
          this.settleReached(taken, seen),
        );
        if (verdict && witness && (await this.runWholeIfDiffers(witness))) return;
        if (verdict && (verdict.reuse.kind !== 'units' || verdict.newSetupUnit))
          return await this.widen(verdict, batch);
        work.unshift(...between.filter(({ part }) => !this.done.has(part.key)));
        // The run may have shown that the plugin hosts more than its config says.
        oneAtATime &&= isLast || verdict?.isProven() !== false;
      }
    } finally {
      if (!this.lock.release() && this.runs > 0)
        say(this.context, 'not recorded: another Grunt ran it at the same time');
    }
  }

  /** Repeats or restores what a part would have done. False where it must run. */
  private settle(decision: Decision): boolean {
    if (decision.action === 'skip') this.repeat(decision.entry);
    return decision.action === 'skip' || (decision.action === 'restore' && this.restore(decision));
  }

  /** The plain task would have made the outputs of the units before the one on which it has failed. */
  private settleReached(taken: Decision[], { events }: TaskRun): void {
    const opened = new Set(
      events.flatMap((event) => (event.kind === 'look' && event.opened ? event.input.subject : [])),
    );
    const last = taken.findLastIndex(
      ({ action, part }) => action === 'run' && part.units[0]?.sources.some((file) => opened.has(file)),
    );
    this.restorer.forget();
    for (const decision of taken.slice(0, last + 1)) if (decision.action === 'restore') this.restore(decision);
  }

  private restore({ part, entry, outputs }: Extract<Decision, { action: 'restore' }>): boolean {
    const { view } = this.tools;
    if (!this.restorer.restore(outputs)) {
      say(this.context, `${nameOf(part)} could not be restored, so it runs`);
      return false;
    }
    this.repeat(entry);
    if (promote(view.record, part.key, entry)) view.touch();

    this.done.add(part.key);
    return true;
  }

  private repeat({ prints }: Entry): void {
    const { grunt, root, policy } = this.context;
    if (!grunt.log.muted && !this.context.options.quiet)
      repeat(
        root,
        policy.repeatsAllPrints
          ? prints.filter(({ isCommon }) => !(isCommon && this.willRun))
          : withoutRepeats(prints, this.shown),
      );
  }

  /** A task that is called several times prints its header once, and none of its counts, which would each say "1". */
  private async run(
    batch: RunDecision[],
    oneAtATime: boolean,
    isLast: boolean,
    isOneOfMany = false,
    onFailure?: (seen: TaskRun) => void,
  ): Promise<RunVerdict | undefined> {
    const { context, tools } = this;
    const { log, verbose } = context.grunt;
    const { record } = tools.view;
    this.runner ??= new (require('./part-runner') as typeof import('./part-runner')).PartRunner(
      context,
      tools,
      this.lock.isAlone,
    );
    const { ok } = log;
    const release = releaseAll([
      ...(this.runs++ > 0 ? [override(log, 'header', () => log)] : []),
      ...(isOneOfMany && !context.grunt.option('verbose')
        ? [override(log, 'ok', (text) => (/^\d/.test(text ?? '') ? verbose : ok.call(log, text)))]
        : []),
    ]);
    for (const { part } of batch) this.done.add(part.key);
    const verdict = await this.runner.run(batch, oneAtATime, isLast, onFailure).finally(release);
    this.restorer.forget();
    if (verdict?.reuse.kind === 'none' && record.reuse.kind !== 'none')
      context.emit({ kind: 'willRun', id: context.id, reason: verdict.reuse.reason });
    record.reuse = verdict?.reuse ?? record.reuse;
    this.unsplit = verdict?.unsplit;
    if (verdict && (verdict.reuse.kind !== 'units' || batch[0]?.part.key === WHOLE)) this.newKeys = verdict.keys;
    return verdict;
  }

  /** Gives whether the witness came out differently. The other outputs of that run are then wrong too, so all units run. */
  private async runWholeIfDiffers(witness: Entry): Promise<boolean> {
    const { view, inputs } = this.tools;
    judgeWitness(witness, view.record, inputs);
    const reason = whyCheckFailed(view.record, inputs);
    if (!reason) return false;
    say(this.context, `runs again, whole, as ${word(reason)}. Remove its "complete"`);
    view.record.histories.clear();
    await this.run([{ action: 'run', part: wholeOf(this.context.target.units()), reason, replaced: [] }], false, true);
    return true;
  }

  /** The run has shown that the units are not independent after all. Those that have not run yet do so now. */
  private async widen({ reuse, common, newSetupUnit }: RunVerdict, batch: RunDecision[]): Promise<void> {
    const { target, root } = this.context;
    const { record, total } = this.tools.view;
    if (this.done.has(WHOLE) || batch.length >= total) return;
    if (common) {
      // To run its units a second time could do harm, as they may append, upload or rewrite in place.
      throw new Error(
        `${target.id} ran on only some of its files, but wrote ${relativeName(common)}, which is made from all of them. ` +
          'Run the build again: this target now runs whole.',
      );
    }
    const parts = target.units().map((unit) => partOf(root, unit));
    const first = parts.findIndex(({ key }) => key === batch[0]?.part.key);
    // An output that comes earlier is as the plain task would leave it. To make it again now would change the order.
    const isOpen = ({ key, units }: Part, index: number): boolean =>
      !this.done.has(key) && (index > first || !units[0]?.output);
    const rest = parts.filter((part, index) => isOpen(part, index) || record.setupUnits.includes(part.key));
    if (rest.length === 0) return;
    const reason = reuse.kind === 'units' ? because('sets-up', newSetupUnit) : reuse.reason;
    say(this.context, `${sizeOf(rest)} of ${total} (the rest runs too: ${word(reason)})`);
    const replacedOf = (part: Part): RunDecision['replaced'] => record.histories.get(part.key)?.entries ?? [];
    await this.run(
      rest.map((part) => ({ action: 'run', part, reason, replaced: replacedOf(part) })),
      false,
      true,
    );
    if (reuse.kind !== 'units') record.reuse = reuse;
  }
}
