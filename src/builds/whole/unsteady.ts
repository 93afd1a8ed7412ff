/** Finds the inputs that differ from one build to the next although nobody has edited a file, as a build's number does. */
import path from 'node:path';
import type { Entry } from '../../cache/record';
import { holds, keyOf, UNCONFIRMED, type Input } from '../../files/inputs';
import { isTemporary, type Root } from '../../files/root';
import { describeChange, KINDS } from '../../inputs/kinds';
import type { Reason } from '../../text/reasons';

/** Whether a path's new value may be the user's doing, and not that of the build `before` or of the system. */
function mayBeEdit(root: Root, { kind, subject, value }: Input, before: Entry, now: Entry): boolean {
  if (!root.holds(subject)) return !isTemporary(subject) && !/^\/(?:proc|sys)\//.test(subject);
  if (kind === 'listing' || kind === 'strays') {
    // A name with the time in it is new in each build.
    const madeNow = new Set(now.outputs.map(({ file }) => file));
    return !before.outputs.some(({ file }) => path.dirname(file) === subject && !madeNow.has(file));
  }
  const left = before.outputs.find(({ file }) => file === subject);
  return left?.kind !== 'file' || (kind === 'content' && !value.startsWith(left.digest));
}

/** How `now` differs from the entry of the build before. Empty where an edit may explain that. */
export function changesWithoutEdit(root: Root, before: Entry, now: Entry): Reason[] {
  // A path may be there with several values, one for each stage that has looked at it.
  const lineOf = (input: Input): string => `${keyOf(input)} ${input.value}`;
  const same = new Set(before.inputs.map(lineOf));
  const earlier = new Map(before.inputs.map((input) => [keyOf(input), input]));
  const changes: Reason[] = [];
  for (const input of now.inputs.filter((each) => !same.has(lineOf(each)))) {
    const old = earlier.get(keyOf(input));
    if (!old || input.value === UNCONFIRMED || holds(old, input.value)) continue;
    // A commit or a checkout is the user's doing, too.
    if (input.kind === 'git') return [];
    if (KINDS[input.kind].subject === 'path' && mayBeEdit(root, input, before, now)) return [];
    changes.push(describeChange({ ...old, place: input.place }, input.value));
  }
  return changes;
}
