/** In a process that the watch has started: carries out its order, and then ends, serves, or stays for the next. */
import { once } from 'node:events';
import { useHost } from '../../builds/host';
import type { Internals } from '../../grunt/internals';
import { drain, failStuckTasks, ownStep } from '../../grunt/queue';
import { PendingFiles } from '../../narrow/pending-files';
import { spy } from '../../trace/hooks/override';
import { markUserCodeLoad } from '../../trace/modules/commonjs';
import { observeGruntfile } from '../follow/gruntfile-usage';
import type { TargetUsage } from '../follow/usage';
import type { Ask } from '../plan/plan-server';
import { spawnedHost } from './hosts';
import { perform } from './job';
import { pluginModules } from './plugin-modules';
import type { Order } from './protocol';
import { WarmProcess } from './warm-process';
import { ask, reportUsage, send, vanish } from './watch-link';
import { tapWrites } from './write-tap';

const JOB_TASK = 'watch job';

/** Makes a task of a job that has a function or narrowed work. */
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

function accept(grunt: Internals, order: Order, warm: WarmProcess | undefined): Run {
  void send({ kind: 'accepted' });
  process.channel?.unref();
  const { lasting, sessionId } = order;
  const build = lasting && {
    lasting,
    report: reportUsage,
    onEnd: (id: string) => {
      void send({ kind: 'serverEnded', id });
    },
  };
  useHost(grunt, spawnedHost(grunt, build, ask as Ask, sessionId, warm));
  const release = tapWrites({
    wrote: (file) => {
      void send({ kind: 'wrote', file });
    },
    escaped: () => {
      void send({ kind: 'escaped' });
    },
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
  const onExit = (): void => {
    void end();
  };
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
  process.channel?.ref();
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

/** To be called before the Gruntfile is read. Gives the tasks that Grunt is to run, unless they are the command line's own. */
export function prepareRun(grunt: Internals, order: Order): string[] | undefined {
  const warm = order.lasting && order.mayStay ? new WarmProcess(grunt) : undefined;
  const run = accept(grunt, order, warm);
  failStuckTasks();
  process.argv.splice(2, 0, ...(order.tasks ?? []));
  grunt.cli.tasks.push(...(order.tasks ?? []));
  if (order.lasting) follow(grunt, run, warm);
  markUserCodeLoad();
  return registerJob(grunt, order) ?? order.tasks;
}
