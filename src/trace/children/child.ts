/** Traces a child process or a worker into the trace file of the task that started it. */
import { isMainThread } from 'node:worker_threads';
import { fileInput } from '../../files/inputs';
import { Root } from '../../files/root';
import { tapClock, tapWaits } from '../clock-tap';
import { tapPrints } from '../print-tap';
import { tapStats } from '../stats-tap';
import { Tracer, withPlace } from '../tracer';
import { Follower } from './follower';
import { npmAsLauncher } from './npm';
import { traceOwnProcess } from './own-process';
import { TraceFile, type ChildSettings, type TraceLine } from './trace-file';
import { hasYarnLoader, withoutYarnLoader } from './yarn';

export function traceChild(settings: ChildSettings): void {
  const { id, report: file, streams, folder, seesUserCode, programs, isLoader } = settings;
  const report = new TraceFile(file);
  const sent = new Set<string>();
  const send = (line: TraceLine): void => {
    const repeatable =
      (line.kind === 'use' || line.kind === 'wait' || (line.kind === 'look' && !line.opened)) && JSON.stringify(line);
    if (repeatable && sent.has(repeatable)) return;
    if (repeatable) sent.add(repeatable);
    report.write(withPlace(line));
  };
  send({ kind: 'started', id, pid: process.pid });
  const follower = new Follower(() => report, send, { streams, folder, seesUserCode, programs });
  follower.start();
  const nodeOptions = process.env.NODE_OPTIONS;
  // The loader's thread lasts as long as its process, so nobody need wait for it.
  if (isLoader) send({ kind: 'ended', id });
  else if (hasYarnLoader(nodeOptions)) follower.followLoader();
  const npm = isMainThread ? npmAsLauncher(process.argv, new Root(folder)) : undefined;
  for (const event of npm?.inputs ?? []) send(event);
  const tracer = new Tracer(npm ? (event) => npm.counts(event) && send(event) : send, 'task', npm !== undefined);
  const endTrace = traceOwnProcess(tracer, send, follower, withoutYarnLoader(nodeOptions));
  if (seesUserCode && !npm) {
    tapClock((input) => send({ kind: 'use', input }));
    tapWaits(send);
    tapStats((kind, subject) => send({ kind: 'use', input: fileInput(kind, subject) }));
  }
  process.on('exit', (status) => {
    endTrace();
    // A worker's end is reported by its parent, through which its output passes too.
    if (isMainThread) send({ kind: 'ended', id, pid: process.pid, status });
  });
  if (!isMainThread) return;
  tapPrints((event) => {
    const stream = streams[event.stream];
    if (stream && npm?.counts(event) !== false) send({ ...event, stream });
  });
}
