/** Runs parts of a target, once, and puts what that shows into the record and the cache. */
import { isOfFile } from '../../files/facts';
import { relativeName } from '../../files/paths';
import { markVisited, hasPassed } from '../../grunt/aliases';
import type { Blobs } from '../cache/blobs';
import { markDue, promote, type Entry, type Trust } from '../cache/record';
import type { TargetContext } from '../context';
import { EntryMaker } from '../learn/entries';
import { learn, noteEarlierRuns, type Lesson } from '../learn/lesson';
import type { Observation } from '../learn/observation';
import { claimOf, type Claim } from '../learn/overlap';
import type { UsageReport } from '../live/usage';
import { sourceNameOf, unitKey } from '../plan/parts';
import type { RunStep } from '../plan/plan';
import type { TargetInputs } from '../plan/target-inputs';
import type { TargetView } from '../plan/view';
import { observe } from './observe';

export interface Finding {
  trust: Trust;
  /** A file that it wrote from all the sources that it was given. */
  common?: string;
  /** A unit that has turned out to set something up for the others. */
  newSupport?: string;
}

export class Learner {
  constructor(
    private readonly context: TargetContext,
    private readonly inputs: TargetInputs,
    private readonly view: TargetView,
    private readonly blobs: Blobs,
    private readonly usage: UsageReport | undefined,
    /** Whether no other Grunt has worked on the target meanwhile. */
    private readonly isAlone: () => boolean,
  ) {}

  /** Nothing where the run failed and the build goes on. */
  async run(steps: RunStep[], isApart: boolean): Promise<Finding | undefined> {
    const { context, inputs, view } = this;
    const { grunt, target, traits } = context;
    const units = steps.flatMap((step) => step.part.units);
    const last = new Map(steps.map(({ part }) => [part.key, view.record.histories.get(part.key)?.entries[0]]));
    for (const { part, outdated } of steps)
      markDue(view.record, part.key, `${sourceNameOf(part)} has not passed yet`, outdated);
    view.touch();
    if (inputs.facts.length === 0) inputs.extend();
    view.record.setup = inputs.facts;
    noteEarlierRuns(context);

    // Only a task that names its dependencies after the fact needs them to be looked at beforehand.
    const earlier =
      traits?.kind === 'each' ? [] : [...last.values()].flatMap((entry) => entry?.inputs.filter(isOfFile) ?? []);
    const seen = await observe(context, {
      units,
      areAll: units.length === view.total,
      expected: earlier.map((fact) => fact.subject),
      onFailure: (partial) => this.salvage(partial, isApart),
    }).finally(() => markVisited(grunt, target.id, hasPassed(grunt, target.id) === true));
    if (seen.hasFailed) return undefined;

    const lesson = this.learn(seen, isApart);
    // A run of some units says nothing about all of them as one.
    const isUsable =
      lesson.trust.kind === 'units' || (lesson.trust.kind === 'whole' && !isApart && units.length === view.total);
    const newSupport = this.noteSupport(seen);
    const entries = isUsable && this.isAlone() ? this.commit(seen, lesson) : new Map<string, Entry>();
    // In one run of all units, the rules have looked for an overlap already.
    const claims = [...(isApart || units.length < view.total ? entries : [])].map(([key, entry], index) =>
      claimOf(key, entry, last.get(key), index === 0),
    );
    const trust = lesson.trust.kind === 'units' ? await this.checkOverlap(claims, seen) : lesson.trust;
    return { trust, common: lesson.common, newSupport };
  }

  private learn(seen: Observation, isApart: boolean): Lesson {
    this.inputs.extend();
    const lesson = learn(this.context, this.inputs, seen, isApart);
    this.usage?.ran(lesson, seen);
    return lesson;
  }

  /** The bundled modules say which sources were not to blame. */
  private salvage(seen: Observation, isApart: boolean): void {
    const lesson = this.learn(seen, isApart);
    if (lesson.trust.kind !== 'units' || seen.passed.size === 0 || this.noteSupport(seen, false) || !this.isAlone())
      return;
    const shares = lesson.shares.filter(({ part }) => seen.passed.has(part.units[0]?.sources[0] ?? ''));
    this.commit(seen, { ...lesson, shares: shares.filter((share) => share.written.length === 0) });
  }

  private commit(seen: Observation, lesson: Lesson): Map<string, Entry> {
    const { record } = this.view;
    const maker = new EntryMaker(this.context, this.inputs, lesson, seen.milliseconds);
    const entries = new Map<string, Entry>();
    for (const share of lesson.shares) {
      const entry = maker.make(share);
      if (typeof entry === 'string') {
        markDue(record, share.part.key, entry);
        continue;
      }
      const size = share.written.reduce(
        (sum, written) => sum + (written.output?.kind === 'file' ? written.size : 0),
        0,
      );
      entry.isKept &&= this.context.cache.limit > 0 && size <= this.context.cache.limit;
      entry.isKept &&= entry.outputs.every(
        (output) => output.kind !== 'file' || this.blobs.add(output.file, output.digest),
      );
      promote(record, share.part.key, entry);
      entries.set(share.part.key, entry);
    }
    return entries;
  }

  /** What the others did before a unit began to set them up no longer holds. Returns such a unit's name. */
  private noteSupport({ account, units }: Observation, hasPassedWith = true): string | undefined {
    if (!account) return undefined;
    const { record } = this.view;
    const support = [...units.keys()].filter((unit) => account.support.includes(unit.sources[0] ?? ''));
    const keys = support.map((unit) => unitKey(this.context.root, unit));
    const added = support.find((_unit, index) => !record.support.includes(keys[index] ?? ''));
    if (!hasPassedWith) return added && relativeName(added.sources[0] ?? '');
    for (const key of record.support) if (!keys.includes(key)) record.histories.delete(key);
    if (added) record.histories.clear();
    record.support = keys;
    return added && relativeName(added.sources[0] ?? '');
  }

  private async checkOverlap(claims: Claim[], seen: Observation): Promise<Trust> {
    const fresh = claims.filter(({ reads, writes }) => reads.length + writes.length > 0);
    const file = fresh.length > 0 && this.view.total > 1 ? await this.view.findOverlap(fresh) : undefined;
    if (!file) return { kind: 'units' };
    const { record } = this.view;
    for (const unit of seen.units.keys()) record.histories.delete(unitKey(this.context.root, unit));
    return { kind: 'whole', reason: `one of its units writes ${relativeName(file)}, which another uses` };
  }
}
