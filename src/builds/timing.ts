/** Emits the events that only a report needs. */
import type { TargetContext } from '../affected/context';
import { LACKS_EVIDENCE } from '../affected/learn/rules';
import type { TargetResult } from '../affected/target';
import { accessesOf } from '../cache/access-index';
import type { Internals } from '../grunt/internals';
import { DATE_FORMAT, tapDateFormats } from '../observe/user-code-tap';
import { now, type Finished } from '../report/events';
import { untraced } from '../trace/hooks/untraced';

function showsTimeOfDay(grunt: Internals, format: string): boolean {
  const [first, second] = [new Date(2000, 0, 15, 12, 0, 0), new Date(2000, 0, 15, 12, 1, 1)];
  return untraced(() => grunt.template.date(first, format) !== grunt.template.date(second, format));
}

/** To be called before the target. The function that it gives is called after, with nothing if the target has failed. */
export function timeTarget(context: TargetContext): (result: TargetResult | undefined) => void {
  const { grunt, target, policy, emit } = context;
  const formats = new Set<string>();
  const release = tapDateFormats(grunt, ({ subject }) => formats.add(subject.slice(DATE_FORMAT.length)));
  emit({ kind: 'started', id: target.id, at: now() });

  return (result) => {
    release();
    if (!result) return;
    const { entries, reuse, gap } = result;
    const at = now();
    // A target that always runs is not observed, so only its config says what it reads and writes.
    const units = policy.hasUnits && !policy.onlyDeletes ? target.units() : [];
    const accesses = policy.isList ? [] : accessesOf(entries);
    const declared =
      [...entries.values()][0]?.shared[0]?.flatMap(({ kind, subject }) => (kind === 'content' ? subject : [])) ?? [];
    const remedies: Finished['remedies'] = [];

    if (reuse?.kind === 'whole' && reuse.reason.startsWith(LACKS_EVIDENCE) && units.length > 1)
      remedies.push('complete');
    if (!policy.alwaysRuns && [...formats].some((format) => showsTimeOfDay(grunt, format))) remedies.push('clock');
    emit({
      kind: 'finished',
      id: target.id,
      at,
      reads: [
        ...new Set([
          ...declared,
          ...accesses.flatMap(({ reads }) => reads),
          ...units.flatMap(({ sources }) => sources),
        ]),
      ],
      writes: [
        ...new Set([
          ...accesses.flatMap(({ writes }) => writes),
          ...units.flatMap(({ output }) => (gap && output) || []),
        ]),
      ],
      unitTimes: [...entries].map(([key, entry]) => [key, entry.milliseconds]),
      remedies,
      gap: policy.isList || policy.alwaysRuns ? undefined : gap,
      isMovable: gap === undefined && reuse !== undefined && reuse.kind !== 'none',
    });
  };
}
