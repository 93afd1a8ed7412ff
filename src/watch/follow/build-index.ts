/** From what each step of a build has read and written, in order, to which files are its sources. */
import type { PartUsage, TargetUsage } from './usage';
import { isOfFile, keyOf, type Input } from '../../files/inputs';

/** `isStale` marks what an earlier run used, and the last did not get to. Its paths count, but not its values. */
export type PartFiles = PartUsage & { isStale?: boolean };

export interface TargetFiles {
  searches: TargetUsage['searches'];
  parts: Map<string, PartFiles>;
}

export class BuildIndex {
  /** Each path that the build read before it wrote it, with what the last run took it to be. */
  readonly sources = new Map<string, Input[]>();
  /** The paths that the build wrote first. */
  readonly generated = new Set<string>();
  /** What the build left at each path that it wrote. */
  readonly outputs = new Map<string, string>();
  /** The folders that it listed. */
  readonly listings = new Set<string>();

  constructor(steps: Iterable<TargetFiles>) {
    for (const { parts } of steps) {
      for (const { inputs, isStale } of parts.values()) for (const input of inputs) this.read(input, isStale);
      for (const { outputs, isStale } of parts.values())
        for (const [file, value] of outputs) this.write(file, value, isStale);
    }
  }

  private read(input: Input, isStale?: boolean): void {
    if (input.kind === 'listing') this.listings.add(input.subject);
    if (this.generated.has(input.subject)) return;
    const inputs = this.sources.get(input.subject) ?? [];
    if (!isStale && !inputs.some(({ kind, value }) => kind === input.kind && value === input.value)) inputs.push(input);
    this.sources.set(input.subject, inputs);
  }

  private write(file: string, value: string, isStale?: boolean): void {
    if (!isStale) this.outputs.set(file, value);
    const inputs = this.sources.get(file);
    const contents = inputs?.filter(isOfFile) ?? [];
    if (!inputs || (inputs.length > 0 && contents.length === 0)) {
      this.sources.delete(file);
      this.generated.add(file);
    } else if (!isStale && contents.length < 2) {
      // A step in place. Where two steps saw different contents, the file was saved between them, and stays changed.
      this.sources.set(file, [{ kind: 'content', subject: file, value }]);
    }
  }
}

const STALE = '\0stale';

/** All that these parts have used, as one. */
function staleOf(parts: Iterable<PartFiles>): [string, PartFiles] {
  const all = [...parts];
  const inputs = new Map(all.flatMap((part) => part.inputs).map((input) => [keyOf(input), input]));
  const outputs = new Map(all.flatMap((part) => part.outputs));
  return [STALE, { inputs: [...inputs.values()], outputs: [...outputs], isStale: true }];
}

/** The steps in the order of this run. After a failure, what earlier runs used is still watched. */
export function mergeReports(
  known: Map<string, TargetFiles>,
  reports: TargetUsage[],
  hasPassed: boolean,
): Map<string, TargetFiles> {
  const steps = new Map<string, TargetFiles>();
  for (const { id, searches, parts, extent } of reports) {
    // An alias may run one target twice.
    let key = id;
    while (steps.has(key)) key += '\0';
    const earlier = known.get(key)?.parts ?? new Map<string, PartFiles>();
    const kept = { all: () => [], some: () => [...earlier], failed: () => [staleOf(earlier.values())] }[extent]();
    steps.set(key, { searches, parts: new Map([...kept, ...Object.entries(parts)]) });
  }
  for (const [key, step] of hasPassed ? [] : known)
    if (!steps.has(key)) steps.set(key, { ...step, parts: new Map([staleOf(step.parts.values())]) });
  return steps;
}
