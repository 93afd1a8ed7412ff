/** What the task makes of the way in which Mocha's command has ended. */
import { because } from '../../text/reasons';
import { count } from '../../text/words';
import type { Usage, UsageBySource } from '../../trace/recorder';
import type { Outcome, Report } from './protocol';

export interface Ending {
  code: number | null;
  signal: string | null;
  reports: Report[];
  /** Missing where the command did not come to its files. */
  outcome: Outcome | undefined;
}

/** The exit status is the verdict, unless the process has ended in the middle of the tests. */
export function failureOf({ code, signal, outcome }: Ending): string | undefined {
  const { failures, error } = outcome ?? {};
  if (code === 0 && failures !== undefined) return undefined;
  const how = signal ? `was killed by ${signal}` : `exited with code ${code}`;
  if (!outcome) return `Mocha could not start: its command ${how}.`;
  if (error) return error;
  if (failures === undefined) return `The test process ${how} before the tests ended.`;
  if (failures > 0) return `${count(failures, 'test')} failed.`;
  return signal ? `The test process ${how}.` : `An error was thrown after the last test, or the process ${how}.`;
}

/** Joins what the command's one or two processes have used. */
export function usageOf({ reports, code }: Ending): UsageBySource {
  // A run that fails is not stored anyway.
  const isCutShort = code === 0 && !reports.some(({ outcome, usage }) => outcome && usage);
  const usages = reports.flatMap(({ usage }) => usage ?? []);
  const shared: Usage = {
    inputs: usages.flatMap((usage) => usage.shared.inputs),
    named: usages.flatMap((usage) => usage.shared.named),
    escape: isCutShort ? because('died', 'mocha') : usages.find((usage) => usage.shared.escape)?.shared.escape,
  };
  return {
    shared,
    sources: new Map(usages.flatMap(({ sources }) => sources)),
    setupFiles: usages.flatMap(({ setupFiles }) => setupFiles),
  };
}
