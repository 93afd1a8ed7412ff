/** Sees a run cut short: by a signal that this process survives, or by the death of a process that it started. */
import { ChildProcess } from 'node:child_process';
import path from 'node:path';
import { because, type Reason } from '../text/reasons';
import { nativeBinding } from './hooks/binding';
import { override, releaseAll, spy } from './hooks/override';
import { notify } from './hooks/untraced';

const SIGNALS: readonly (string | symbol)[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];
/** A shell reports a command that a signal ended as 128 plus the signal: HUP, INT, QUIT, ABRT, KILL, SEGV and TERM. */
const KILLED_STATUSES = [129, 130, 131, 134, 137, 139, 143];

/** `onPurpose` says that the parent itself asked for the end, as a pool does with its idle workers. */
type Listener = (reason: Reason, onPurpose: boolean) => void;

/**
 * Listens only for signals that someone else handles. Any other ends the process, and a listener would prevent that.
 * Ours is gone by the time the others are called, because libraries such as signal-exit count the listeners.
 */
function tapSignals(listener: Listener): () => void {
  const handled = new Set<NodeJS.Signals>();
  const onSignal = (signal: NodeJS.Signals): void => {
    listener(because('signal', signal), false);
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  const follow = (event: string | symbol): void => {
    const signal = event as NodeJS.Signals;
    if (!SIGNALS.includes(event) || handled.has(signal)) return;
    handled.add(signal);
    process.prependOnceListener(signal, onSignal);
  };
  process.eventNames().forEach(follow);
  process.on('newListener', follow);
  return () => {
    process.off('newListener', follow);
    for (const signal of handled) process.off(signal, onSignal);
  };
}

export function tapInterruptions(listener: Listener): () => void {
  const check = (options: unknown, status: number | null, signal: string | null, onPurpose: boolean): void => {
    const name = path.basename((options as { file: string }).file);
    if (signal || KILLED_STATUSES.includes(status ?? 0)) listener(because('killed', name), onPurpose);
  };
  const sync = nativeBinding('spawn_sync') as {
    spawn?: (options: unknown) => { status: number | null; signal: string | null };
  };
  const { spawn } = sync;
  return releaseAll([
    tapSignals(listener),
    spy(ChildProcess.prototype, 'spawn', ([options], self) => {
      const child = self as ChildProcess;
      notify(() => child.prependOnceListener('exit', (status, signal) => check(options, status, signal, child.killed)));
    }),
    override(
      sync,
      'spawn',
      spawn &&
        ((options) => {
          const result = spawn.call(sync, options);
          notify(() => check(options, result.status, result.signal, false));
          return result;
        }),
    ),
  ]);
}
