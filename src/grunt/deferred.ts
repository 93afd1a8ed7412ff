/** Tasks whose plugin the command has not loaded yet. */
import type { Task } from './internals';

export const deferredLoads = new WeakMap<Task, () => void>();

/** To be called before anything looks at the task's code, or runs it. */
export function loadIfDeferred(task: Task): void {
  deferredLoads.get(task)?.();
}
