/** Sums up a plan for the user. */
import type { BuildEvent, UnitOutcome } from '../../report/events';
import { because, word } from '../../text/reasons';
import { nameOf, sizeOf } from '../parts';
import type { Decision, Plan } from './plan';
import type { TargetView } from './view';

const OUTCOMES = { run: 'ran', restore: 'restored', skip: 'upToDate' } as const;

function countOf(decisions: Decision[], isCounted: (decision: Decision) => unknown): number {
  return sizeOf(decisions.filter(isCounted).map(({ part }) => part));
}

function reasonOf({ decisions, reuse }: Plan, total: number, restored: number): string {
  if (reuse.kind === 'none') return `runs whole: ${word(reuse.reason)}`;
  const reasons = decisions.flatMap((each) => (each.action === 'run' && each.reason ? word(each.reason) : []));
  const check = word(because('checks-complete'));
  const [first, ...others] = new Set(reasons.filter((reason) => reason !== check));
  const causes = [
    first && `${first}${others.length > 0 ? `, and ${others.length} more` : ''}`,
    first && reuse.kind === 'whole' && total > 1 && word(reuse.reason) !== first && `runs whole: ${word(reuse.reason)}`,
    reasons.includes(check) && check,
    restored > 0 && `${restored} restored`,
  ];
  return causes.filter(Boolean).join('; ') || 'nothing changed';
}

function outcomeOf(decision: Decision, { reuse }: Plan): UnitOutcome {
  const fallback = reuse.kind === 'none' ? reuse.reason : because('needed');
  const reason = decision.action === 'run' ? word(decision.reason ?? fallback) : '';
  return { name: nameOf(decision.part), outcome: OUTCOMES[decision.action], reason, key: decision.part.key };
}

export function explain(id: string, plan: Plan, { total, unchecked }: TargetView, listsUnits: boolean): BuildEvent {
  const { decisions } = plan;
  const ran = countOf(decisions, ({ action }) => action === 'run');
  const restored = countOf(decisions, ({ action }) => action === 'restore');
  const spared = decisions.flatMap((decision) => (decision.action === 'run' ? [] : decision.entry.milliseconds));
  const counts = {
    ran,
    restored,
    upToDate: Math.max(total, 1) - ran - restored,
    fromRemote: countOf(decisions, (decision) => decision.action !== 'run' && decision.entry.isRemote),
    savedMs: spared.reduce((sum, each) => sum + each, unchecked?.milliseconds ?? 0),
  };
  const units = listsUnits ? decisions.map((decision) => outcomeOf(decision, plan)) : [];
  return { kind: 'planned', id, counts, reason: reasonOf(plan, total, restored), units };
}
