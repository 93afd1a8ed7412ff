/** Sees a run change the values that the target's functions reach. A skipped run would not make that change. */
import type { Task } from '../../grunt/internals';
import { bodyOf } from '../../grunt/task-body';
import { because, type Reason } from '../../text/reasons';
import { isUserFile } from '../../trace/modules/commonjs';
import { changedVariable, fingerprint, UNNAMED, type Fingerprint } from '../../values/fingerprint';
import type { TargetContext } from '../context';
import { TargetInputs } from '../inputs/target-inputs';

/** Whether a variable that has changed since `before` is reached by the user's other tasks, or by the config of other tasks. */
function watchOtherTasks({ grunt, root, target, earlier }: TargetContext): () => boolean {
  const isUsers = (task: Task | undefined): task is Task => isUserFile(`/${task?.meta?.filepath}`);
  const tasks = Object.values(grunt.task._tasks).filter((task) => task !== undefined && task !== target.task);
  const view = (): Fingerprint =>
    fingerprint(
      root,
      [tasks.filter(isUsers).map(bodyOf), { ...grunt.config.data, [target.name]: undefined }],
      earlier.seenTools,
    );
  const before = view();
  return () => changedVariable(before, view()) !== undefined;
}

/** To be called before the target's first run. The function that it gives says what the runs so far have changed. */
export function watchValues(context: TargetContext, inputs: TargetInputs): () => Reason | undefined {
  const { policy } = context;
  if (!inputs.hasUserCode) return () => undefined;
  const reachesOtherTasks = policy.existsForOutputs ? watchOtherTasks(context) : undefined;

  return () => {
    const [before, after] = [inputs.values, inputs.fingerprint()];
    if (after.data !== before.data) return because('changes-config');
    const name = changedVariable(before, after);
    if (name === undefined) return undefined;
    const isNamed = name !== UNNAMED;
    const subject = isNamed ? `"${name}"` : 'a value that its function keeps';
    const place = inputs.placeOfVariable(isNamed ? name : '');
    if (!reachesOtherTasks) return { kind: policy.isUsersTask ? 'shares-state' : 'keeps-state', subject, place };
    if (reachesOtherTasks()) return { kind: 'shares-state', subject, place };
    // A cache that no other task can reach is the task's own business.
    inputs.hasKeptValues = true;
    return undefined;
  };
}

/** A tool that is not proven may count the files that it is given. The units then depend on those before them. */
export function whyToolsSpan({ policy }: TargetContext, inputs: TargetInputs): Reason | undefined {
  const { values, proof } = inputs;
  if (!policy.hasIndependentUnits || policy.isComplete || values.tools.length === 0 || proof.coversConfig())
    return undefined;
  const hasChanged = String(inputs.fingerprint(new WeakMap()).tools) !== String(values.tools);
  return hasChanged
    ? { ...because('keeps-state', 'a value that a library keeps'), place: inputs.placeOfTask() }
    : undefined;
}
