/** Sees a task reach beyond the files of this thread, where no trace can follow. */
import { ChildProcess } from 'node:child_process';
import channels from 'node:diagnostics_channel';
import { isBuiltin } from 'node:module';
import { Readable } from 'node:stream';
import { Server, Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { nativeBinding } from './hooks/binding';
import { releaseAll, spy } from './hooks/override';
import { notify } from './hooks/untraced';

export const CHILD_PROCESS = 'starts a child process';
export const NATIVE_ADD_ON = 'uses a native add-on';
export const WORKER = 'uses a worker thread';
const TALKS_TO_PROCESS = 'talks to another process';
const NETWORK = 'opens a network connection';
export const READS_STDIN = 'reads stdin';

/** The built-in modules whose reach is tapped, or that have none. `sqlite` opens its files in native code. */
const KNOWN_BUILT_INS = new Set(
  `assert async_hooks buffer child_process cluster console constants crypto dgram diagnostics_channel dns domain events
  fs http http2 https inspector module net os path perf_hooks process punycode querystring readline repl sea stream
  string_decoder sys test timers tls trace_events tty url util v8 vm worker_threads zlib`.split(/\s+/),
);
/** A terminal, a serial port or a source of random bytes. */
const DEVICE = /^(?:\/dev\/(?!null$|shm\/)|\\\\\.\\(?!nul$))/i;

/** The built-in modules that this thread has loaded, in any way. */
export function loadedBuiltIns(): string[] {
  const lines = (process as { moduleLoadList?: string[] }).moduleLoadList ?? [];
  const names = lines.flatMap((line) => /^NativeModule ((?!internal\/|_).*)/.exec(line)?.[1] ?? []);
  return names.filter((name) => isBuiltin(`node:${name}`));
}

/** A phrase that follows "it" for each other one that is loaded, so that what a later Node adds is safe too. */
export function untappedBuiltIns(): string[] {
  return loadedBuiltIns()
    .filter((name) => !KNOWN_BUILT_INS.has(name.split('/')[0] ?? ''))
    .map((name) => `may use node:${name}, which cannot be observed`);
}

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
  const onStream = (_args: unknown[], stream: unknown): unknown =>
    (stream as { fd?: number }).fd === 0 && report(READS_STDIN)();
  const onFile = ([file]: unknown[]): void => {
    if (file === 0 || file === '/dev/stdin') report(READS_STDIN)();
    else if (typeof file === 'string' && DEVICE.test(file)) report(`uses ${file}`)();
  };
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
    spy(process, 'kill', ([pid]) => pid !== process.pid && report('signals another process')()),

    spy(process, 'dlopen', report(NATIVE_ADD_ON)),
    spy(Socket.prototype, 'connect', report(NETWORK)),
    spy(nativeBinding('cares_wrap'), 'getaddrinfo', report(NETWORK)),
    ...['resume', 'read'].map((name) => spy(Readable.prototype, name, onStream)),
    ...['open', 'openFileHandle', 'read', 'readFileUtf8', 'writeFileUtf8'].map((name) =>
      spy(nativeBinding('fs'), name, onFile),
    ),
    spy(Server.prototype, 'listen', report('listens on a port')),
    spy(prototypeOf('udp_wrap', 'UDP'), 'bind', report(NETWORK)),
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
