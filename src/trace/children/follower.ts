/** Makes each new Node process and worker load `preload.ts`, which traces it and does the same for its own. */
import { ChildProcess } from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import threads, { type WorkerOptions } from 'node:worker_threads';
import { withSlashes } from '../../files/system';
import { codeOf } from '../../text/words';
import { isNeutralVariable } from '../env-tap';
import type { Followed } from '../escape-tap';
import { spy } from '../override';
import { notify } from '../untraced';
import { inspectCommand, variableOf, type SpawnOptions } from './command';
import { TICKET, type Report, type ReportLine, type Ticket } from './report';

const PRELOAD = path.join(__dirname, 'preload.js');

let current: Follower | undefined;
let isInstalled = false;

/** It stays for good: a library may keep the class from one trace, and use it in the next. */
function wrapWorkers(): void {
  if (isInstalled) return;
  isInstalled = true;
  threads.Worker = new Proxy(threads.Worker, {
    construct(Original, [file, options]: [string | URL, WorkerOptions?], newTarget) {
      const create = (given?: WorkerOptions): threads.Worker => Reflect.construct(Original, [file, given], newTarget);
      let follower: Follower | undefined;
      notify(() => (follower = current));
      return follower ? follower.startWorker(create, options) : create(options);
    },
  });
  syncBuiltinESMExports();
}

export class Follower implements Followed {
  private readonly children = new Set<unknown>();
  private count = 0;
  private lastId: string | undefined;
  private isStartingWorker = false;

  /** `report` is called once there is something to report. `send` takes this thread's own lines. */
  constructor(
    private readonly report: () => Report,
    private readonly send: (line: ReportLine) => void,
  ) {}

  /** To be called before the escape tap is set, so that `takesProcess` comes first. */
  start(): () => void {
    wrapWorkers();
    const outer = current;
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    current = this;
    const release = spy(ChildProcess.prototype, 'spawn', (_args, child) => this.adopt(child as ChildProcess));
    return () => {
      current = outer;
      release();
    };
  }

  /** Whether this is a followed worker, or a pipe to a followed process. */
  has(child: unknown): boolean {
    if (this.isStartingWorker || this.children.has(child)) return true;
    return [...this.children].some(
      (each) => each instanceof ChildProcess && each.stdio?.some((pipe) => pipe === child),
    );
  }

  takesProcess(given: unknown): boolean {
    const options = given as SpawnOptions;
    const command = inspectCommand(options);
    this.lastId = undefined;
    if ('unseen' in command) {
      this.send({ kind: 'escape', how: command.unseen });
      for (const [, name = ''] of (options.args?.at(-1) ?? '').matchAll(/(?:\$\{?|%)([A-Za-z_]\w*)/g))
        if (!isNeutralVariable(name)) this.send({ kind: 'env', name });
      return true;
    }
    if (!path.isAbsolute(options.file) || command.program !== options.file) this.send({ kind: 'env', name: 'PATH' });
    const nodeOptions = variableOf(options, 'NODE_OPTIONS');
    const script = options.args?.slice(1).find((arg) => !/^[-/]\w?(?:$|-)/.test(arg)) ?? command.program;
    const ticket = this.ticketFor(`starts ${path.basename(script).slice(0, 60)}`);
    if (!ticket) return false;
    this.lastId = ticket.id;
    options.envPairs = [
      ...(options.envPairs ?? []).filter((pair) => !/^NODE_OPTIONS=/i.test(pair)),
      `NODE_OPTIONS=--require ${JSON.stringify(withSlashes(PRELOAD))} ${nodeOptions ?? ''}`,
      `${TICKET}=${JSON.stringify({ ...ticket, nodeOptions })}`,
    ];
    return true;
  }

  startWorker(create: (options?: WorkerOptions) => threads.Worker, options?: WorkerOptions): threads.Worker {
    const execArgv = options?.execArgv ?? process.execArgv;
    let ticket = undefined as Ticket | undefined;
    notify(() => (ticket = this.ticketFor('uses a worker')));
    if (!ticket) return create(options);
    const { id } = ticket;
    threads.setEnvironmentData(TICKET, { ...ticket, execArgv });
    this.isStartingWorker = true;
    try {
      const worker = create({ ...options, execArgv: ['--require', PRELOAD, ...execArgv] });
      this.children.add(worker);
      // A worker that is ended before it has begun has done nothing.
      return worker.once('exit', () => this.send({ kind: 'ended', id }));
    } catch (error) {
      // A worker inherits some flags that it cannot be given. It then goes without a trace, and never reports.
      if (codeOf(error) !== 'ERR_WORKER_INVALID_EXEC_ARGV') throw error;
      return create(options);
    } finally {
      this.isStartingWorker = false;
      threads.setEnvironmentData(TICKET, undefined as never);
    }
  }

  private adopt(child: ChildProcess): void {
    const id = this.lastId;
    this.lastId = undefined;
    if (id === undefined) return;
    this.children.add(child);
    // What it did before its own parent ended it has been reported.
    child.once('exit', () => child.killed && this.send({ kind: 'ended', id }));
  }

  /** Nothing where there is no place for a report. */
  private ticketFor(name: string): Ticket | undefined {
    const id = `${process.pid}.${threads.threadId}.${++this.count}`;
    let report: string;
    try {
      report = this.report().file;
    } catch {
      return undefined;
    }
    this.send({ kind: 'spawned', id, name });
    return { report, id, version: process.version };
  }
}
