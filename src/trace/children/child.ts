/** Traces a child process or a worker into the trace file of the task that started it. */
import { isMainThread } from 'node:worker_threads';
import { Tracer } from '../tracer';
import { tapWarnings } from '../warning-tap';
import { Follower } from './follower';
import { TraceFile, type TraceLine, type ChildSettings } from './trace-file';

export function traceChild({ id, report: file }: ChildSettings): void {
  const report = new TraceFile(file);
  const sent = new Set<string>();
  const send = (line: TraceLine): void => {
    const repeatable = (line.kind === 'use' || (line.kind === 'look' && !line.opened)) && JSON.stringify(line);
    if (repeatable && sent.has(repeatable)) return;
    if (repeatable) sent.add(repeatable);
    report.write(line);
  };
  send({ kind: 'started', id, pid: process.pid });
  const follower = new Follower(() => report, send);
  follower.start();
  new Tracer(send).start(follower);
  // A worker's end is reported by its parent, through which its output passes too.
  if (!isMainThread) return;
  process.on('exit', () => send({ kind: 'ended', id }));
  tapWarnings((stream, text) => send({ kind: 'warning', stream, text }));
}
