/**
 * Loaded with `--require` into a real `grunt` command. It holds the command just before the Gruntfile is read,
 * loads plugins' modules meanwhile, and lets it go on when the watch sends the tasks.
 */
import path from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { watchLink, type Ask } from '../../affected/live/link';
import { observeGruntfile } from '../../builds/gruntfile-usage';
import { lastingLink } from '../../builds/lasting';
import { usageLink, type TargetUsage } from '../../affected/usage';
import type { Internals } from '../../grunt/internals';
import { ownStep, stuckTasks } from '../../grunt/queue';
import { PendingFiles } from '../../narrow/pending-files';
import { TraceFile } from '../../trace/children/trace-file';
import { markUserCodeLoad, tapRequires } from '../../trace/modules/commonjs';
import { spy } from '../../trace/hooks/override';
import { perform } from './job';
import { pluginModules } from './plugin-modules';
import { Preloader } from './preload';
import { killTreesNow, RUN_MARK } from './process-tree';
import type { Answer, FromRunner, Order, Question, ToRunner } from './protocol';
import { tapWrites } from './write-tap';

const JOB_TASK = 'watch job';
const rawSend = process.send?.bind(process);
const mark = process.env[RUN_MARK];

function send(message: FromRunner): Promise<void> {
  return new Promise((resolve) => rawSend?.(message, () => resolve()));
}

async function ask(method: Question['method'], ...args: unknown[]): Promise<unknown> {
  process.channel?.ref();
  const answered = new Promise<Answer>((resolve) => process.once('message', resolve));
  void send({ kind: 'question', method, args });
  const { value, error } = await answered;
  process.channel?.unref();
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

/** For a followed build: reports what the Gruntfile looks at, and keeps the process where it has started a server. */
function follow(grunt: Internals, { lasting }: Order, report: (usage: TargetUsage) => void): void {
  if (!lasting) return;
  const known = Object.keys(lasting.servers).length;
  lastingLink.current = { lasting, onEnd: (id) => void send({ kind: 'serverEnded', id }) };
  const stayIfServing = async (): Promise<void> => {
    const states = Object.values(lasting.servers);
    const neverEnds = lasting.watches.length > 0 || states.includes('blocks');
    if (!neverEnds || states.length === known) return;
    await send({ kind: 'serving', lasting });
    await new Promise(() => {});
  };
  const finish = observeGruntfile(grunt);
  const release = spy(grunt.task, 'start', () => {
    release();
    report(finish());
    grunt.task._queue.push(ownStep('end of the run', stayIfServing));
  });
}

function prepareRun(grunt: Internals, order: Order): void {
  void send({ kind: 'accepted' });
  process.on(
    'exit',
    () =>
      void send({
        kind: 'ending',
        warned: grunt.fail.warncount > 0,
        modules: pluginModules(grunt),
        lasting: order.lasting,
      }),
  );
  // To the tasks, this is a plain `grunt`.
  delete process.send;
  process.channel?.unref();
  watchLink.ask = ask as Ask;
  stuckTasks.fail = true;
  process.argv.splice(2, 0, ...(order.tasks ?? []));
  grunt.cli.tasks.push(...(order.tasks ?? []));
  if (order.usageFile) {
    const report = new TraceFile<TargetUsage>(order.usageFile);
    usageLink.report = (usage) => report.write(usage);
    follow(grunt, order, usageLink.report);
  }
  tapWrites({ wrote: (file) => void send({ kind: 'wrote', file }), escaped: () => void send({ kind: 'escaped' }) });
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
  void send({ kind: 'started' });
  process.on('disconnect', () => {
    killTreesNow({ roots: [process.pid], mark });
    vanish();
  });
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

if (isMainThread && rawSend) attach();
