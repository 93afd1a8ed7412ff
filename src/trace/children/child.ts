/** Traces a child process or a worker into its family's report. */
import { isMainThread } from 'node:worker_threads';
import { Tracer } from '../tracer';
import { tapWarnings } from '../warning-tap';
import { Follower } from './follower';
import { Report, type ReportLine, type Ticket } from './report';

export function traceChild({ id, report: file }: Ticket): void {
  const report = new Report(file);
  const sent = new Set<string>();
  const send = (line: ReportLine): void => {
    const repeatable = line.kind === 'env' ? line.name : line.kind === 'look' && !line.opened && JSON.stringify(line);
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
