/** Runs a target that is never skipped. It is observed for a watch, which follows what it reads, and for its task's other targets, which may inherit that. */
import { statOf } from '../../files/stamp';
import { markVisited } from '../../grunt/aliases';
import { because } from '../../text/reasons';
import { tapFiles } from '../../trace/files/file-tap';
import type { Target } from '../../units/types';
import type { TargetContext } from '../context';
import type { UsageListener } from '../host';
import { TargetInputs } from '../inputs/target-inputs';
import { learn } from '../learn/run-record';
import type { TaskRun } from '../learn/task-run';
import { GiverNotes } from './giver';
import { addInherited } from './inherit';
import { runTask } from './run-task';

/** What a cleaner looks at is no input. What it deletes is the build's own doing. */
async function runCleaner(target: Target, usage: UsageListener): Promise<void> {
  const removed = new Set<string>();
  const release = tapFiles((_operation, file) => removed.add(file), { changesOnly: true });
  await target.run().finally(release);
  const outputs = [...removed].filter((file) => !statOf(file, 'lstatSync'));
  usage.used(
    { key: '', units: [] },
    { inputs: [], shared: [], outputs: outputs.map((file) => ({ kind: 'absent', file })) },
  );
  usage.send('all');
}

export async function runObserved(context: TargetContext, usage: UsageListener | undefined): Promise<void> {
  const { grunt, target, policy } = context;
  if (usage && policy.onlyDeletes) return runCleaner(target, usage);
  const inputs = new TargetInputs(context);
  const notes = new GiverNotes(context, inputs);
  inputs.collect();
  usage?.used({ key: 'declared', units: [] }, { inputs: [], shared: [inputs.list], outputs: [] });
  const report = (seen: TaskRun): void => {
    addInherited(context, inputs, seen);
    // This also tells the memory of the process what the tool has read.
    const run = learn(context, inputs, seen, false);
    notes.onRun({ ...run, reuse: { kind: 'none', reason: because('cache-off') } });
    usage?.onRun(run, seen);
  };
  const units = policy.hasUnits ? target.units() : [];
  const seen = await runTask(context, inputs, { units, areAll: true, expected: [], onFailure: report });
  if (seen.hasFailed) return;
  markVisited(grunt, target.id, true);
  report(seen);
  notes.finish([]);
  usage?.send('all');
}
