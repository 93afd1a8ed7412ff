/** Makes each new Node process and worker load `preload.ts`, which traces it and does the same for its own. */
import { ChildProcess } from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import threads, { type WorkerOptions } from 'node:worker_threads';
import { fileInput } from '../../files/inputs';
import { Root } from '../../files/root';
import { withSlashes } from '../../files/system';
import { codeOf } from '../../text/words';
import { isNeutralVariable } from '../env-tap';
import type { Followed } from '../escape-tap';
import { spy } from '../hooks/override';
import { notify } from '../hooks/untraced';
import { inspectCommand, searchFor, streamsOf, variableOf, type SpawnOptions } from './command';
import { gitQuestionIn } from './git';
import {
  SETTINGS_VARIABLE,
  type ChildSettings,
  type Echo,
  type Following,
  type Streams,
  type TraceFile,
  type TraceLine,
} from './trace-file';

const PRELOAD = path.join(__dirname, 'preload.js');

let current: Follower | undefined;
let isInstalled = false;

/** The wrapper is never removed: a library may take the class during one trace, and use it in the next. */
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
  private followsLoader = false;

  /** `report` is called once there is something to report. `send` takes this thread's own lines. */
  constructor(
    private readonly report: () => TraceFile,
    private readonly send: (line: TraceLine) => void,
    private readonly own: Following & { streams: Streams },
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

  /**
   * To be called before Node starts the thread for Yarn's loader, which then finds its settings as a worker does.
   * A process that has such a loader always starts the thread. A worker may not.
   */
  followLoader(): void {
    const settings = this.settingsFor("Yarn's loader", {}, threads.isMainThread ? 1 : 0);
    if (!settings) return;
    threads.setEnvironmentData(SETTINGS_VARIABLE, { ...settings, seesUserCode: false, isLoader: true });
    this.followsLoader = true;
  }

  /** Whether this is a followed worker, or a pipe to a followed process. */
  has(child: unknown): boolean {
    if (this.isStartingWorker || this.children.has(child)) return true;
    if (this.followsLoader && (child as object).constructor?.name === 'InternalWorker') return true;
    return [...this.children].some(
      (each) => each instanceof ChildProcess && each.stdio?.some((pipe) => pipe === child),
    );
  }

  takesProcess(given: unknown): boolean {
    const options = given as SpawnOptions;
    this.lastId = undefined;
    if (this.own.programs.includes(path.basename(options.file, '.exe')) && path.isAbsolute(options.file)) {
      this.send({ kind: 'look', input: fileInput('content', options.file), opened: false });
      this.lastId = '';
      return true;
    }
    const question = gitQuestionIn(options, new Root(this.own.folder));
    if (question) {
      this.send({ kind: 'use', input: question });
      this.lastId = '';
      return true;
    }
    const command = inspectCommand(options);
    if ('unseen' in command) {
      this.send({ kind: 'escape', reason: command.unseen });
      for (const [, name = ''] of (options.args?.at(-1) ?? '').matchAll(/(?:\$\{?|%)([A-Za-z_]\w*)/g))
        if (!isNeutralVariable(name)) this.send({ kind: 'use', input: { kind: 'env', subject: name } });
      return true;
    }
    for (const { name } of command.programs) {
      const { places, names } = searchFor(name, options);
      for (const place of places) this.send({ kind: 'look', input: fileInput('presence', place), opened: false });
      for (const subject of names) this.send({ kind: 'use', input: { kind: 'program', subject } });
    }
    for (const file of command.shims) this.send({ kind: 'look', input: fileInput('content', file), opened: false });
    const nodeOptions = variableOf(options, 'NODE_OPTIONS');
    // Arguments may hold a secret, so only one that names a script is shown.
    const script =
      options.args?.slice(1).find((arg) => /^[^\s=]+\.[cm]?[jt]s$/.test(arg)) ?? command.programs[0]?.file ?? '';
    const streams = streamsOf(options, this.own.streams);
    const [firstEcho, ...echoes] = command.echoes.map((text): Echo =>
      text && streams.stdout ? { kind: 'print', stream: streams.stdout, text, isWarning: false } : null,
    );
    const settings = this.settingsFor(path.basename(script), streams, command.programs.length, echoes);
    if (!settings) return false;
    if (firstEcho) this.send(firstEcho);
    this.lastId = settings.id;
    options.envPairs = [
      ...(options.envPairs ?? []).filter((pair) => !/^NODE_OPTIONS=/i.test(pair)),
      `NODE_OPTIONS=--require ${JSON.stringify(withSlashes(PRELOAD))} ${nodeOptions ?? ''}`,
      `${SETTINGS_VARIABLE}=${JSON.stringify({ ...settings, nodeOptions })}`,
    ];
    return true;
  }

  startWorker(create: (options?: WorkerOptions) => threads.Worker, options?: WorkerOptions): threads.Worker {
    const execArgv = options?.execArgv ?? process.execArgv;
    let settings = undefined as ChildSettings | undefined;
    notify(() => (settings = this.settingsFor('a worker', this.own.streams)));
    if (!settings) return create(options);
    const { id } = settings;
    threads.setEnvironmentData(SETTINGS_VARIABLE, { ...settings, execArgv });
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
      threads.setEnvironmentData(SETTINGS_VARIABLE, undefined as never);
    }
  }

  private adopt(child: ChildProcess): void {
    const id = this.lastId;
    this.lastId = undefined;
    if (id === undefined) return;
    this.children.add(child);
    // A child that its parent kills cannot report its end. Nothing is lost, as it has reported each event at once.
    child.once('exit', () => child.killed && this.send({ kind: 'ended', id }));
  }

  /** Returns undefined if the temporary folder is not writable, as the child then has nowhere to write its trace. */
  private settingsFor(name: string, streams: Streams, count = 1, echoes?: Echo[]): ChildSettings | undefined {
    const id = `${process.pid}.${threads.threadId}.${++this.count}`;
    let report: string;
    try {
      report = this.report().file;
    } catch {
      return undefined;
    }
    this.send({ kind: 'spawned', id, name, count, echoes });
    return { ...this.own, report, id, streams, version: process.version };
  }
}
