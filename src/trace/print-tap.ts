/** Sees what is printed. */
import { StringDecoder } from 'node:string_decoder';
import type { PrintEvent, Stream } from './events';
import { nativeBinding } from './hooks/binding';
import { override, releaseAll, spy } from './hooks/override';
import { notify } from './hooks/untraced';

const SAYS_WARNING = /warn|deprecat|⚠/i;
const STREAMS = ['stdout', 'stderr'] as const;

export function tapPrints(listener: (event: PrintEvent) => void): () => void {
  let isInStream = false;
  const decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };
  const report = (stream: Stream, chunk: unknown): void =>
    notify(() => {
      const text = typeof chunk === 'string' ? chunk : decoders[stream].write(chunk as Buffer);
      listener({ kind: 'print', stream, text, isWarning: stream === 'stderr' || SAYS_WARNING.test(text) });
    });
  const tapStream = (stream: Stream): (() => void) => {
    const { write } = process[stream];
    let isActive = true;
    const release = override(process[stream], 'write', (...args: unknown[]) => {
      if (isActive) report(stream, args[0]);
      isInStream = true;
      try {
        return Reflect.apply(write, process[stream], args) as boolean;
      } finally {
        isInStream = false;
      }
    });
    return releaseAll([release, () => (isActive = false)]);
  };
  // Some loggers go round the stream, with `fs.writeSync(1, text)`. A stream that leads to a file calls that too.
  const onWrite = ([descriptor, chunk]: unknown[]): void => {
    const stream = STREAMS[Number(descriptor) - 1];
    if (stream && !isInStream) report(stream, chunk);
  };
  return releaseAll([
    ...STREAMS.map(tapStream),
    ...['writeString', 'writeBuffer', 'writeFileUtf8'].map((name) => spy(nativeBinding('fs'), name, onWrite)),
  ]);
}
