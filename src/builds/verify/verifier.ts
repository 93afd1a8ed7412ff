/** Under `verify`: runs what a plan would skip or restore, and compares the results with the entries. */
import fs from 'node:fs';
import { placeOf } from '../../affected/config/declared';
import type { Profile } from '../../affected/config/policy';
import type { RunRecord } from '../../affected/learn/run-record';
import type { TaskRun } from '../../affected/learn/task-run';
import { sizeOf, sourceNameOf, type Part } from '../../affected/parts';
import { toRun, type Plan } from '../../affected/plan/plan';
import { Blobs, type CacheSettings } from '../../cache/blobs';
import { entryDigest } from '../../cache/identity';
import {
  isInPlace,
  promote,
  routeFinder,
  WHOLE,
  type Entry,
  type History,
  type Output,
  type TargetRecord,
} from '../../cache/record';
import { digestOfContents } from '../../files/archive';
import { relativeName } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { stateOf } from '../../files/state';
import type { Difference, Emit } from '../../report/events';
import { because } from '../../text/reasons';
import { forgetWholeBuilds } from '../whole/address';
import { firstDifferingLines } from './first-lines';

/** Larger files are compared all the same, but their lines are not shown. */
const LARGEST_TEXT = 8e6;
const MOST_BYTES_IN_MEMORY = 200e6;
const MOST_REJECTED = 50_000;

interface Expected {
  part: Part;
  entry: Entry;
  history: History | undefined;
  isWrong?: boolean;
  /** An archive among its outputs has the same members now, with other times. */
  isRepacked?: boolean;
}

function readUpTo(size: number, file: string): Buffer | undefined {
  const stats = statOf(file);
  return stats?.isFile() && stats.size <= size ? fs.readFileSync(file) : undefined;
}

export class Verifier {
  /** The plan with every part to run. */
  readonly plan: Plan;
  private readonly expected: Expected[];
  private readonly blobs: Blobs;
  /** By digest, the outputs that are in place and not in the cache. The run is about to overwrite them. */
  private readonly texts = new Map<string, Buffer | undefined>();
  private isChecked = false;

  constructor(
    private readonly profile: Profile,
    private readonly cache: CacheSettings,
    private readonly emit: Emit,
    private readonly record: TargetRecord,
    planned: Plan,
  ) {
    this.plan = { ...planned, decisions: planned.decisions.map((decision) => toRun(decision, because('verify'))) };
    this.expected = planned.decisions.flatMap((decision) =>
      decision.action === 'run'
        ? []
        : { part: decision.part, entry: decision.entry, history: record.histories.get(decision.part.key) },
    );
    this.blobs = new Blobs(cache);
    let room = MOST_BYTES_IN_MEMORY;
    for (const output of this.expected.flatMap(({ entry }) => (entry.isKept ? [] : entry.outputs))) {
      if (output.kind !== 'file' || room < 0) continue;
      this.texts.set(output.digest, readUpTo(room, output.file));
      room -= this.texts.get(output.digest)?.length ?? 0;
    }
  }

  /** To be called with the run of all parts, before its results are stored. */
  onRun(run: RunRecord, seen: TaskRun): void {
    if (this.isChecked || this.expected.length === 0) return;
    this.isChecked = true;
    const { id, root } = this.profile;
    const differences = seen.hasFailed ? this.failures(seen) : this.differences(run);
    const wrong = this.expected.filter(({ isWrong }) => isWrong).map(({ entry }) => entryDigest(root, entry));
    this.record.rejected = [...wrong, ...this.record.rejected].slice(0, MOST_REJECTED);
    if (wrong.length > 0) forgetWholeBuilds(this.cache.cacheDir);
    const checked = sizeOf(this.expected.map(({ part }) => part));
    this.emit({
      kind: 'verified',
      id,
      checked,
      differences,
      advice: differences.length > 0 ? this.advice(run, seen) : [],
    });
  }

  /** A run of all units at once cannot tell whose each import is, so an entry that has proved right is the better one. */
  finish(): void {
    const { record } = this;
    if (!this.isChecked || record.reuse.kind !== this.plan.reuse.kind) return;
    for (const { part, entry, history, isWrong, isRepacked } of this.expected) {
      if (isWrong || isRepacked || record.histories.get(part.key)?.rerunReason !== undefined) continue;
      record.histories.set(part.key, { entries: history?.entries ?? [] });
      promote(record, part.key, entry);
    }
  }

