/** Loaded with `--require` into a child process or a worker of a traced task. It hides that it was. */
import { getEnvironmentData, isMainThread, setEnvironmentData } from 'node:worker_threads';
import { Tracer } from '../tracer';
import { tapWarnings } from '../warning-tap';
import { Follower } from './follower';
import { Report, TICKET, type ReportLine, type Ticket } from './report';

function takeTicket(): Ticket | undefined {
  if (!isMainThread) {
    const ticket = getEnvironmentData(TICKET) as Ticket | undefined;
    setEnvironmentData(TICKET, undefined as never);
    if (ticket?.execArgv) process.execArgv = ticket.execArgv;
    return ticket;
  }
  const ticket = JSON.parse(process.env[TICKET] ?? 'null') as Ticket | null;
  if (!ticket) return undefined;
  Reflect.deleteProperty(process.env, TICKET);
  if (ticket.nodeOptions === undefined) delete process.env.NODE_OPTIONS;
  else process.env.NODE_OPTIONS = ticket.nodeOptions;
  return ticket;
}

function trace({ id, report: file, version }: Ticket): void {
  const report = new Report(file);
  const sent = new Set<string>();
  const send = (line: ReportLine): void => {
    const repeatable = line.kind === 'env' ? line.name : line.kind === 'look' && !line.opened && JSON.stringify(line);
    if (repeatable && sent.has(repeatable)) return;
    if (repeatable) sent.add(repeatable);
    report.write(line);
  };
  // Another version of Node may hide reads, and there is no time here to prove the taps.
  if (process.version !== version) send({ kind: 'escape', how: `starts another version of Node, ${process.version}` });
  send({ kind: 'started', id, pid: process.pid });
  if (isMainThread) process.on('exit', () => send({ kind: 'ended', id }));

  const follower = new Follower(() => report, send);
  follower.start();
  new Tracer(send).start(follower);
  // What a worker prints passes through its parent.
  if (isMainThread) tapWarnings((stream, text) => send({ kind: 'warning', stream, text }));
}

try {
  const ticket = takeTicket();
  if (ticket) trace(ticket);
} catch {
  // The report is gone with its task, or may not be opened. The child runs as it would have.
}
