/**
 * Checks the user's word that a target's units are independent. In its first partial run, one unchanged unit runs too, as a
 * *witness*. It must come out as it did in the whole run. A menu of all pages does not.
 */
import { stateOf } from '../../files/state';
import type { Entry, SplitCheck, TargetRecord } from '../../cache/record';
import { relativeName } from '../../files/paths';
import { because, type Reason } from '../../text/reasons';
import { untraced } from '../../trace/hooks/untraced';
import { hasSource } from '../../units/types';
import type { Profile } from '../config/policy';
import { TargetInputs } from '../inputs/target-inputs';
import { toRun, type Decision, type Plan } from './plan';

const verdictOf = ({ splitCheck }: TargetRecord, config: string): SplitCheck | undefined =>
  splitCheck?.config === config ? splitCheck : undefined;

export function isCheckDue({ policy }: Profile, record: TargetRecord, { values, proof }: TargetInputs): boolean {
  return policy.isComplete && record.reuse.kind === 'units' && !verdictOf(record, values.data) && !proof.coversConfig();
}

export function whyCheckFailed(record: TargetRecord, { values }: TargetInputs): Reason | undefined {
  const { differs } = verdictOf(record, values.data) ?? {};
  return differs === undefined ? undefined : because('differs-alone', differs);
}

/** A unit that rewrites its source, or whose output holds the time, cannot show anything. */
function canBeWitness(decision: Decision): boolean {
  if (decision.action === 'run') return false;
  const { entry, part } = decision;
  const isInPlace = entry.outputs.some(({ file }) => part.units.some((unit) => hasSource(unit, file)));
  return entry.isKept && entry.outputs.some(({ kind }) => kind === 'file') && !isInPlace;
}

/** Adds a witness to a partial run. Another unit must stay out of that run, or it would be a whole one. */
export function withWitness(plan: Plan, record: TargetRecord, { values }: TargetInputs): Plan {
  const { decisions } = plan;
  const running = decisions.filter(({ action }) => action === 'run').length;
  if (plan.reuse.kind !== 'units' || running === 0 || decisions.length < running + 2) return plan;
  const witness = decisions.find(canBeWitness);
  if (!witness || witness.action === 'run') {
    record.splitCheck = { config: values.data };
    return plan;
  }
  const withIt = decisions.map((decision) =>
    decision === witness ? toRun(decision, because('checks-complete')) : decision,
  );
  return { ...plan, decisions: withIt, witness: witness.entry };
}

/** To be called after the partial run. Notes the verdict in the record. */
export function judgeWitness({ outputs }: Entry, record: TargetRecord, { values }: TargetInputs): void {
  const differs = outputs.find(
    (output) => output.kind === 'file' && untraced(() => stateOf(output.file)).digest !== output.digest,
  );
  record.splitCheck = { config: values.data, differs: differs && relativeName(differs.file) };
}
