/** Runs a target that is never skipped. It is observed only where a watch wants to know what it reads. */
import { contentOf } from '../../files/inputs';
import { stateOf } from '../../files/state';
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

export async function runObserved(context: TargetContext, usage: UsageReport): Promise<void> {
  const { target, policy } = context;
  if (policy.onlyDeletes) {
    await runCleaner(context, usage);
    return usage.send('all');
  }
  const inputs = new TargetInputs(context);
  inputs.collect();
  usage.used({ key: 'declared' }, { inputs: [], shared: [inputs.list], outputs: [] });
  const report = (seen: Observation): void => usage.ran(learn(context, inputs, seen, false), seen);
  const units = policy.hasUnits ? target.units() : [];
  const seen = await observe(context, inputs, { units, areAll: true, expected: [], onFailure: report });
  if (seen.hasFailed) return;
  report(seen);
  usage.send('all');
}
