/** Makes the entries of a run, and keeps their outputs in the cache. */
import { Blobs } from '../../cache/blobs';
import { confirm } from '../../cache/identity';
import { markForRerun, type Entry, type TargetRecord } from '../../cache/record';
import { remedyOf, type Reason } from '../../text/reasons';
import type { TargetContext } from '../context';
import { TargetInputs } from '../inputs/target-inputs';
import { EntryMaker } from '../learn/entries';
import { givenTimeOf } from '../learn/given-time';
import type { PartRecord, RunRecord } from '../learn/run-record';
import type { TaskRun } from '../learn/task-run';

export interface RunStore {
  inputs: TargetInputs;
  record: TargetRecord;
  blobs: Blobs;
  /** The command is making the entry of a whole build. */
  isWholeBuild: boolean;
}

function fitsInCache({ written }: PartRecord, cacheLimit: number): boolean {
  const size = written.reduce((sum, { output, size }) => sum + (output?.kind === 'file' ? size : 0), 0);
  return cacheLimit > 0 && size <= cacheLimit;
}

function keepOutputs(entries: Entry[], blobs: Blobs): void {
  const areKept = blobs.addGroups(entries.map(({ outputs }) => outputs.filter((output) => output.kind === 'file')));
  entries.forEach((entry, index) => (entry.isKept = areKept[index] === true));
}

/** Gives the entries by the key of their part. A part that can have none is marked in the record with the reason. */
export function storeRun(
  context: TargetContext,
  { inputs, record, blobs, isWholeBuild }: RunStore,
  seen: TaskRun,
  run: RunRecord,
): [key: string, entry: Entry][] {
  const { grunt, target, root, options } = context;
  // Another machine can skip the task only if it can get the outputs, and the command can go without Grunt only so.
  const keepsAll = isWholeBuild || options.remote !== undefined;
  const maker = new EntryMaker(context, inputs, run, seen.milliseconds, keepsAll);
  let timeReason: Reason | undefined;
  const withCause = (reason: Reason): Reason => {
    if (remedyOf(reason)) reason.place ??= inputs.placeOfTask();
    if (reason.kind !== 'holds-time') return reason;
    timeReason ??= givenTimeOf(grunt, target, inputs.values, seen.events) ?? reason;
    return timeReason;
  };

  const entries: [string, Entry][] = [];
  for (const each of run.parts) {
    const { key } = each.part;
    const entry = maker.make(each);
    if ('kind' in entry) {
      markForRerun(record, key, withCause(entry));
      continue;
    }
    confirm(root, entry, record.histories.get(key)?.entries ?? []);
    entry.isKept &&= fitsInCache(each, options.cacheLimit);
    entries.push([key, entry]);
  }
  const toKeep = entries.map(([, entry]) => entry).filter((entry) => entry.isKept);
  keepOutputs(toKeep, blobs);
  return entries;
}
