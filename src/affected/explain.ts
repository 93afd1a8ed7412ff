/** The lines in which `affected:` explains itself. */
import type { Internals } from '../grunt/internals';
import { print } from '../grunt/print';
import { printable } from '../text/words';
import { nameOf, type Plan } from './plan';

export function say(grunt: Internals, id: string, text: string): void {
  print(grunt, printable(`${id}: ${text}`));
}

export function explainPlan(grunt: Internals, id: string, plan: Plan, total: number, isDryRun: boolean): void {
  const [first = 'nothing changed', ...others] = new Set([...plan.values()].filter(Boolean));
  say(grunt, id, `${plan.size} of ${total} (${first}${others.length > 0 ? `, and ${others.length} more` : ''})`);
  if (!isDryRun && !grunt.option('verbose')) return;
  for (const [unit, reason] of plan) {
    const line = printable(`${nameOf(unit)}: ${reason || 'the others need it'}`);
    print(grunt, `  ${isDryRun ? 'would run ' : ''}${line}`);
  }
}
