/**
 * A Gruntfile may take the time as it loads, for targets that are no part of this build. Two things together show that:
 * the answer lies unchanged in the config, and no target's inputs have changed since a build that got another answer.
 */
import { Root } from '../../files/root';
import { THE_GRUNTFILE, type Reason } from '../../text/reasons';
import type { NamedInput } from '../../trace/events';
import { fingerprint } from '../../values/fingerprint';

/** Something coarser may have been worked out from the answer too, so the entry then lasts only for the day. */
const DAY = ['toDateString', 'getUTCDate'].map((subject): NamedInput => ({ kind: 'clock', subject }));
/** A shorter answer, such as the minute, is in any config by chance. */
const SHORTEST_ANSWER = 13;

/** The inputs without such a time, or why there can be no entry. */
export function withoutUnusedTime(
  inputs: NamedInput[],
  config: object,
  hasChangedTarget: boolean,
): NamedInput[] | Reason {
  const answerOf = ({ answer, value = '' }: NamedInput): string => answer ?? value;
  const isMoment = (input: NamedInput): boolean =>
    input.kind === 'clock' && /^(?:Date\.now|getTime|valueOf|toISOString)$/.test(input.subject);
  const moments = inputs.filter(isMoment);
  if (moments.length === 0) return inputs;
  const held = Object.values(config).map((value) => fingerprint(new Root(), value));
  const used = moments.find(
    (input) => answerOf(input).length < SHORTEST_ANSWER || !held.some(({ includes }) => includes(answerOf(input))),
  );
  if (used)
    return {
      kind: 'calls',
      subject: used.subject.includes('.') ? used.subject : 'new Date',
      actor: THE_GRUNTFILE,
      place: used.place,
    };
  if (hasChangedTarget)
    return { kind: 'unconfirmed', subject: 'the time', actor: THE_GRUNTFILE, place: moments[0]?.place };
  return [...inputs.filter((input) => !isMoment(input)), ...DAY];
}
