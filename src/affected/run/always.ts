/** Runs a target that is never skipped. It is observed for a watch, which follows what it reads, and for its task's other targets, which may inherit that. */
import { contentOf } from '../../files/inputs';
import { stateOf } from '../../files/state';
import { markVisited } from '../../grunt/aliases';
import { tapFiles } from '../../trace/files/file-tap';
import type { TargetContext } from '../context';
import { learn } from '../learn/run-record';
import type { Observation } from '../learn/observation';
import type { UsageReport } from '../usage/watch-usage';
import { TargetInputs } from '../inputs/target-inputs';
import { observe } from './observe';

/** What a cleaner looks at is no input. What it deletes is the build's own doing. */
async function runCleaner({ target }: TargetContext, usage: UsageReport): Promise<void> {
  const removed = new Set<string>();
  const release = tapFiles((_operation, file) => removed.add(file), { changesOnly: true });
  await target.run().finally(release);
  const outputs = [...removed].filter((file) => contentOf(stateOf(file)) === 'missing');
  usage.used({ key: '' }, { inputs: [], shared: [], outputs: outputs.map((file) => ({ kind: 'absent', file })) });
}

export async function runObserved(context: TargetContext, usage: UsageReport | undefined): Promise<void> {
  const { grunt, target, policy } = context;
  if (usage && policy.onlyDeletes) {
    await runCleaner(context, usage);
    return usage.send('all');
  }
  const inputs = new TargetInputs(context);
  inputs.collect();
  usage?.used({ key: 'declared' }, { inputs: [], shared: [inputs.list], outputs: [] });
  const report = (seen: Observation): void => {
    // This also tells `ToolMemory` what the tool has read.
    const run = learn(context, inputs, seen, false);
    usage?.ran(run, seen);
  };
  const units = policy.hasUnits ? target.units() : [];
  const seen = await observe(context, inputs, { units, areAll: true, expected: [], onFailure: report });
  if (seen.hasFailed) return;
  markVisited(grunt, target.id, true);
  report(seen);
  usage?.send('all');
}
