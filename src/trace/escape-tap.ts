/** Sees a task leave this thread, where its reads cannot be followed. */
import { ChildProcess } from 'node:child_process';
import channels from 'node:diagnostics_channel';
import { Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { nativeBinding } from './binding';
import { releaseAll, spy } from './override';
import { notify } from './untraced';

export const CHILD_PROCESS = 'starts a child process';
export const NATIVE_ADD_ON = 'uses a native add-on';
export const WORKER = 'uses a worker thread';

/** `listener` gets a phrase that follows "it". */
export function tapEscapes(listener: (how: string) => void): () => void {
  const report = (how: string) => (): void => notify(() => listener(how));
  const onWorker = report(WORKER);
  channels.subscribe('worker_threads', onWorker);

  return releaseAll([
    () => channels.unsubscribe('worker_threads', onWorker),
    // Node 20 asks a thread of its own about each import, once module hooks are registered.
    spy(Worker.prototype, 'postMessage', () => new Error().stack?.includes('node:internal/modules/esm/') || onWorker()),
    spy(ChildProcess.prototype, 'spawn', report(CHILD_PROCESS)),
    spy(nativeBinding('spawn_sync'), 'spawn', report(CHILD_PROCESS)),
    spy(process, 'dlopen', report(NATIVE_ADD_ON)),
    spy(Socket.prototype, 'connect', report('opens a network connection')),
    // A helper that was started earlier is asked through a pipe.
    spy(
      Socket.prototype,
      '_writeGeneric',
      (_args, socket) => socket === process.stdout || socket === process.stderr || report('talks to another process')(),
    ),
  ]);
}
