/** Decides for each part of a target whether it is up to date, is restored or runs, and why. */
import { relativeName } from '../../files/paths';
import type { Unit } from '../../units/types';
import type { Entry, Output, TargetRecord, Trust } from '../cache/record';
import type { Restorer } from '../cache/restore';
import type { TargetContext } from '../context';
import type { ChangeDetector } from './change-detector';
import { partOf, signatureOf, wholeOf, type Part } from './parts';
import { whyTogether } from './policy';

/** `outdated` are the entries that the run replaces. The reason is empty for a part that only the others need. */
export type RunStep = { action: 'run'; part: Part; reason: string; outdated: Entry[] };

export type Step =
  | { action: 'skip'; part: Part; entry: Entry }
  /** `outputs` are those that are not in place. */
  | { action: 'restore'; part: Part; entry: Entry; outputs: Output[] }
  | RunStep;

export interface Plan {
  /** In the task's own order. */
  steps: Step[];
  trust: Trust;
}

export class Planner {
  constructor(
    private readonly context: TargetContext,
    private readonly record: TargetRecord,
    private readonly detector: ChangeDetector,
    private readonly restorer: Restorer,
    /** Why everything runs, if it does. */
    private readonly forcedBy: string | undefined,
  ) {}

  /** `total` is more than `units` where a watch knows the others to be up to date. */
  plan(units: Unit[], total: number): Plan {
    const { context, record } = this;
    if (record.trust.kind !== 'units' || total === 0) return this.planWhole(units, record.trust);
    const steps = this.planUnits(units);
    const due = steps.flatMap((step) => (step.action === 'run' ? step.part.units : []));
    const reason = due.length > 0 ? whyTogether(context, due, units) : undefined;
    return reason ? this.planWhole(units, { kind: 'whole', reason }) : { steps, trust: record.trust };
  }

  private planUnits(units: Unit[]): Step[] {
    const steps = units.map((unit) => this.stepFor(partOf(this.context.root, unit)));
    if (this.record.support.length === 0 || !steps.some((step) => step.action === 'run')) return steps;
    return steps.map((step) => (this.record.support.includes(step.part.key) ? toRun(step, '') : step));
  }

  private planWhole(units: Unit[], trust: Trust): Plan {
    const step = this.stepFor(wholeOf(units));
    return { steps: [trust.kind === 'none' ? toRun(step, '') : step], trust };
  }

  private stepFor(part: Part): Step {
    const { context, detector } = this;
    const history = this.record.histories.get(part.key);
    const signature = history && signatureOf(part, context.root, context.declared);
    const matching = history?.entries.filter((entry) => entry.signature === signature && !this.changeOf(entry)) ?? [];
    const run = (reason: string): Step => ({ action: 'run', part, reason, outdated: matching });
    if (this.forcedBy) return run(this.forcedBy);

    const choices = matching.map((entry) => ({ entry, outputs: detector.notInPlace(entry.outputs) }));
    const choice =
      choices.find(({ outputs }) => outputs.length === 0) ?? choices.find(({ entry }) => entry.isKept) ?? choices[0];
    if (!choice) return run(history?.due ?? this.reasonFor(part, history?.entries[0]));
    const { entry, outputs } = choice;
    const [first] = outputs;
    // After an undo, a linter has nothing to put back but its warnings.
    const hasUnshownWarnings =
      entry.warnings.length > 0 && (entry !== history?.entries[0] || history.due !== undefined);
    if (!first && !hasUnshownWarnings) return { action: 'skip', part, entry };
    const obstacle = first && (entry.isKept ? this.restorer.obstacleTo(outputs) : detector.describeOutput(first));
    return obstacle ? run(obstacle) : { action: 'restore', part, entry, outputs };
  }

  private changeOf({ inputs, shared }: Entry): string | undefined {
    const { detector } = this;
    let change = detector.firstSharedChange(shared[0] ?? []) ?? detector.firstChange(inputs);
    for (let index = 1; index < shared.length; index++) change ??= detector.firstSharedChange(shared[index] ?? []);
    return change;
  }

  private reasonFor({ units }: Part, last: Entry | undefined): string {
    const change = last ? this.changeOf(last) : this.detector.firstSharedChange(this.record.setup);
    if (change) return change;
    const known = new Set(last?.inputs.map((fact) => fact.subject));
    const added = units.flatMap((unit) => unit.sources).find((source) => !known.has(source));
    if (last) return added ? `${relativeName(added)} is new` : 'its list of sources changed';
    return units.length === 1
      ? `${relativeName(added ?? units[0]?.output ?? '')} is new`
      : 'it has not passed as a whole';
  }
}

export function toRun(step: Step, reason: string): RunStep {
  return step.action === 'run' ? step : { action: 'run', part: step.part, reason, outdated: [step.entry] };
}
