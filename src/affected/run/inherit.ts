/** The steps of a target that concern what it inherits through its libraries. */
import { holds, type Input } from '../../files/inputs';
import { because } from '../../text/reasons';
import { untraced } from '../../trace/hooks/untraced';
import { codeValue } from '../../trace/modules/code-inputs';
import { isUserFile } from '../../trace/modules/commonjs';
import type { PlannedTarget, TargetContext } from '../context';
import { TargetInputs } from '../inputs/target-inputs';
import { hasRecordedDependencies, type TaskRun } from '../learn/task-run';

export const librariesIn = (inputs: Input[]): string[] =>
  inputs.flatMap(({ kind, subject }) => (kind === 'library' ? subject : []));

/** The libraries that the target has used in its earlier runs. */
export function recordedLibraries({ view, plan }: PlannedTarget): string[] {
  const entries = plan.decisions.flatMap((decision) => (decision.action === 'run' ? [] : decision.entry));
  return [...new Set([view.record.setup, ...entries.map((entry) => entry.shared[0] ?? [])])].flatMap(librariesIn);
}

/** Those that its plugin and its config show before a run. */
function foreseenLibraries({ proof, inheritance }: TargetInputs): string[] {
  return !proof.coversConfig() || inheritance.isConfigured() ? inheritance.shared(inheritance.libraries()) : [];
}

/** To be called before the plan is carried out. Runs the skipped targets that it may need. */
export async function runEarlierTargets(context: TargetContext, planned: PlannedTarget): Promise<void> {
  const { id, earlier, emit } = context;
  if (earlier.isEmpty || planned.plan.decisions.every(({ action }) => action !== 'run')) return;
  const { setup } = planned.view.record;
  const isEdited = (input: Input): boolean =>
    input.kind === 'code' && isUserFile(input.subject) && !holds(input, codeValue(input.subject));
  const hasNewCode = (): boolean => setup.length === 0 || setup.some(isEdited);
  const announce = (giver: string): void =>
    emit({ kind: 'message', id: giver, text: `runs again, as ${id} may need what it leaves in memory` });
  const libraries = [...recordedLibraries(planned), ...untraced(() => foreseenLibraries(planned.inputs))];
  await earlier.runSkipped(libraries, planned.inputs.hasUserCode && untraced(hasNewCode), announce);
}

/** To be called after each run. Adds what it has inherited to its inputs. */
export function addInherited({ earlier, policy }: TargetContext, inputs: TargetInputs, seen: TaskRun): void {
  const isProven = seen.isProven();
  const heritage = untraced(() => inputs.inheritance.heritageOf(seen.required, isProven));
  // A task that names what each source depends on takes nothing from earlier targets, and leaves nothing for later ones.
  if (hasRecordedDependencies(seen)) heritage.libraries = [];
  untraced(() => inputs.inherit(heritage));
  const skipped = earlier.firstSkipped(heritage.libraries);
  if (skipped) seen.events.push({ kind: 'interrupted', reason: because('ran-without', skipped) });
  // A random number may be in what it has written. It is trusted once two runs have left the same.
  const draw = seen.draw ?? heritage.draw;
  const hasWritten = seen.events.some((event) => event.kind === 'change');
  if (draw && hasWritten && !isProven && !policy.existsForOutputs) seen.events.push({ kind: 'use', input: draw });
}
