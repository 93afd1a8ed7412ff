/** The once-only contract, enforced in one place for every host. */
import { messageOf } from '../text/words';
import type { TaskFunction } from './contract';

/** One listener serves all waiting tasks, however many run side by side. */
const waiting = new Set<() => void>();

function failWaiting(): void {
  for (const giveUp of [...waiting]) giveUp();
}

function whenLoopEmpties(giveUp: () => void): () => void {
  if (waiting.size === 0) process.on('beforeExit', failWaiting);
  waiting.add(giveUp);
  return () => {
    if (waiting.delete(giveUp) && waiting.size === 0) process.off('beforeExit', failWaiting);
  };
}

function failProcess(error: Error): void {
  console.log(error.message);
  process.exitCode = 1;
}

/**
 * Runs a task function. The promise rejects with an Error when the task fails or breaks the contract.
 * A breach that comes after the promise has settled goes to `onLateBreach`.
 */
export function runGuarded(
  task: TaskFunction,
  name: string,
  options: unknown,
  onLateBreach: (error: Error) => void = failProcess,
): Promise<void> {
  return new Promise((resolve, reject) => {
    let state: 'running' | 'answered' | 'settled' = 'running';
    let failure: Error | undefined;
    const stopWaiting = whenLoopEmpties(() => breach('ended without calling succeed or fail'));

    function answer(error?: Error): void {
      failure = error;
      if (state !== 'running') return;
      state = 'answered';
      stopWaiting();
      // One turn later, so that a second callback or a throw right after `succeed` still fails the task.
      setImmediate(() => {
        state = 'settled';
        if (failure) reject(failure);
        else resolve();
      });
    }

    function breach(what: string, cause?: unknown): void {
      const error = new Error(`Task "${name}" ${what}`, { cause });
      if (cause instanceof Error) error.stack = cause.stack;
      if (state === 'settled') onLateBreach(error);
      else answer(error);
    }

    function callback(error?: Error): void {
      if (state === 'running') return answer(error);
      const message = (error ?? failure)?.message;
      breach(`called back twice; it must call succeed or fail only once${message ? ` (${message})` : ''}`);
    }

    const fail = (reason: unknown): void =>
      callback(reason instanceof Error ? reason : new Error(reason ? messageOf(reason) : `Task "${name}" failed`));
    try {
      const returned: unknown = task(options, () => callback(), fail);
      Promise.resolve(returned).catch((error: unknown) => breach(`rejected: ${messageOf(error)}`, error));
    } catch (error) {
      breach(`threw: ${messageOf(error)}`, error);
    }
  });
}
