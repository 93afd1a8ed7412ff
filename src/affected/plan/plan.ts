/** Decides for each part of a target whether it is up to date, is restored or runs, and why. */
import { mayBeRestored, REVISION, type Entry, type Output, type Reuse, type TargetRecord } from '../../cache/record';
import { relativeName } from '../../files/paths';
import { SETUP, subjectChanged } from '../../inputs/subjects';
import { because, remedyOf, type Reason } from '../../text/reasons';
import type { Unit } from '../../units/types';
import type { Profile } from '../config/policy';
import { partOf, signatureOf, wholeOf, type Part } from '../parts';
import type { TaskOptions } from '../plugins/table';
import type { ChangeDetector } from './change-detector';
import { whyTogether } from './together';

export interface RunDecision {
  action: 'run';
  part: Part;
  /** Undefined for a part that runs only because the others need it. */
  reason: Reason | undefined;
  /** The entries for the present inputs, which the run replaces. */
  replaced: Entry[];
}

export type Decision =
  | { action: 'skip'; part: Part; entry: Entry }
  /** `outputs` are those that are not in place. */
  | { action: 'restore'; part: Part; entry: Entry; outputs: Output[] }
  | RunDecision;

export interface Plan {
  /** In the task's own order. */
  decisions: Decision[];
  reuse: Reuse;
  /** The entry of a unit that runs only to be compared with it. */
  witness?: Entry;
}

export function toRun(decision: Decision, reason?: Reason): RunDecision {
  return decision.action === 'run'
    ? decision
    : { action: 'run', part: decision.part, reason, replaced: [decision.entry] };
}

/** What the planner is told of the present. */
export interface Situation {
  detector: ChangeDetector;
  /** Why these outputs cannot be restored, if they cannot. */
  obstacleTo(outputs: Output[]): Reason | undefined;
  taskOptions(): TaskOptions;
  /** The paths that the target's declared `outputs` match. */
  declaredOutputs(): string[];
  /** Why everything runs, if it does. */
  forcedBy: Reason | undefined;
  /** Whether an entry that an earlier release has stored may still be used. */
  trustsOlder(entry: Entry, part: Part): boolean;
  /** The build goes on after a failure, as under --force. */
  goesOn: boolean;
}

export class Planner {
  constructor(
    private readonly profile: Profile,
    private readonly record: TargetRecord,
    private readonly now: Situation,
  ) {}

  /** `total` is more than `units` where a watch knows the others to be up to date. */
  plan(units: Unit[], total: number): Plan {
    const { profile, record, now } = this;
    // The user may just have followed the remedy, so the reason from the last run is not repeated after an edit of code.
    const edit =
      record.reuse.kind === 'none' && now.detector.firstChange(record.setup.filter(({ kind }) => kind === 'code'));
    if (edit) return this.planWhole(units, { kind: 'none', reason: edit });
    if (record.reuse.kind === 'whole' && profile.policy.isComplete && remedyOf(record.reuse.reason) === 'complete')
      return this.planWhole(units, { kind: 'whole', reason: subjectChanged(SETUP.config) });
    if (record.reuse.kind !== 'units' || total === 0) return this.planWhole(units, record.reuse);
    const decisions = this.planUnits(units, total);
    const running = decisions.flatMap(({ action, part }) => (action === 'run' ? part.units : []));
    const reason = running.length > 0 ? whyTogether(profile, now.taskOptions, running, units) : undefined;
    return reason ? this.planWhole(units, { kind: 'whole', reason }) : { decisions, reuse: record.reuse };
  }

  private planUnits(units: Unit[], total: number): Decision[] {
    const { root } = this.profile;
    const decisions = units.map((unit) => this.decide(partOf(root, unit), total === 1));
    const firstRun = decisions.findIndex(({ action }) => action === 'run');
    if (firstRun === -1) return decisions;
    return decisions.map((decision, index) => {
      if (this.record.setupUnits.includes(decision.part.key)) return toRun(decision);
      // After a failure under --force, Less stops and UglifyJS goes on. Only the task knows which files it still writes.
      const mayNotBeReached = index > firstRun && decision.action === 'restore' && this.now.goesOn;
      return mayNotBeReached ? toRun(decision, because('force')) : decision;
    });
  }

  private planWhole(units: Unit[], reuse: Reuse): Plan {
    const decision = this.decide(wholeOf(units), true);
    return { decisions: [reuse.kind === 'none' ? toRun(decision) : decision], reuse };
  }

  private decide(part: Part, isAll: boolean): Decision {
    const { record, now } = this;
    const { root, declared } = this.profile;
    const { detector } = now;
    const history = record.histories.get(part.key);
    const signature = history && signatureOf(part, root, declared);
    const holding =
      history?.entries.filter((entry) => entry.signature === signature && !detector.changeOf(entry)) ?? [];
    const matching = holding.filter((entry) => entry.revision >= REVISION || now.trustsOlder(entry, part));
    const run = (reason: Reason): Decision => ({ action: 'run', part, reason, replaced: holding });
    if (now.forcedBy) return run(now.forcedBy);
    if (matching.length === 0 && holding.length > 0) return run(because('old-entry'));

    const strays = matching.map((entry) => (isAll ? this.strayBeside(entry) : undefined));
    const choices = matching.flatMap((entry, index) =>
      strays[index] ? [] : { entry, outputs: detector.notInPlace(entry.outputs) },
    );
    const choice =
      choices.find(({ outputs }) => outputs.length === 0) ?? choices.find(({ entry }) => entry.isKept) ?? choices[0];
    if (!choice) return run(history?.rerunReason ?? strays[0] ?? this.reasonFor(part, history?.entries[0]));
    const { entry, outputs } = choice;
    const [first] = outputs;
    if (!first) return { action: 'skip', part, entry };
    const obstacle = mayBeRestored(entry) ? now.obstacleTo(outputs) : detector.describeOutput(first);
    return obstacle ? run(obstacle) : { action: 'restore', part, entry, outputs };
  }

  /**
   * Nothing shows whether a command begins with `rm -rf out`. So where its declared outputs match a path that the
   * recorded run never met, only a run can tell whether that path stays.
   */
  private strayBeside({ inputs, shared, outputs }: Entry): Reason | undefined {
    const present = this.now.declaredOutputs();
    if (present.length === 0) return undefined;
    const known = new Set([
      ...outputs.map(({ file }) => file),
      ...[inputs, ...shared].flat().map(({ subject }) => subject),
    ]);
    const stray = present.find((file) => !known.has(file));
    return stray ? because('added', relativeName(stray)) : undefined;
  }

  private reasonFor({ units }: Part, last: Entry | undefined): Reason {
    const change = last ? this.now.detector.changeOf(last) : this.now.detector.firstSharedChange(this.record.setup);
    if (change) return change;
    const known = new Set(last?.inputs.map((input) => input.subject));
    const added = units.flatMap((unit) => unit.sources).find((source) => !known.has(source));
    if (last) return added ? because('new', relativeName(added)) : because('changed', 'its list of sources');
    return units.length === 1
      ? because('new', relativeName(added ?? units[0]?.output ?? ''))
      : because('not-passed', 'it');
  }
}
