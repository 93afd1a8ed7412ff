/** Finds an input that never holds: one for which a target runs build after build, although nobody has edited anything. */
import { inputsIn, type TargetRecord } from '../../cache/record';
import { packageFolder, relativeName } from '../../files/paths';
import { changeTimeOf, statOf } from '../../files/stamp';
import { KINDS } from '../../inputs/kinds';
import { untraced } from '../../trace/hooks/untraced';
import type { Plan, RunDecision } from './plan';

const IS_ABOUT_INPUT = /(?:changed|other code|was added|was deleted|came or went|on the PATH)$/;

/** Whether a file was saved since these parts last ran. What an earlier target has just remade may come from a save too. */
function wasEdited(
  record: TargetRecord,
  runs: RunDecision[],
  { reason, endedAt }: NonNullable<TargetRecord['streak']>,
): boolean {
  const entries = runs.flatMap(({ part }) => record.histories.get(part.key)?.entries[0] ?? []);
  const inputs = inputsIn(entries);
  const files = inputs.flatMap(({ kind, subject }) =>
    KINDS[kind].subject === 'path' && !packageFolder(subject) ? subject : [],
  );
  // A JSON file that the Gruntfile has read is no input, but its values are.
  return [...new Set([...files, 'package.json'])].some((file) => {
    const stats = statOf(file);
    const time = stats?.isFile() && changeTimeOf(stats);
    return time && time > endedAt && (time < performance.timeOrigin || reason === `${relativeName(file)} changed`);
  });
}

/** Notes this build in the record. Nothing where no input is the reason for a run. `end` is for when the run has passed. */
export function countStreak(record: TargetRecord, { decisions }: Plan): { count: number; end(): void } | undefined {
  const runs = decisions.filter((decision) => decision.action === 'run');
  const [last, reason] = [record.streak, runs[0]?.reason ?? ''];
  record.streak = undefined;
  if (!IS_ABOUT_INPUT.test(reason)) return undefined;
  const count = last?.reason === reason && !untraced(() => wasEdited(record, runs, last)) ? last.count + 1 : 1;
  return { count, end: () => (record.streak = { reason, count, endedAt: Date.now() }) };
}
