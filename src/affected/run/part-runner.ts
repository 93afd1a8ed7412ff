/** Runs parts of a target, once, and puts what that shows into the record and the cache. */
import { accessesOf } from '../../cache/access-index';
import type { Blobs } from '../../cache/blobs';
import { confirm } from '../../cache/identity';
import { markForRerun, promote, type Entry, type Reuse } from '../../cache/record';
import { isOfFile } from '../../files/inputs';
import { relativeName } from '../../files/paths';
import { hasPassed, hasRunOrdinarily, markVisited } from '../../grunt/aliases';
import { presentInput, SESSION } from '../../inputs/kinds';
import { remedyOf, type Reason } from '../../text/reasons';
import type { TargetContext } from '../context';
import type { TargetInputs } from '../inputs/target-inputs';
import { givenTimeOf } from '../learn/given-time';
import { EntryMaker } from '../learn/entries';
import { learn, type RunListener, type RunRecord } from '../learn/run-record';
import { firstOf, type TaskRun } from '../learn/task-run';
import { notPassed, unitKey } from '../parts';
import type { RunDecision } from '../plan/plan';
import type { TargetView } from '../plan/view';
import { whyCheckFailed } from '../plan/witness';
import { addInherited } from './inherit';
import { runTask } from './run-task';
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
    const { grunt, target, plugin } = this.context;
    const { inputs, view } = this.tools;
    const units = batch.flatMap(({ part }) => part.units);
    const coversAll = !oneAtATime && units.length === view.total;
    const last = batch.flatMap(({ part }) => view.record.histories.get(part.key)?.entries[0] ?? []);
    for (const { part, replaced } of batch) markForRerun(view.record, part.key, notPassed(part), replaced);
    view.touch();

    const seen = await runTask(this.context, inputs, {
      units,
      areAll: units.length === view.total,
      // Only a task that names its dependencies after it has read them needs them to be looked at beforehand.
      expected:
        plugin?.kind === 'each'
          ? []
          : last.flatMap((entry) => entry.inputs.filter(isOfFile).map(({ subject }) => subject)),
      onFailure: (partial) => (this.salvage(partial, oneAtATime, coversAll), onFailure?.(partial)),
    }).finally(() => markVisited(grunt, target.id, hasPassed(grunt, target.id) === true));
    if (seen.hasFailed) return undefined;

    // Comparing the values after each of many units would be slow, and the last comparison covers those before it.
    const run = this.learn(seen, oneAtATime, this.runs++ === 0 || isLast);
    // A run of some units says nothing about all of them as one.
    const isUsable = run.reuse.kind === 'units' || (run.reuse.kind === 'whole' && coversAll);
    if (run.reuse.kind === 'none' && run.isSeen && coversAll) this.keepUnrecorded(seen, run);
    const newSetupUnit = this.noteSetupUnits(seen);
    const entries = isUsable && this.isAlone() ? this.commit(seen, run) : [];
    // In one run of all units, the rules have looked for a conflict already.
    const mayConflict = run.reuse.kind === 'units' && view.total > 1 && (oneAtATime || units.length < view.total);
    const reason = mayConflict && (await view.findConflict(accessesOf(entries)));
    if (reason) for (const [key] of entries) view.record.histories.delete(key);
    return {
      reuse: reason ? { kind: 'whole', reason } : run.reuse,
      common: run.common,
      isProven: seen.isProven,
      ...(run.hasOutputPerUnit &&
        run.reuse.kind !== 'units' &&
        remedyOf(run.reuse.reason) === 'complete' && {
          unsplit: { reason: run.reuse.reason, milliseconds: seen.milliseconds },
        }),
      newSetupUnit,
      keys: run.parts.map(({ part }) => part.key),
    };
  }

  private learn(seen: TaskRun, oneAtATime: boolean, comparesValues: boolean): RunRecord {
    const { inputs, view, listeners } = this.tools;
    const reason = comparesValues && !firstOf(seen, 'effect') && this.changedValue();
    if (reason) seen.events.push({ kind: 'effect', reason });
    if (reason) this.context.host.retireProcess?.();
    if (firstOf(seen, 'effect')) view.record.histories.clear();
    inputs.collect();
    addInherited(this.context, inputs, seen);
    seen.claims.together ??= whyCheckFailed(view.record, inputs);
    if (inputs.hasKeptValues) seen.forgotten.clear();
    const run = learn(this.context, inputs, seen, oneAtATime);
    // The table may be wrong about what a tool keeps. A command's tool, and the bundled Mocha, start afresh in each run.
    const { host, policy } = this.context;
    if (host.hasBuiltBefore && !policy.runsCommands && !seen.claims.usage)
      run.inherited.push(presentInput(inputs, 'process', SESSION));
    if (run.reuse.kind === 'none') run.reuse.reason.place ??= inputs.placeOfTask();
    if (run.reuse.kind === 'none')
      run.reuse.reason.hasSources = [...seen.units.keys()].some(({ sources }) => sources.length > 0);
    for (const listener of listeners) listener.onRun(run, seen);
    return run;
  }

  /** After a failure, keeps the units that a bundled module has said were not to blame. */
  private salvage(seen: TaskRun, oneAtATime: boolean, coversAll: boolean): void {
    const run = this.learn(seen, oneAtATime, true);
    if (seen.hasOnlyLogged && run.isSeen && (coversAll || run.reuse.kind === 'units')) this.keepUnrecorded(seen, run);
    if (
      run.reuse.kind !== 'units' ||
      seen.claims.passed.size === 0 ||
      this.noteSetupUnits(seen, false) ||
      !this.isAlone()
    )
      return;
    const passed = run.parts.filter(
      ({ part, written }) => seen.claims.passed.has(part.units[0]?.sources[0] ?? '') && written.length === 0,
    );
    this.commit(seen, { ...run, parts: passed });
  }

  private keepUnrecorded(seen: TaskRun, run: RunRecord): void {
    if (this.tools.isWholeBuild && this.isAlone())
      for (const [key, entry] of this.entriesOf(seen, run)) this.unrecorded.set(key, entry);
  }

  private commit(seen: TaskRun, run: RunRecord): [key: string, entry: Entry][] {
    const entries = this.entriesOf(seen, run);
    for (const [key, entry] of entries) promote(this.tools.view.record, key, entry);
    return entries;
  }

  /** Also keeps their outputs. */
  private entriesOf(seen: TaskRun, run: RunRecord): [key: string, entry: Entry][] {
    const { inputs, view, blobs, isWholeBuild } = this.tools;
    // Another machine can skip the task only if it can get the outputs, and the command can go without Grunt only so.
    const keepsAll = isWholeBuild || this.context.options.remote !== undefined;
    const { cacheLimit } = this.context.options;
    const maker = new EntryMaker(this.context, inputs, run, seen.milliseconds, keepsAll);
    let timeReason: Reason | undefined;
    const entries = run.parts.flatMap((each): [string, Entry][] => {
      const entry = maker.make(each);
      if ('kind' in entry) {
        if (remedyOf(entry)) entry.place ??= inputs.placeOfTask();
        if (entry.kind === 'holds-time')
          timeReason ??= givenTimeOf(this.context.grunt, this.context.target, inputs.values, seen.events) ?? entry;
        markForRerun(view.record, each.part.key, entry.kind === 'holds-time' && timeReason ? timeReason : entry);
        return [];
      }
      confirm(this.context.root, entry, view.record.histories.get(each.part.key)?.entries ?? []);
      const size = each.written.reduce((sum, { output, size }) => sum + (output?.kind === 'file' ? size : 0), 0);
      entry.isKept &&= cacheLimit > 0 && size <= cacheLimit;
      entry.isKept &&= entry.outputs.every((output) => output.kind !== 'file' || blobs.add(output.file, output.digest));

      return [[each.part.key, entry]];
    });
    blobs.countAdded();
    return entries;
  }

  /** Once a unit sets something up for the others, their earlier results no longer hold. Returns such a unit's name. */
  private noteSetupUnits({ claims: { usage }, units }: TaskRun, hasPassedWith = true): string | undefined {
    if (!usage) return undefined;
    const { record } = this.tools.view;
    const setupUnits = [...units.keys()].filter((unit) => usage.setupFiles.includes(unit.sources[0] ?? ''));
    const keys = setupUnits.map((unit) => unitKey(this.context.root, unit));
    const added = setupUnits.find((_unit, index) => !record.setupUnits.includes(keys[index] ?? ''));
    if (hasPassedWith) {
      for (const key of record.setupUnits) if (!keys.includes(key)) record.histories.delete(key);
      if (added) record.histories.clear();
      record.setupUnits = keys;
    }
    return added && relativeName(added.sources[0] ?? '');
  }
}