  /** Most tasks do not say which unit has failed, so each that may have is taken for wrong. */
  private failures({ claims: { passed } }: TaskRun): Difference[] {
    const suspects = this.expected.filter(({ part }) => !passed.has(part.units[0]?.sources[0] ?? ''));
    for (const suspect of suspects) suspect.isWrong = true;
    const [first, second] = suspects;
    if (!first) return [];
    const subject = second || first.part.key === WHOLE ? 'it' : sourceNameOf(first.part);
    const isSure = this.expected.length === this.plan.decisions.length;
    const past = isSure ? 'was recorded as passed' : 'some of its units were recorded as passed';
    return [
      { text: `${subject} fails now, which differs from the cached result: ${isSure ? 'it ' : ''}${past}`, lines: [] },
    ];
  }

  private differences({ parts }: RunRecord): Difference[] {
    const routeOf = routeFinder(this.profile.root);
    const writtenBy = new Map(parts.map(({ part, written }) => [part.key, written]));
    const known = new Set(this.expected.flatMap(({ entry }) => entry.outputs.map(({ file }) => file)));
    const areAllCached = this.expected.length === this.plan.decisions.length;
    const differences = this.expected.flatMap((expected) => {
      const { part, entry } = expected;
      const others = entry.outputs.filter((output) => !isInPlace(output, stateOf(output.file), routeOf));
      const changed = others.filter((output) => !this.hasSameMembers(output));
      expected.isRepacked = changed.length < others.length;
      const written = writtenBy.get(part.key) ?? (areAllCached ? parts.flatMap((each) => each.written) : []);
      const extra = written.flatMap(({ output, before }) =>
        !output ||
        known.has(output.file) ||
        output.kind === 'folder' ||
        (output.kind === 'absent' && before.kind === 'missing')
          ? []
          : output,
      );
      expected.isWrong = changed.length + extra.length > 0;
      return [
        ...changed.map((output) => this.differenceOf(output)),
        ...extra.map(({ file, kind }) =>
          this.lineFor(file, kind === 'absent' ? ', which leaves it there' : ', which does not have it'),
        ),
      ];
    });
    return [...new Map(differences.map((difference) => [difference.text, difference])).values()];
  }

  private differenceOf(output: Output): Difference {
    const { file } = output;
    if (output.kind !== 'absent' && !statOf(file, 'lstatSync'))
      return this.lineFor(file, ': the task no longer makes it');
    return { ...this.lineFor(file), lines: firstDifferingLines(...this.versionsOf(output, LARGEST_TEXT)) };
  }

  /** An archive holds the times of its members, which the earlier targets have just written. */
  private hasSameMembers(output: Output): boolean {
    const [cached, built] = this.versionsOf(output, MOST_BYTES_IN_MEMORY);
    return (
      !!cached &&
      !!built &&
      !cached.equals(built) &&
      digestOfContents(output.file, cached) === digestOfContents(output.file, built)
    );
  }

  private versionsOf(output: Output, size: number): [cached: Buffer | undefined, built: Buffer | undefined] {
    if (output.kind !== 'file') return [undefined, undefined];
    return [
      this.texts.get(output.digest) ?? readUpTo(size, this.blobs.fileOf(output.digest)),
      readUpTo(size, output.file),
    ];
  }

  private lineFor(file: string, detail = ''): Difference {
    return { text: `${relativeName(file)} differs from the cached result${detail}`, lines: [] };
  }

  private advice({ escape }: RunRecord, { hasFailed }: TaskRun): string[] {
    const { id, policy } = this.profile;
    const place = placeOf(id);
    const undeclared = `an input that was not declared. Add it to ${place}.inputs or ${place}.env`;
    const unsteady = `an output that differs on every run, as with a time or a random number. Make it steady, or set ${place}.cache to false`;
    const [likely, other] = hasFailed || escape || policy.isComplete ? [undeclared, unsteady] : [unsteady, undeclared];
    return [`The likely cause is ${likely}.`, `Otherwise it is ${other}.`];
  }
}
