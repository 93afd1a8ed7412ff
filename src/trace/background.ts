/**
 * Tells the work that is being traced from what earlier work has left running. esbuild's service pings its parent every
 * second, and the parent answers, whichever task is under way.
 */
import { AsyncResource, executionAsyncId, executionAsyncResource } from 'node:async_hooks';

/** These call back unasked. Any other older resource, such as a promise, may be carrying the work itself. */
const CALLS_UNASKED = new Set(['Pipe', 'TCP', 'Timeout']);

/** Gives a test of whether the running code was called by a pipe or a timer that is there already. */
export function backgroundTest(): () => boolean {
  // Node numbers its resources in the order in which they are made.
  const firstOwnId = new AsyncResource('trace').asyncId();
  const callerId = executionAsyncId();
  return () => {
    const id = executionAsyncId();
    return id < firstOwnId && id !== callerId && CALLS_UNASKED.has(executionAsyncResource().constructor?.name);
  };
}
