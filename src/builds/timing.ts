/** Emits the events that only a report needs. */
import type { TargetContext } from '../affected/context';
import type { TargetResult } from '../affected/target';
import { accessesOf } from '../cache/access-index';
import { timeOfDayAmong } from '../observe/time-of-day';
import { tapDateFormats } from '../observe/user-code-tap';
import { now } from '../report/events';
import type { NamedInput } from '../trace/events';

/** To be called before the target. The function that it gives is called after, with nothing if the target has failed. */
export function timeTarget(context: TargetContext): (result: TargetResult | undefined) => void {
  const { grunt, target, policy, emit } = context;
  const dates = new Map<string, NamedInput>();
  const release = tapDateFormats(grunt, (input) => dates.set(input.subject, input));
  emit({ kind: 'started', id: target.id, at: now() });

  return (result) => {
    release();
    if (!result) return;
    const { entries, reuse, whyGruntStarts: [cause] = [] } = result;
    const at = now();
    // A target that always runs is not observed, so only its config says what it reads and writes.
    const units = policy.hasUnits && !policy.onlyDeletes ? target.units() : [];
    const accesses = policy.isList ? [] : accessesOf(entries);
    const declared =
      [...entries.values()][0]?.shared[0]?.flatMap(({ kind, subject }) => (kind === 'content' ? subject : [])) ?? [];
    const reads = [
      ...new Set([...declared, ...accesses.flatMap(({ reads }) => reads), ...units.flatMap(({ sources }) => sources)]),
    ];
    const timeOfDay = cause?.kind === 'time-of-day' ? cause : timeOfDayAmong(grunt, [...dates.values()], () => reads);
    emit({
      kind: 'finished',
      id: target.id,
      at,
      reads,
      writes: [
        ...new Set([
          ...accesses.flatMap(({ writes }) => writes),
          ...units.flatMap(({ output }) => (cause && output) || []),
        ]),
      ],
      unitTimes: [...entries].map(([key, entry]) => [key, entry.milliseconds]),
      whyWhole: reuse?.kind === 'whole' && units.length > 1 ? reuse.reason : undefined,
      whyGruntStarts: policy.isList || policy.alwaysRuns ? undefined : (timeOfDay ?? cause),
      isMovable: cause === undefined && reuse !== undefined && reuse.kind !== 'none',
    });
  };
}
