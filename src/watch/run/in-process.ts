/** Runs a job in the watch's own process. */
import type { ChildProcess } from 'node:child_process';
import channels from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import { useHost } from '../../builds/host';
import { statOf } from '../../files/stamp';
import type { Internals } from '../../grunt/internals';
import { failStuckTasks } from '../../grunt/queue';
import { contain, isAborted } from '../../grunt/scope';
import type { PendingFiles } from '../../narrow/pending-files';
import { tapFiles } from '../../trace/files/file-tap';
import { releaseAll } from '../../trace/hooks/override';
import { traceable } from '../../trace/hooks/untraced';
import type { Journal } from '../observe/journal';
import { inProcessHost } from './hosts';
import { perform, type BuildListener, type Job, type Outcome, type WriteListener } from './job';
import { endTrees, newMark, RUN_MARK } from './process-tree';
import { tapWrites } from './write-tap';

export interface InProcessRun {
  job: Job;
  pending: PendingFiles;
  signal: AbortSignal;
  writes: WriteListener;
  build: BuildListener | undefined;
  journal: Journal | undefined;
  onLateFailure(): void;
  /** The end of the target's run that is under way, if one is. */
  newerRun(): Promise<unknown> | undefined;
  rerun(): void;
}

/** A task in this process cannot be killed, so it gets this long to end by itself. */
const GRACE_MS = 500;

/** An interrupted task goes on to its end. That calls for one more run, unless a newer run has the last word. */
async function followStraggler(straggler: Promise<unknown>, { newerRun, rerun }: InProcessRun): Promise<void> {
  const overwritten = new Set<string>();
  const release = tapFiles(
    (operation, file) => operation !== 'mkdir' && overwritten[isAborted() ? 'add' : 'delete'](file),
    { changesOnly: true },
  );
  await straggler;
  const newer = newerRun();
  await newer;
  release();
  if (!newer || overwritten.size > 0) rerun();
}

export async function runInProcess(grunt: Internals, run: InProcessRun): Promise<Outcome> {
  const { job, pending, signal, writes, onLateFailure } = run;
  const folder = process.cwd();
  const children: ChildProcess[] = [];
  const noteChild = (message: unknown): void => {
    children.push((message as { process: ChildProcess }).process);
  };
  channels.subscribe('child_process', noteChild);
  const stopTapping = releaseAll([
    tapWrites(writes),
    useHost(grunt, inProcessHost(grunt, run.build, run.journal)),
    failStuckTasks(),
  ]);
  const [outerMark, mark] = [process.env[RUN_MARK], newMark()];
  process.env[RUN_MARK] = mark;
  const warnings = grunt.fail.warncount;
  const { exitCode, straggler } = await traceable(() =>
    contain(grunt, () => perform(grunt, job, pending, signal), { signal, onLateFailure }),
  ).finally(() => {
    stopTapping();
    // A task that calls `grunt.file.setBase` may fail before it sets it back.
    if (statOf(folder)) process.chdir(folder);
    if (outerMark === undefined) Reflect.deleteProperty(process.env, RUN_MARK);
    else process.env[RUN_MARK] = outerMark;
    channels.unsubscribe('child_process', noteChild);
  });
  if (!signal.aborted)
    return exitCode === 0
      ? { kind: grunt.fail.warncount > warnings ? 'failed' : 'passed' }
      : { kind: 'failed', exitCode };

  await endTrees({
    mark,
    roots: children.flatMap((child) => (child.exitCode === null && child.signalCode === null ? (child.pid ?? []) : [])),
  });
  const hasEnded = await Promise.race([Promise.resolve(straggler).then(() => true), sleep(GRACE_MS, false)]);
  if (straggler && !hasEnded) void followStraggler(straggler, run);
  return { kind: 'interrupted' };
}
