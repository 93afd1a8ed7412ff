/** Sees a task reach beyond the files of this thread, where no trace can follow. */
import { ChildProcess } from 'node:child_process';
import channels from 'node:diagnostics_channel';
import { Server, Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { nativeBinding } from './binding';
import { releaseAll, spy } from './override';
import { notify } from './untraced';

export const CHILD_PROCESS = 'starts a child process';
export const NATIVE_ADD_ON = 'uses a native add-on';
export const WORKER = 'uses a worker thread';
export const TALKS_TO_PROCESS = 'talks to another process';

/** Tells the processes and workers whose reads are seen after all. */
export interface Followed {
  takesProcess(options: unknown): boolean;
  has(child: unknown): boolean;
}

function prototypeOf(binding: string, name: string): object {
  return (nativeBinding(binding) as Record<string, { prototype: object } | undefined>)[name]?.prototype ?? {};
}

/** `listener` gets a phrase that follows "it". */
export function tapEscapes(listener: (how: string) => void, followed?: Followed): () => void {
  const report = (how: string) => (): void => notify(() => listener(how));
  const onSpawn = ([options]: unknown[]): void =>
    notify(() => followed?.takesProcess(options) || listener(CHILD_PROCESS));
  const onWorker = (worker: unknown): unknown => followed?.has(worker) || report(WORKER)();
  const onNewWorker = (message: unknown): unknown => onWorker((message as { worker: Worker }).worker);
  channels.subscribe('worker_threads', onNewWorker);
  const isOutput = (socket: unknown): boolean => socket === process.stdout || socket === process.stderr;

  return releaseAll([
    () => channels.unsubscribe('worker_threads', onNewWorker),
    // Node 20 asks a thread of its own about each import, once module hooks are registered.
    spy(
      Worker.prototype,
      'postMessage',
      (_args, worker) => new Error().stack?.includes('node:internal/modules/esm/') || onWorker(worker),
    ),
    spy(ChildProcess.prototype, 'spawn', onSpawn),
    spy(nativeBinding('spawn_sync'), 'spawn', onSpawn),
    spy(process, 'dlopen', report(NATIVE_ADD_ON)),
    spy(Socket.prototype, 'connect', report('opens a network connection')),
    spy(Server.prototype, 'listen', report('listens on a port')),
    spy(prototypeOf('udp_wrap', 'UDP'), 'bind', report('opens a network connection')),
    spy(prototypeOf('fs_event_wrap', 'FSEvent'), 'start', report('watches files')),
    spy(prototypeOf('fs', 'StatWatcher'), 'start', report('watches files')),
    // A helper that was started earlier is asked through a pipe.
    spy(
      Socket.prototype,
      '_writeGeneric',
      (_args, socket) => isOutput(socket) || followed?.has(socket) || report(TALKS_TO_PROCESS)(),
    ),
  ]);
}
