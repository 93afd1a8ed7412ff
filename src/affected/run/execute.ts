/**
 * Carries out a plan in the task's own order, so that a failure leaves what the plain command would.
 * The task's body runs on each unit once at most.
 */
import { relativeName } from '../../files/paths';
import { override, releaseAll } from '../../trace/override';
import type { Blobs } from '../cache/blobs';
import { detectConcurrentRun } from '../cache/lock';
import { promote, WHOLE, type Trust } from '../cache/record';
import type { Restorer } from '../cache/restore';
import type { TargetContext } from '../context';
import { say } from '../explain';
import type { UsageReport } from '../live/usage';
import { nameOf, partOf, sizeOf, type Part } from '../plan/parts';
import { toRun, type Plan, type RunStep, type Step } from '../plan/plan';
import type { TargetInputs } from '../plan/target-inputs';
import type { TargetView } from '../plan/view';
import type { Finding, Learner } from './learner';

export interface Tools {
  inputs: TargetInputs;
  view: TargetView;
  blobs: Blobs;
  restorer: Restorer;
  usage: UsageReport | undefined;
}

export class Execution {
  private readonly done = new Set<string>();
  private readonly shown = new Set<string>();
  private readonly lock: ReturnType<typeof detectConcurrentRun>;
  private learner: Learner | undefined;
  private runs = 0;

  constructor(
    private readonly context: TargetContext,
    private readonly tools: Tools,
  ) {
    this.lock = detectConcurrentRun(context.address);
  }

  async carryOut({ steps, trust }: Plan): Promise<void> {
    const { grunt, target, traits } = this.context;
    const isApart = trust.kind === 'units' && traits?.kind === 'imports';
    const work = steps.filter((step) => step.action !== 'skip');
    try {
      for (let index = 0; index < work.length;) {
        const step = work[index++] as Step;
        if (step.action === 'restore' && this.restore(step)) continue;
        const batch = [toRun(step, '')];
        while (!isApart && work[index]?.action === 'run') batch.push(work[index++] as RunStep);
        const finding = await this.run(batch, isApart, isApart && work.length > 1);
        if (finding && (finding.trust.kind !== 'units' || finding.newSupport)) return await this.widen(finding, batch);
      }
    } finally {
      if (!this.lock.release() && this.runs > 0)
        say(grunt, target.id, 'not recorded, because another Grunt ran it at the same time');
    }
  }

  private restore({ part, entry, outputs }: Extract<Step, { action: 'restore' }>): boolean {
    const { grunt, root, target } = this.context;
    const { restorer, view, usage } = this.tools;
    if (!restorer.restore(outputs)) {
      say(grunt, target.id, `${nameOf(part)} could not be restored, so it runs`);
      return false;
    }
    for (const { stream, text } of entry.warnings) {
      if (!this.shown.has(text) && !grunt.log.muted) process[stream].write(root.reveal(text));
      this.shown.add(text);
    }
    if (promote(view.record, part.key, entry)) view.touch();
    usage?.used(part, entry);
    this.done.add(part.key);
    return true;
  }

  /** A task that is called several times prints its header once, and none of its counts, which would each say "1". */
  private async run(batch: RunStep[], isApart: boolean, isOneOfMany = false): Promise<Finding | undefined> {
    const { context, tools } = this;
    const { log, verbose } = context.grunt;
    const { Learner } = require('./learner') as typeof import('./learner');
    this.learner ??= new Learner(context, tools.inputs, tools.view, tools.blobs, tools.usage, this.lock.isAlone);
    const { ok } = log;
    const release = releaseAll([
      ...(this.runs++ > 0 ? [override(log, 'header', () => log)] : []),
      ...(isOneOfMany && !context.grunt.option('verbose')
        ? [override(log, 'ok', (text) => (/^\d/.test(text ?? '') ? verbose : ok.call(log, text)))]
        : []),
    ]);
    for (const { part } of batch) this.done.add(part.key);
    const finding = await this.learner.run(batch, isApart).finally(release);
    if (finding) this.adopt(finding.trust);
    return finding;
  }

  private adopt(trust: Trust): void {
    const { grunt, target } = this.context;
    const { record } = this.tools.view;
    if (trust.kind === 'none' && record.trust.kind !== 'none')
      say(grunt, target.id, `will run whole each time: ${trust.reason}`);
    record.trust = trust;
  }

  /** The run has shown that the units are not independent after all. Those that have not run yet do so now. */
  private async widen({ trust, common, newSupport }: Finding, batch: RunStep[]): Promise<void> {
    const { grunt, target, root } = this.context;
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
    const rest = parts.filter((part, index) => isOpen(part, index) || record.support.includes(part.key));
    if (rest.length === 0) return;
    const reason = trust.kind === 'units' ? `${newSupport} sets something up for the others` : trust.reason;
    say(grunt, target.id, `${sizeOf(rest)} of ${total} (the rest runs too: ${reason})`);
    await this.run(
      rest.map((part): RunStep => ({
        action: 'run',
        part,
        reason,
        outdated: record.histories.get(part.key)?.entries ?? [],
      })),
      false,
    );
    if (trust.kind !== 'units') record.trust = trust;
  }
}
