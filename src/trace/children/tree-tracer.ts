/** Traces this thread together with every process and worker that descends from it. */
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { isAlive } from '../../files/system';
import { because } from '../../text/reasons';
import type { TraceEvent } from '../events';
import { releaseAll } from '../hooks/override';
import { untraced } from '../hooks/untraced';
import { Tracer } from '../tracer';
import { Follower } from './follower';
import { TraceFile, type Echo, type Following, type TraceLine } from './trace-file';

/** A child often hands over its result just before it ends. */
const GRACE_MS = 500;

/** What has become of a process that has not reported its end. */
function fateOf(pid: number | undefined): 'silent' | 'outlives' | 'died' {
  if (pid === undefined) return 'silent';
  return isAlive(pid) ? 'outlives' : 'died';
}

export class TreeTracer {
  readonly tracer: Tracer;
  /** The processes that have yet to end. One that has not begun to report has no `pid`. */
  private running: { id: string; name: string; pid?: number; echo?: Echo }[] = [];
  private report: TraceFile | undefined;
  private isOver = false;

  constructor(
    private readonly emit: (event: TraceEvent) => void,
    private readonly following: Following = { folder: process.cwd(), seesUserCode: false, programs: [] },
  ) {
    this.tracer = new Tracer(emit);
  }

  start(): () => void {
    const follower = new Follower(
      () => (this.report ??= new TraceFile()),
      (line) => this.add(line),
      { ...this.following, streams: { stdout: 'stdout', stderr: 'stderr' } },
    );
    return releaseAll([() => this.stop(), follower.start(), this.tracer.start(follower, () => this.catchUp())]);
  }

  /** Adds an event of this thread, after those that the children have reported by now. */
  add(line: TraceLine): void {
    this.catchUp();
    this.take(line);
  }

  /** Gives the children, and the calls of `fs` that are under way, a moment to end. */
  async settle(): Promise<void> {
    const isLeft = (): boolean =>
      untraced(() => this.running.some(({ pid }) => pid === undefined || isAlive(pid))) ||
      process.getActiveResourcesInfo().some((name) => /^(?:FSReq|CloseReq|Immediate)/.test(name));
    // A signal that came while the task blocked the thread is delivered only when the event loop next polls.
    await nextTurn();
    const end = Date.now() + GRACE_MS;
    this.catchUp();
    while (isLeft() && Date.now() < end) {
      await sleep(1);
      this.catchUp();
    }
  }

  private stop(): void {
    this.catchUp();
    this.isOver = true;
    untraced(() => this.report?.remove());
    for (const { name, pid } of this.running) {
      const fate = fateOf(pid);
      this.emit({ kind: 'escape', reason: because(fate, name) });
      if (fate === 'died') this.emit({ kind: 'interrupted', reason: because('killed', name), onPurpose: false });
    }
  }

  private catchUp(): void {
    if (this.report && !this.isOver) for (const line of this.report.read()) this.take(line);
  }

  private take(line: TraceLine): void {
    if (this.isOver) return;
    if (line.kind === 'spawned') {
      const { id, name, count, echoes } = line;
      this.running.push(...Array.from({ length: count }, (_, index) => ({ id, name, echo: echoes?.[index] })));
    } else if (line.kind === 'ended') this.end(line);
    else untraced(() => this.tracer.take(line));
    if (line.kind !== 'started') return;
    const awaited = this.running.find(({ id, pid }) => id === line.id && pid === undefined);
    if (awaited) awaited.pid = line.pid;
  }

  private end(line: Extract<TraceLine, { kind: 'ended' }>): void {
    const ended = this.running.filter(({ id, pid }) => id === line.id && (line.pid ?? pid) === pid);
    this.running = this.running.filter((each) => !ended.includes(each));
    for (const { echo } of ended) {
      // After a failure, the shell may not get as far as the `echo`.
      if (echo) this.take(line.status === 0 ? echo : { kind: 'escape', reason: because('shell', 'echo') });
    }
  }
}
