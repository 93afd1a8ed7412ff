/**
 * Loaded with `--require` into a real `grunt` command. It holds the command just before the Gruntfile is read,
 * loads plugins' modules meanwhile, and lets it go on when the watch sends the tasks.
 */
import { once } from 'node:events';
import path from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { connectToParent, PARENT_VARIABLE } from '../../builds/child-report';
import { useHost } from '../../builds/host';
import type { Internals } from '../../grunt/internals';
import { drain, failStuckTasks, ownStep } from '../../grunt/queue';
import { PendingFiles } from '../../narrow/pending-files';
import { spy } from '../../trace/hooks/override';
import { markUserCodeLoad, tapRequires } from '../../trace/modules/commonjs';
import { observeGruntfile } from '../follow/gruntfile-usage';
import type { TargetUsage } from '../follow/usage';
import type { Ask } from '../plan/plan-server';
import { spawnedHost } from './hosts';
import { perform } from './job';
import { Preloader } from './load-ahead';
import { pluginModules } from './plugin-modules';
import { killTreesNow, RUN_MARK } from './process-tree';
import type { Answer, FromRunner, Order, Question, ToRunner } from './protocol';
import { WarmProcess } from './warm-process';
import { tapWrites } from './write-tap';

const JOB_TASK = 'watch job';
const { channel } = process;
const parent = isMainThread && channel ? connectToParent<FromRunner>() : undefined;
const wakeParent = process.send?.bind(Object.create(process, { connected: { value: true } }));
const mark = process.env[RUN_MARK];

/** The line is in the report by the time that this returns. The watch reads on when it is woken, and when this process ends. */
function send(line: FromRunner): Promise<void> {
  parent?.send(line);
  return new Promise((resolve) => wakeParent?.(0, () => resolve()));
}

async function ask(method: Question['method'], ...args: unknown[]): Promise<unknown> {
  channel?.ref();
  const answered = new Promise<Answer>((resolve) => process.once('message', resolve));
  void send({ kind: 'question', method, args });
  const { value, error } = await answered;
  channel?.unref();
  if (error !== undefined) throw new Error(error);
  return value;
}

/** Without Node's clean-up, which would put the terminal back as it was when this process began. */
function vanish(): void {
  process.kill(process.pid, 'SIGKILL');
}

function registerJob(grunt: Internals, { job, pending }: Order): string[] | undefined {
  if (!job) return undefined;
  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => {
      interruption.abort();
      // One turn for the listeners' promises, then the signal takes its course.
      setImmediate(() => process.kill(process.pid, signal));
    });
  }
  const unpassed = new PendingFiles(pending, (pending) => send({ kind: 'pending', pending }));
  grunt.task._tasks[JOB_TASK] = ownStep(JOB_TASK, () => perform(grunt, job, unpassed, interruption.signal)).task;
  return [JOB_TASK];
}

/** An order that this process has taken on. */
interface Run {
  order: Order;
  /** How many servers earlier runs have started. */
  serversBefore: number;
  /** Ends the run, as far as the watch is concerned. */
  end(stays?: boolean): Promise<void>;
}

const reportUsage = (usage: TargetUsage): void => parent?.send({ kind: 'usage', usage });

function accept(grunt: Internals, order: Order, warm: WarmProcess | undefined): Run {
  void send({ kind: 'accepted' });
  channel?.unref();
  const { lasting, sessionId } = order;
  const build = lasting && {
    lasting,
    report: reportUsage,
    onEnd: (id: string) => void send({ kind: 'serverEnded', id }),
  };
  useHost(grunt, spawnedHost(grunt, build, ask as Ask, sessionId, warm));
  const release = tapWrites({
    wrote: (file) => void send({ kind: 'wrote', file }),
    escaped: () => void send({ kind: 'escaped' }),
  });
  const end = (stays?: boolean): Promise<void> => {
    process.off('exit', onExit);
    release();
    // Finding the modules takes a while, and a process that stays has no use for a spare's.
    return send({
      kind: 'ending',
      warned: grunt.fail.warncount > 0,
      modules: stays ? [] : pluginModules(grunt),
      lasting,
      stays,
    });
  };
  const onExit = (): void => void end();
  process.on('exit', onExit);
  return { order, serversBefore: Object.keys(lasting?.servers ?? {}).length, end };
}

/** Never resolves where this run has started a server that must go on serving. */
async function stayIfServing({ order: { lasting }, serversBefore }: Run): Promise<void> {
  const states = Object.values(lasting?.servers ?? {});
  if (!lasting || states.length === serversBefore || (lasting.watches.length === 0 && !states.includes('blocks')))
    return;
  await send({ kind: 'serving', lasting });
  await new Promise(() => {});
}

