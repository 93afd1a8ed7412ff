import { AsyncLocalStorage } from 'node:async_hooks';

const exempt = new AsyncLocalStorage<boolean>();
let inListener = false;

/** Hides `work`, and all that it starts, from the taps. The watcher shares a process with observed tasks. */
export function untraced<Result>(work: () => Result): Result {
  return exempt.run(true, work);
}

/** Undoes `untraced` for `work`: the watcher's own code is hidden from the taps, but the runs that it starts are not. */
export function traceable<Result>(work: () => Result): Result {
  return exempt.run(false, work);
}

/** Calls a tap's listener unless the call is exempt. What the listener itself reads is not traced. */
export function notify(listener: () => void, evenIfExempt = false): void {
  if (inListener || (exempt.getStore() && !evenIfExempt)) return;
  inListener = true;
  try {
    listener();
  } finally {
    inListener = false;
  }
}
