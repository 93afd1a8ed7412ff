/** Traces a child process or a worker into the trace file of the task that started it. */
import { isMainThread } from 'node:worker_threads';
import { untappedBuiltIns } from '../escape-tap';
import { tapPrints } from '../print-tap';
import { Tracer } from '../tracer';
import { Follower } from './follower';
import { TraceFile, type ChildSettings, type TraceLine } from './trace-file';

export function traceChild({ id, report: file, streams }: ChildSettings): void {
  const report = new TraceFile(file);
  const sent = new Set<string>();
  const send = (line: TraceLine): void => {
    const repeatable = (line.kind === 'use' || (line.kind === 'look' && !line.opened)) && JSON.stringify(line);
    if (repeatable && sent.has(repeatable)) return;
    if (repeatable) sent.add(repeatable);
    report.write(line);
  };
  send({ kind: 'started', id, pid: process.pid });
  const follower = new Follower(() => report, send, streams);
  follower.start();
  new Tracer(send).start(follower);
  process.on('exit', () => {
    for (const how of untappedBuiltIns()) send({ kind: 'escape', how });
    // A worker's end is reported by its parent, through which its output passes too.
    if (isMainThread) send({ kind: 'ended', id });
  });
  if (!isMainThread) return;
  tapPrints((event) => {
    const stream = streams[event.stream];
    if (stream) send({ ...event, stream });
  });
}
