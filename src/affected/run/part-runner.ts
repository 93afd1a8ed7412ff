/** Runs parts of a target, once, and puts what that shows into the record and the cache. */
import { accessesOf } from '../../cache/access-index';
import type { Blobs } from '../../cache/blobs';
import { markForRerun, promote, type Entry, type Reuse } from '../../cache/record';
import { isOfFile } from '../../files/inputs';
import { hasPassed, hasRunOrdinarily, markVisited } from '../../grunt/aliases';
import { presentInput } from '../../inputs/kinds';
import { SESSION } from '../../inputs/subjects';
import { remedyOf, type Reason } from '../../text/reasons';
import type { TargetContext } from '../context';
import type { TargetInputs } from '../inputs/target-inputs';
import { learn, type PartRecord, type RunListener, type RunRecord } from '../learn/run-record';
import { firstOf, type TaskRun } from '../learn/task-run';
import { notPassed } from '../parts';
import type { RunDecision } from '../plan/plan';
import type { TargetView } from '../plan/view';
import { whyCheckFailed } from '../plan/witness';
import { addInherited } from './inherit';
import { runTask } from './run-task';
import { newSetupUnit, recordSetupUnits } from './setup-units';
import { storeRun } from './store-run';
import { watchValues } from './value-checks';

export interface Unsplit {
  reason: Reason;
  milliseconds: number;
}

/** What a run has shown about the target as a whole. */
export interface RunVerdict {
  reuse: Reuse;
  /** A file that it wrote from all the sources that it was given. */
  common?: string;
  /** A unit that has turned out to set something up for the others. */
  newSetupUnit?: string;
  /** Set where one line of config would split it. */
  unsplit?: Unsplit;
  /** Whether the twin test covers all the code that has run. */
  isProven(): boolean;
  /** Under which it was recorded, if it was. */
  keys: string[];
}

/** What carrying out one target's plan needs. */
export interface Tools {
  inputs: TargetInputs;
  view: TargetView;
  blobs: Blobs;
  /** The command is making the entry of a whole build. */
  isWholeBuild: boolean;
  listeners: RunListener[];
}

export class PartRunner {
  /** Entries that hold for a whole build alone. Wherever Grunt starts, their parts run again. */
  readonly unrecorded = new Map<string, Entry>();
  private readonly changedValue: () => Reason | undefined;
  private runs = 0;

  constructor(
    private readonly context: TargetContext,
    private readonly tools: Tools,
    /** Whether no other Grunt has worked on the target meanwhile. */
    private readonly isAlone: () => boolean,
  ) {
    this.changedValue = watchValues(context, tools.inputs);
    tools.inputs.collect();
    tools.view.record.setup = tools.inputs.list;
    context.memory.toolOf(context).hasRunUnobserved ||= hasRunOrdinarily(context.grunt, context.target.name);
  }

  /** Returns undefined where the run failed and the build goes on. `onFailure` is the last chance to act before Grunt ends. */
  async run(
    batch: RunDecision[],
    oneAtATime: boolean,
    isLast: boolean,
    onFailure?: (seen: TaskRun) => void,
  ): Promise<RunVerdict | undefined> {
    const { root } = this.context;
    const { record, total } = this.tools.view;
    const units = batch.flatMap(({ part }) => part.units);
    const coversAll = !oneAtATime && units.length === total;
    const seen = await this.callTask(batch, (partial) => {
      this.salvage(partial, oneAtATime, coversAll);
      onFailure?.(partial);
    });
    if (seen.hasFailed) return undefined;

    // Comparing the values after each of many units would be slow, and the last comparison covers those before it.
    const run = this.learn(seen, oneAtATime, this.runs++ === 0 || isLast);
    const { reuse } = run;
    if (reuse.kind === 'none' && run.isSeen && coversAll) this.keepUnrecorded(seen, run);
    const setupUnit = newSetupUnit(root, record, seen);
    recordSetupUnits(root, record, seen);
    // A run of some units says nothing about all of them as one.
    const isUsable = reuse.kind === 'units' || (reuse.kind === 'whole' && coversAll);
    const entries = isUsable && this.isAlone() ? this.commit(seen, run) : [];
    // In one run of all units, the rules have looked for a conflict already.
    const mayConflict = reuse.kind === 'units' && total > 1 && !coversAll;
    const conflict = mayConflict ? await this.dropConflicting(entries) : undefined;
    const couldBeSplit = run.hasOutputPerUnit && reuse.kind !== 'units' && remedyOf(reuse.reason) === 'complete';
    return {
      reuse: conflict ? { kind: 'whole', reason: conflict } : reuse,
      common: run.common,
      isProven: seen.isProven,
      unsplit: couldBeSplit ? { reason: reuse.reason, milliseconds: seen.milliseconds } : undefined,
      newSetupUnit: setupUnit,
      keys: run.parts.map(({ part }) => part.key),
    };
  }

