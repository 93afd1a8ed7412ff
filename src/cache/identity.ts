/** Digests that tell entries apart, and are the same on every machine. */
import { digest } from '../files/digest';
import { UNCONFIRMED, type Input } from '../files/inputs';
import type { Root } from '../files/root';
import { KINDS } from '../inputs/kinds';
import { LIBRARY_DRAW } from '../trace/random-tap';
import type { Entry } from './record';

const groupDigests = new WeakMap<Input[], { length: number; digest: string }>();

export function digestOfInputs(root: Root, inputs: Input[]): string {
  const known = groupDigests.get(inputs);
  if (known?.length === inputs.length) return known.digest;
  const lineOf = ({ kind, subject, value }: Input): string =>
    `${kind} ${KINDS[kind].subject === 'path' ? root.nameOf(subject) : subject} ${value}`;
  const result = digest(inputs.map(lineOf).sort().join('\n'));
  groupDigests.set(inputs, { length: inputs.length, digest: result });
  return result;
}

/** Two entries with the same one hold at the same times. */
export function inputsDigest(root: Root, { signature, inputs, shared }: Entry): string {
  return digest([signature, ...[inputs, ...shared].map((group) => digestOfInputs(root, group))].join());
}

export function entryDigest(root: Root, entry: Entry): string {
  const outputs = entry.outputs.map(
    (output) => `${root.nameOf(output.file)} ${'digest' in output ? output.digest : output.kind}`,
  );
  return digest([inputsDigest(root, entry), ...outputs.sort()].join('\n'));
}

const isUnconfirmed = ({ value }: Input): boolean => value === UNCONFIRMED;

/** Drops the input that stands for random numbers, where an `earlier` run has had the same inputs and the same result. */
export function confirm(root: Root, entry: Entry, earlier: Entry[]): void {
  if (!entry.inputs.some(isUnconfirmed)) return;
  // The user's code may draw a number in order to print it. What a plugin prints differs anyway, by the time that it took.
  const countsPrints = entry.inputs.some((input) => isUnconfirmed(input) && input.subject !== LIBRARY_DRAW);
  const printed = ({ prints }: Entry): string => (countsPrints ? prints.map(({ text }) => text).join('') : '');
  const resultOf = (each: Entry): string => entryDigest(root, each) + printed(each);
  const index = earlier.findIndex((each) => resultOf(each) === resultOf(entry));
  if (index === -1) return;
  earlier.splice(index, 1);
  entry.inputs = entry.inputs.filter((input) => !isUnconfirmed(input));
}
