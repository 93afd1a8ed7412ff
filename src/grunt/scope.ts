/**
 * Keeps a failure inside the run that caused it.
 *
 * Grunt fails by ending the process, and tasks count on `grunt.warn` and `grunt.fatal` not returning. Inside a scope
 * they throw `ABORTED` instead. The scope follows callbacks and promises, so a late error finds its own run.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { override, releaseAll } from '../trace/hooks/override';
import type { Failure, Internals } from './internals';

export const ABORTED: Readonly<Error> = new Error('The run was aborted.');

interface Scope {
  state: 'open' | 'aborted' | 'ended';
  exitCode: number;
  onAbort: Set<() => void>;
  onLateFailure: (() => void) | undefined;
  /** Settles when the innermost task that was cut off calls back after all. */
  straggler?: Promise<unknown>;
  parent: Scope | undefined;
}

export interface ScopeEnd {
  /** What Grunt would have exited with. */
  exitCode: number;
  straggler: Promise<unknown> | undefined;
}

const scopes = new AsyncLocalStorage<Scope | undefined>();
const openScopes: Scope[] = [];
const trapped = new WeakSet<Internals>();
const strayHandling = { survive: false };
const TASK_FAILURE = 3;

function currentScope(): Scope | undefined {
  return scopes.getStore() ?? openScopes.at(-1);
}

function abort(scope: Scope, exitCode: number): void {
  if (scope.state !== 'open') return;
  scope.state = 'aborted';
  scope.exitCode = exitCode;
  for (const listener of [...scope.onAbort]) listener();
}

function trapExits(grunt: Internals): void {
  if (trapped.has(grunt)) return;
  trapped.add(grunt);
  // Grunt's handler of uncaught errors calls `fatal`, and a throw from there would end the process.
  let inHandler = false;
  const unwind = (): void => {
    if (!inHandler) throw ABORTED;
  };
  process.on('uncaughtExceptionMonitor', () => {
    inHandler = true;
    process.nextTick(() => (inHandler = false));
  });

  const { exit } = grunt.util;
  grunt.util.exit = (code) => {
    let scope = currentScope();
    while (scope?.state === 'ended' && !scope.onLateFailure) scope = scope.parent;
    if (!scope && !strayHandling.survive) return exit(code);
    if (scope?.state === 'ended') scope.onLateFailure?.();
    else if (scope) abort(scope, code);
    unwind();
  };

  const hushed =
    (report: Failure): Failure =>
    (error, code) => {
      try {
        // Plain Grunt would be gone by now, so what follows an abort is noise.
        if (error === ABORTED || currentScope()?.state === 'aborted') unwind();
        else report(error ?? 'An empty value was thrown.', code);
      } finally {
        inHandler = false;
      }
    };
  for (const holder of [grunt, grunt.fail]) {
    holder.warn = hushed(holder.warn);
    holder.fatal = hushed(holder.fatal);
  }
}

/**
 * Until it is released, a failure outside any run is reported and the process goes on. So it does where a tool fails
 * by calling `process.exit` itself, as RequireJS does for a syntax error. An exit with 0 is meant, and goes through.
 */
export function surviveStrayFailures(grunt: Internals): () => void {
  trapExits(grunt);
  const exit = process.exit.bind(process);
  const failRun = (...args: Parameters<typeof exit>): void => {
    const code = Number(args[0] ?? process.exitCode ?? 0);
    if (code !== 0 && strayHandling.survive && scopes.getStore()) grunt.util.exit(code);
    else exit(...args);
  };
  return releaseAll([override(strayHandling, 'survive', true), override(process, 'exit', failRun as typeof exit)]);
}

/** Waits for user code, unless the run is aborted first. Then it throws `ABORTED`, so that the callers clean up. */
export function abortable<Value>(waiting: Promise<Value>): Promise<Value> {
  const scope = scopes.getStore();
  if (!scope) return waiting;
  return new Promise((resolve, reject) => {
    const giveUp = (): void => {
      // Listeners are called from the outside in, so the innermost is the one that stays.
      scope.straggler = waiting.catch(() => {});
      reject(ABORTED);
    };
    if (scope.state === 'aborted') return giveUp();
    scope.onAbort.add(giveUp);
    waiting.then(resolve, reject).finally(() => scope.onAbort.delete(giveUp));
  });
}

/** Fails the current run with `error`, as a failed task does: `--force` goes on. */
export function reportFailure(grunt: Internals, error: unknown): void {
  try {
    grunt.fail.warn(error, TASK_FAILURE);
  } catch (thrown) {
    if (thrown !== ABORTED) throw thrown;
  }
}

/** Whether the caller belongs to a run that has failed or was interrupted. */
export function isAborted(): boolean {
  return scopes.getStore()?.state === 'aborted';
}

export function throwIfAborted(): void {
  if (isAborted()) throw ABORTED;
}

/** Calls `work` as no part of the current run. A task may start a watch, whose runs are their own. */
export function unscoped<Result>(work: () => Result): Result {
  return scopes.run(undefined, work);
}

export async function contain(
  grunt: Internals,
  work: () => Promise<void>,
  { signal, onLateFailure }: { signal?: AbortSignal; onLateFailure?: () => void } = {},
): Promise<ScopeEnd> {
  trapExits(grunt);
  const parent = scopes.getStore();
  const scope: Scope = { state: 'open', exitCode: 0, onAbort: new Set(), onLateFailure, parent };
  const cutOff = (): void => abort(scope, TASK_FAILURE);
  signal?.addEventListener('abort', cutOff);
  parent?.onAbort.add(cutOff);
  openScopes.push(scope);
  try {
    await scopes.run(scope, () => work().catch((error: unknown) => reportFailure(grunt, error)));
  } finally {
    openScopes.splice(openScopes.indexOf(scope), 1);
    parent?.onAbort.delete(cutOff);
    signal?.removeEventListener('abort', cutOff);
    if (scope.state === 'open') scope.state = 'ended';
  }
  throwIfAborted();
  return { exitCode: scope.exitCode, straggler: scope.straggler };
}
