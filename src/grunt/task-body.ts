/** The function that the Gruntfile or a plugin passed to `registerTask`. Grunt keeps it only in a closure. */
import { variableOf } from '../values/inspector';
import type { Task } from './internals';
import { registrationOf } from './simplebuild-task';

const bodies = new WeakMap<Task, unknown>();

function unwrap(task: Task): unknown {
  try {
    const inner = variableOf(task.fn, '_fn');
    if (typeof inner !== 'function') return task.fn;
    if ('alias' in inner) return undefined;
    return task.multi ? (variableOf(inner, 'fn') ?? inner) : inner;
  } catch {
    // There is no inspector. The fingerprint of the wrapper will say so.
    return task.fn;
  }
}

/** Returns undefined for an alias, which has no function of its own. */
export function bodyOf(task: Task): unknown {
  if (!bodies.has(task)) bodies.set(task, registrationOf(task)?.run ?? unwrap(task));
  return bodies.get(task);
}