  /** The parts count as not passed from here on, in case the process ends. */
  private callTask(batch: RunDecision[], onFailure: (seen: TaskRun) => void): Promise<TaskRun> {
    const { grunt, target, plugin } = this.context;
    const { inputs, view } = this.tools;
    const units = batch.flatMap(({ part }) => part.units);
    // Only a task that names its dependencies after it has read them needs them to be looked at beforehand.
    const last =
      plugin?.kind === 'each' ? [] : batch.flatMap(({ part }) => view.record.histories.get(part.key)?.entries[0] ?? []);
    const expected = last.flatMap((entry) => entry.inputs.filter(isOfFile).map(({ subject }) => subject));
    for (const { part, replaced } of batch) markForRerun(view.record, part.key, notPassed(part), replaced);
    view.touch();
    const request = { units, areAll: units.length === view.total, expected, onFailure };
    return runTask(this.context, inputs, request).finally(() =>
      markVisited(grunt, target.id, hasPassed(grunt, target.id) === true),
    );
  }

  private learn(seen: TaskRun, oneAtATime: boolean, comparesValues: boolean): RunRecord {
    const { context } = this;
    const { inputs, view, listeners } = this.tools;
    if (comparesValues) this.addChangedValue(seen);
    if (firstOf(seen, 'effect')) view.record.histories.clear();
    inputs.collect();
    addInherited(context, inputs, seen);
    seen.claims.together ??= whyCheckFailed(view.record, inputs);
    if (inputs.hasKeptValues) seen.forgotten.clear();

    const run = learn(context, inputs, seen, oneAtATime);
    // The table may be wrong about what a tool keeps. A command's tool, and the bundled Mocha, start afresh in each run.
    const hasReusedTool = context.host.hasBuiltBefore && !context.policy.runsCommands && !seen.claims.usage;
    if (hasReusedTool) run.inherited.push(presentInput(inputs, 'process', SESSION));
    if (run.reuse.kind === 'none') {
      run.reuse.reason.place ??= inputs.placeOfTask();
      run.reuse.reason.hasSources = [...seen.units.keys()].some(({ sources }) => sources.length > 0);
    }
    for (const listener of listeners) listener.onRun(run, seen);
    return run;
  }

  /** A change to a variable that the target's functions reach is an effect like any other. */
  private addChangedValue(seen: TaskRun): void {
    const reason = firstOf(seen, 'effect') ? undefined : this.changedValue();
    if (!reason) return;
    seen.events.push({ kind: 'effect', reason });
    this.context.host.retireProcess?.();
  }

  /** Gives why the units that have just run cannot run apart from the others, if they cannot. Their entries then go. */
  private async dropConflicting(entries: [key: string, entry: Entry][]): Promise<Reason | undefined> {
    const { view } = this.tools;
    const reason = await view.findConflict(accessesOf(entries));
    if (reason) for (const [key] of entries) view.record.histories.delete(key);
    return reason;
  }

  /** After a failure, keeps the units that a bundled module has said were not to blame. */
  private salvage(seen: TaskRun, oneAtATime: boolean, coversAll: boolean): void {
    const run = this.learn(seen, oneAtATime, true);
    const isSplit = run.reuse.kind === 'units';
    if (seen.hasOnlyLogged && run.isSeen && (coversAll || isSplit)) this.keepUnrecorded(seen, run);
    const { passed } = seen.claims;
    if (
      !isSplit ||
      passed.size === 0 ||
      newSetupUnit(this.context.root, this.tools.view.record, seen) ||
      !this.isAlone()
    )
      return;
    const isBlameless = ({ part, written }: PartRecord): boolean =>
      passed.has(part.units[0]?.sources[0] ?? '') && written.length === 0;
    this.commit(seen, { ...run, parts: run.parts.filter(isBlameless) });
  }

  private keepUnrecorded(seen: TaskRun, run: RunRecord): void {
    if (!this.tools.isWholeBuild || !this.isAlone()) return;
    for (const [key, entry] of this.store(seen, run)) this.unrecorded.set(key, entry);
  }

  private commit(seen: TaskRun, run: RunRecord): [key: string, entry: Entry][] {
    const entries = this.store(seen, run);
    for (const [key, entry] of entries) promote(this.tools.view.record, key, entry);
    return entries;
  }

  private store(seen: TaskRun, run: RunRecord): [key: string, entry: Entry][] {
    return storeRun(this.context, { ...this.tools, record: this.tools.view.record }, seen, run);
  }
}
