/**
 * Loaded with `--require` into a real `grunt` command. It holds the command just before the Gruntfile is read,
 * loads plugins' modules meanwhile, and lets it go on when the watch sends the tasks.
 */
import path from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { Store } from '../../affected/store';
import { Debts } from '../../grunt/debts';
import type { Internals } from '../../grunt/internals';
import { ownStep } from '../../grunt/queue';
import { markUserCodeLoad, tapRequires } from '../../trace/modules';
import { perform } from './job';
import { pluginModules } from './plugin-modules';
import { Preloader } from './preload';
import { killTreesNow, RUN_MARK } from './process-tree';
import type { FromRunner, Order, ToRunner, Usage } from './protocol';

const JOB_TASK = 'watch job';
const rawSend = process.send?.bind(process);
const mark = process.env[RUN_MARK];

function send(message: FromRunner): Promise<void> {
  return new Promise((resolve) => rawSend?.(message, () => resolve()));
}

/** Without Node's clean-up, which would put the terminal back as it was when this process began. */
function vanish(): void {
  process.kill(process.pid, 'SIGKILL');
}

function registerJob(grunt: Internals, { job, debts }: Order): string[] | undefined {
  if (!job) return undefined;
  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => {
      interruption.abort();
      // One turn for the listeners' promises, then the signal takes its course.
      setImmediate(() => process.kill(process.pid, signal));
    });
  }
  const owed = new Debts(debts, (debt) => send({ kind: 'debt', debt }));
  grunt.task._tasks[JOB_TASK] = ownStep(JOB_TASK, () => perform(grunt, job, owed, interruption.signal)).task;
  return [JOB_TASK];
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
        records: Store.opened(),
      }),
  );
  // To the tasks, this is a plain `grunt`.
  delete process.send;
  process.channel?.unref();
  process.argv.splice(2, 0, ...(order.tasks ?? []));
  grunt.cli.tasks.push(...(order.tasks ?? []));
  if (order.reportsWrites) {
    const { tapWrites } = require('./write-tap') as typeof import('./write-tap');
    tapWrites({ wrote: (file) => void send({ kind: 'wrote', file }), escaped: () => void send({ kind: 'escaped' }) });
  }
  markUserCodeLoad();
}

function hold(grunt: Internals): void {
  const { tasks: runTasks } = grunt;
  grunt.tasks = (parsedTasks, options) => {
    grunt.tasks = runTasks;
    let preloader: Preloader | undefined;
    let ahead: Usage = { modules: [], records: [] };
    // One module a turn, so that an order need not wait for them all.
    const preloadNext = (): void => {
      const module = ahead.modules.shift();
      if (module === undefined && ahead.records.length > 0)
        (require('../../affected/rehearse') as typeof import('../../affected/rehearse')).rehearse(ahead.records);
      if (module === undefined) return;
      if (preloader?.load(module)) return void setImmediate(preloadNext);
      process.off('message', onMessage);
      void send({ kind: 'unfit', module }).then(vanish);
    };
    const onMessage = (message: ToRunner): void => {
      if (message.kind === 'preload') {
        if (typeof options.gruntfile === 'string')
          process.chdir(typeof options.base === 'string' ? options.base : path.dirname(options.gruntfile));
        [preloader, ahead] = [new Preloader(), message];
        return void setImmediate(preloadNext);
      }
      ahead = { modules: [], records: [] };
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
