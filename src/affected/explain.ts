/** The lines in which `affected:` explains itself. docs/messages.md has each with its remedy. */
import type { Internals } from '../grunt/internals';
import { print } from '../grunt/print';
import { printable } from '../text/words';
import { nameOf, sizeOf } from './plan/parts';
import type { Plan, Step } from './plan/plan';

/** Counts of units, and the time that those which did not run took when they last did. */
export interface Tally {
  ran: number;
  restored: number;
  upToDate: number;
  savedMs: number;
}

export function say(grunt: Internals, id: string, text: string): void {
  print(grunt, printable(`${id}: ${text}`));
}

export function countOf(steps: Step[], action: Step['action']): number {
  return sizeOf(steps.flatMap((step) => (step.action === action ? step.part : [])));
}

function causesOf({ steps, trust }: Plan, total: number): string[] {
  if (trust.kind === 'none') return [`runs whole: ${trust.reason}`];
  const [first, ...others] = new Set(steps.flatMap((step) => (step.action === 'run' && step.reason) || []));
  const restored = countOf(steps, 'restore');
  return [
    first && `${first}${others.length > 0 ? `, and ${others.length} more` : ''}`,
    first && trust.kind === 'whole' && total > 1 && `runs whole: ${trust.reason}`,
    restored > 0 && `${restored} restored`,
  ].filter((cause) => typeof cause === 'string');
}

export function explainPlan(grunt: Internals, id: string, plan: Plan, total: number, isDryRun: boolean): void {
  const causes = causesOf(plan, total).join('; ') || 'nothing changed';
  say(grunt, id, `${countOf(plan.steps, 'run')} of ${Math.max(total, 1)} (${causes})`);
  if (!isDryRun && !grunt.option('verbose')) return;
  for (const step of plan.steps) {
    const name = nameOf(step.part);
    if (step.action === 'restore')
      print(grunt, printable(isDryRun ? `  would restore ${name}` : `  ${name}: restored`));
    if (step.action !== 'run') continue;
    const reason = step.reason || (plan.trust.kind === 'none' ? 'it always runs' : 'the others need it');
    print(grunt, printable(`  ${isDryRun ? 'would run ' : ''}${name}: ${reason}`));
  }
}

export function explainTally(grunt: Internals, task: string, tally: Tally, isDryRun: boolean): void {
  const [ran, restored] = isDryRun ? ['would run', 'would be restored'] : ['ran', 'restored'];
  const counts = `${tally.ran} ${ran}, ${tally.restored} ${restored}, ${tally.upToDate} up to date`;
  say(grunt, task, `${counts}; ${(tally.savedMs / 1000).toFixed(1)}s saved`);
}
