import type { Descriptors, MapFunction } from '../simplebuild/contract';
import { runGuarded } from '../simplebuild/guard';
import { createMapFunction } from '../simplebuild/mapping';
import { messageOf } from '../text/words';

/** A native promise that also has `fail`, as do the promises chained from it. */
export interface TaskPromise<Value = void> extends Promise<Value> {
  then<Next = Value, Handled = never>(
    onSuccess?: ((value: Value) => Next | PromiseLike<Next>) | null,
    onFailure?: ((message: string) => Handled | PromiseLike<Handled>) | null,
  ): TaskPromise<Next | Handled>;
  catch<Handled = never>(
    handler?: ((message: string) => Handled | PromiseLike<Handled>) | null,
  ): TaskPromise<Value | Handled>;
  finally(handler?: (() => void) | null): TaskPromise<Value>;
  fail<Handled = never>(handler: (message: string) => Handled | PromiseLike<Handled>): TaskPromise<Value | Handled>;
}

export interface PromisedTask extends Descriptors {
  (options?: unknown): TaskPromise;
}

/** Own properties, not a subclass, so that the promise stays native. `catch` and `finally` go through `then`. */
function withFail<Value>(promise: Promise<Value>): TaskPromise<Value> {
  const then = promise.then.bind(promise);
  return Object.defineProperties(promise, {
    then: { value: (...handlers: Parameters<typeof then>) => withFail(then(...handlers)) },
    fail: { value: (handler: (message: string) => unknown) => promise.catch(handler) },
  }) as TaskPromise<Value>;
}

/** Turns each function into `(options) => Promise`, rejected with the failure message. */
export const map: MapFunction<PromisedTask> = createMapFunction((task, exportName): PromisedTask => (options = {}) => {
  // Gulp passes its own callback to a task that is given to it directly.
  const run = runGuarded(task, task.title ?? exportName, typeof options === 'function' ? {} : options);
  return withFail(run.catch((error: unknown) => Promise.reject(messageOf(error))));
});
