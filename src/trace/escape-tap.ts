/** Sees a task reach beyond the files of this thread, where no trace can follow. */
import { ChildProcess } from 'node:child_process';
import channels from 'node:diagnostics_channel';
import { isBuiltin } from 'node:module';
import { Server, Socket } from 'node:net';
import path from 'node:path';
import { Readable } from 'node:stream';
import { Worker } from 'node:worker_threads';
import { statOf } from '../files/stamp';
import { because, type Reason, type ReasonKind } from '../text/reasons';
import { backgroundTest } from './background';
import { nativeBinding } from './hooks/binding';
import { releaseAll, spy } from './hooks/override';
import { notify } from './hooks/untraced';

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

/** A reason for each loaded one that is not known, so that what a later Node adds is safe too. */
export function untappedBuiltIns(): Reason[] {
  const names = loadedBuiltIns().filter((name) => !KNOWN_BUILT_INS.has(name.split('/')[0] ?? ''));
  return names.map((name) => because('unknown-built-in', name));
}

/** Tells the processes and workers whose reads are seen after all. */
export interface Followed {
  takesProcess(options: unknown): boolean;
  has(child: unknown): boolean;
}

function prototypeOf(binding: string, name: string): object {
  return (nativeBinding(binding) as Record<string, { prototype: object } | undefined>)[name]?.prototype ?? {};
}

export function tapEscapes(
  listener: (reason: Reason) => void,
  followed?: Followed,
  onMissingPipe?: (file: string) => void,
): () => void {
  const report = (kind: ReasonKind, subject?: string) => (): void => notify(() => listener(because(kind, subject)));
  const onSpawn = ([options]: unknown[]): void =>
    notify(() => followed?.takesProcess(options) || listener(because('child-process')));
  const onWorker = (worker: unknown): unknown => followed?.has(worker) || report('worker')();
  const onNewWorker = (message: unknown): unknown => onWorker((message as { worker: Worker }).worker);
  channels.subscribe('worker_threads', onNewWorker);
  // npm-run-all pipes its input to a child, which says itself if it reads any.
  const handedOn = new WeakMap<object, number>();
  const onPipe = ([to]: unknown[], from: unknown): unknown =>
    followed?.has(to) && handedOn.set(from as Readable, (handedOn.get(from as Readable) ?? 0) + 1);
  const onStream = (_args: unknown[], self: unknown): void => {
    const stream = self as Readable & { fd?: number };
    const isHandedOn = (): boolean =>
      stream.listenerCount('data') + stream.listenerCount('readable') <= (handedOn.get(stream) ?? -1);
    if (stream.fd === 0 && !isHandedOn()) report('stdin')();
  };
  // tsx looks for a pipe to its parent, and goes on alone where there is none.
  const onConnect = (args: unknown[]): void =>
    notify(() => {
      const [first] = args.flat() as (string | { path?: string } | undefined)[];
      const pipe = typeof first === 'object' ? first?.path : first;
      const isMissing = typeof pipe === 'string' && path.isAbsolute(pipe) && !statOf(pipe);
      if (isMissing && onMissingPipe) onMissingPipe(pipe);
      else listener(because('network'));
    });
  const onFile = ([file]: unknown[]): void => {
    if (file === 0 || file === '/dev/stdin') report('stdin')();
    else if (typeof file === 'string' && DEVICE.test(file)) report('device', file)();
  };
  const isOutput = (socket: unknown): boolean => socket === process.stdout || socket === process.stderr;
  const isBackground = backgroundTest();
  // Work that has begun to listen to a pipe may put its question once the other side is ready.
  let isListening = false;
  const onResume = (_args: unknown[], stream: unknown): void => {
    const isHelper = stream instanceof Socket && (stream as { fd?: number }).fd !== 0 && !followed?.has(stream);
    if (isHelper && !isBackground()) isListening = true;
  };
  // A helper that was started earlier is asked through a pipe.
  const onWrite = (_args: unknown[], socket: unknown): void => {
    if (isOutput(socket) || followed?.has(socket)) return;
    if (isListening || !isBackground()) report('talks')();
  };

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
    spy(process, 'kill', ([pid]) => pid !== process.pid && report('signals')()),

    spy(process, 'dlopen', report('add-on')),
    spy(Socket.prototype, 'connect', onConnect),
    spy(Readable.prototype, 'pipe', onPipe),
    spy(nativeBinding('cares_wrap'), 'getaddrinfo', report('network')),
    ...['resume', 'read'].map((name) => spy(Readable.prototype, name, onStream)),
    ...['open', 'openFileHandle', 'read', 'readFileUtf8', 'writeFileUtf8'].map((name) =>
      spy(nativeBinding('fs'), name, onFile),
    ),
    spy(Server.prototype, 'listen', report('listens')),
    spy(prototypeOf('udp_wrap', 'UDP'), 'bind', report('network')),
    spy(prototypeOf('fs_event_wrap', 'FSEvent'), 'start', report('watches')),
    spy(prototypeOf('fs', 'StatWatcher'), 'start', report('watches')),
    spy(Readable.prototype, 'resume', onResume),
    spy(Socket.prototype, '_writeGeneric', onWrite),
  ]);
}
