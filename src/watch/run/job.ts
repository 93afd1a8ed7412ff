/** One run of one target, as it is done in the watch's process and in a fresh one alike. */
import path from 'node:path';
import type { LastingLink } from '../follow/lasting';
import type { TargetUsage } from '../follow/usage';
import type { Internals, Step } from '../../grunt/internals';
import { drain, namedStep, ownStep } from '../../grunt/queue';
import { abortable } from '../../grunt/scope';
import type { PendingFiles } from '../../narrow/pending-files';
import { spy } from '../../trace/hooks/override';
import { placeOf } from '../config/targets';
import { readTasks, workIn, type WorkItem } from '../config/work';
import type { WatchContext } from '../types';

export interface Job {
  configPath: string[];
  /** Undefined where `tasks` is a function. That cannot be sent to another process, so it is read where it runs. */
  work: WorkItem[] | undefined;
  changedFiles: string[];
  context: Omit<WatchContext, 'signal' | 'grunt'>;
}

export interface Outcome {
  kind: 'passed' | 'failed' | 'interrupted';
  /** Set where a failure would have ended plain Grunt. */
  exitCode?: number;
}

/** What a watch that follows the build wants to know of a run. */
export interface BuildListener extends LastingLink {
  report(usage: TargetUsage): void;
}

export interface WriteListener {
  wrote(file: string): void;
  escaped(): void;
}

/** Timers take no more than this. */
export const FOREVER_MS = 2 ** 31 - 1;

async function callFunction(grunt: Internals, job: Job, signal: AbortSignal): Promise<WorkItem[]> {
  const place = `${placeOf(job)}.tasks`;
  const tasks = readTasks(grunt, job);
  if (typeof tasks !== 'function')
    throw new Error(
      `${place} is not a function in a fresh process. Set it in the Gruntfile itself, or use "spawn: false".`,
    );

  // `grunt.config(key, list)` returns the list, and an arrow function or CoffeeScript passes that on.
  const configured = new Set<unknown>();
  const stopSpying = spy(grunt.config, 'set', ([, value]) => typeof value === 'object' && configured.add(value));
  // It may be waiting for nothing but its signal.
  const hold = setTimeout(() => {}, FOREVER_MS);
  try {
    const returned = await abortable(Promise.resolve(tasks(job.changedFiles, { ...job.context, signal, grunt })));
    if (returned === false) throw new Error(`${place} returned false.`);
    return returned === job.changedFiles || configured.has(returned) ? [] : workIn(returned, `What ${place} returns`);
  } finally {
    clearTimeout(hold);
    stopSpying();
  }
}

function stepsOf(grunt: Internals, item: WorkItem, pending: PendingFiles): Step[] {
  if (typeof item !== 'string') {
    const { NarrowedRun } = require('../../narrow/narrow') as typeof import('../../narrow/narrow');
    return [ownStep(`files of ${item.task}`, () => new NarrowedRun(grunt, [item.task], pending).run())];
  }
  const warnings = grunt.fail.warncount;
  const settle = ownStep(`end of ${item}`, async () =>
    grunt.fail.warncount === warnings ? pending.settle(item) : undefined,
  );
  return pending.all().length > 0 ? [namedStep(item), settle] : [namedStep(item)];
}

export function perform(grunt: Internals, job: Job, pending: PendingFiles, signal: AbortSignal): Promise<void> {
  return drain(grunt, async () => {
    const work = job.work ?? (await callFunction(grunt, job, signal));
    // Noted before anything runs: a task that is never reached keeps its files pending.
    for (const item of work) {
      if (typeof item === 'string') continue;
      await pending.set('waiting', item.task, [
        ...new Set([...pending.of('waiting', item.task), ...item.files.map((file) => path.resolve(file))]),
      ]);
    }
    grunt.task._push(work.flatMap((item) => stepsOf(grunt, item, pending)));
  });
}