/** Ends the run, and waits in this process for the next order. */
async function nextOrder(grunt: Internals, run: Run): Promise<Order> {
  grunt.fail.report();
  channel?.ref();
  const next = once(process, 'message') as Promise<[Order]>;
  // What goes into a pipe may be buffered, and must come before the watch's verdict.
  await new Promise((resolve) => process.stdout.write('', resolve));
  await run.end(true);
  return (await next)[0];
}

/** After a run, the process may stay to serve, or to do the next runs warm. Once this resolves, Grunt ends as usual. */
async function stay(
  grunt: Internals,
  first: Run,
  warm: WarmProcess | undefined,
  gruntfileUsage: TargetUsage,
): Promise<void> {
  for (let run = first; run.order.lasting;) {
    await stayIfServing(run);
    if (!warm?.mayStay()) return;
    const order = await nextOrder(grunt, run);
    if (!warm.isCurrent()) return vanish();
    run = accept(grunt, order, warm);
    reportUsage(gruntfileUsage);
    [grunt.task._success, grunt.fail.errorcount] = [{}, 0];
    await drain(grunt, () => grunt.task.run(order.tasks ?? []));
  }
}

/** For a followed build: reports what the Gruntfile looks at, and adds the step that decides whether the process stays. */
function follow(grunt: Internals, first: Run, warm: WarmProcess | undefined): void {
  const [finish, releaseLoad] = [observeGruntfile(grunt, warm?.take), warm?.tapLoad()];
  const release = spy(grunt.task, 'start', () => {
    release();
    releaseLoad?.();
    const usage = finish();
    reportUsage(usage);
    grunt.task._queue.push(ownStep('end of the run', () => stay(grunt, first, warm, usage)));
  });
}

function prepareRun(grunt: Internals, order: Order): void {
  const warm = order.lasting && order.mayStay ? new WarmProcess(grunt) : undefined;
  const run = accept(grunt, order, warm);
  failStuckTasks();
  process.argv.splice(2, 0, ...(order.tasks ?? []));
  grunt.cli.tasks.push(...(order.tasks ?? []));
  if (order.lasting) follow(grunt, run, warm);
  markUserCodeLoad();
}

function hold(grunt: Internals): void {
  const { tasks: runTasks } = grunt;
  grunt.tasks = (parsedTasks, options) => {
    grunt.tasks = runTasks;
    let preloader: Preloader | undefined;
    let ahead: string[] = [];
    // One module a turn, so that an order need not wait for them all.
    const preloadNext = (): void => {
      const module = ahead.shift();
      if (module === undefined) return;
      if (preloader?.load(module)) return void setImmediate(preloadNext);
      process.off('message', onMessage);
      void send({ kind: 'unfit', module }).then(vanish);
    };
    const onMessage = (message: Exclude<ToRunner, Answer>): void => {
      if (message.kind === 'preload') {
        if (typeof options.gruntfile === 'string')
          process.chdir(typeof options.base === 'string' ? options.base : path.dirname(options.gruntfile));
        [preloader, ahead] = [new Preloader(), message.modules];
        return void setImmediate(preloadNext);
      }
      ahead = [];
      process.off('message', onMessage);
      if (preloader && !preloader.isCurrent()) return vanish();
      prepareRun(grunt, message);
      preloader?.guardAgainstChangedSurroundings();
      runTasks(registerJob(grunt, message) ?? message.tasks ?? parsedTasks, options);
    };
    process.on('message', onMessage);
  };
}

function attach(): void {
  // Or whatever a task forks would be held too.
  process.execArgv.splice(process.execArgv.indexOf(__filename) - 1, 2);
  // To plugins, this is a plain `grunt` from the start: nodemon looks for a parent as it loads.
  for (const key of ['send', 'connected']) Reflect.deleteProperty(process, key);
  Reflect.deleteProperty(process.env, PARENT_VARIABLE);
  // Node calls this when the watch is gone.
  process.disconnect = () => {
    killTreesNow({ roots: [process.pid], mark });
    vanish();
  };
  void send({ kind: 'started' });
  const release = tapRequires((_requirement, load) => {
    const exports = load() as object | undefined;
    // Reading a missing key of a module that is still loading makes Node warn.
    if (exports && ['tasks', 'task', 'cli'].every((key) => Object.hasOwn(exports, key))) {
      release();
      hold(exports as Internals);
    }
    return exports;
  });
}

if (parent) attach();
