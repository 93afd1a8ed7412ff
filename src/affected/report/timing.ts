/** Emits the events that only a report needs. */
import { DATE_FORMAT, tapDateFormats } from '../../grunt/template-tap';
import { untraced } from '../../trace/untraced';
import { accessOf } from '../cache/access-index';
import type { TargetContext } from '../context';
import { LACKS_EVIDENCE } from '../learn/rules';
import type { TargetResult } from '../target';
import type { Finished } from './events';

export function now(): number {
  return performance.timeOrigin + performance.now();
}

function showsTimeOfDay({ grunt }: TargetContext, format: string): boolean {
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
    const { entries, keys = [], reuse, gap } = result;
    const at = now();
    // A target that always runs is not observed, so only its config says what it reads and writes.
    const units = policy.hasUnits && !policy.onlyDeletes ? target.units() : [];
    const groups = new Set<unknown>();
    const accesses = (policy.runsTasks ? [] : entries).map((entry) => {
      const isNewGroup = !groups.has(entry.shared[1]);
      groups.add(entry.shared[1]);
      return accessOf('', entry, isNewGroup);
    });
    const declared = entries[0]?.shared[0]?.flatMap(({ kind, subject }) => (kind === 'content' ? subject : [])) ?? [];
    const remedies: Finished['remedies'] = [];
    if (policy.needsConsent) remedies.push('cache');
    if (reuse?.kind === 'whole' && reuse.reason.startsWith(LACKS_EVIDENCE) && units.length > 1)
      remedies.push('complete');
    if (!policy.alwaysRuns && [...formats].some((format) => showsTimeOfDay(context, format))) remedies.push('clock');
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
      unitTimes: keys.map((key, index) => [key, entries[index]?.milliseconds ?? 0]),
      remedies,
      isMovable: gap === undefined && reuse !== undefined,
    });
  };
}
