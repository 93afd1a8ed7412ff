/** Runs a job in the watch's own process. */
import type { ChildProcess } from 'node:child_process';
import channels from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Debts } from '../../grunt/debts';
import type { Internals } from '../../grunt/internals';
import { contain } from '../../grunt/scope';
import { traceable } from '../../trace/untraced';
import { perform, type Job, type Outcome, type WriteListener } from './job';
import { endTrees, newMark, RUN_MARK } from './process-tree';

export interface InProcessRun {
  job: Job;
  debts: Debts;
  signal: AbortSignal;
  writes: WriteListener | undefined;
  onLateFailure(): void;
  /** An interrupted task went on to its end after all, and may have overwritten newer output. */
  onLateFinish(): void;
}

/** A task in this process cannot be killed, so it gets this long to end by itself. */
const GRACE_MS = 500;

export async function runInProcess(
  grunt: Internals,
  { job, debts, signal, writes, onLateFailure, onLateFinish }: InProcessRun,
): Promise<Outcome> {
  const children: ChildProcess[] = [];
  const noteChild = (message: unknown): void => void children.push((message as { process: ChildProcess }).process);
  channels.subscribe('child_process', noteChild);
  const stopTapping = writes && (require('./write-tap') as typeof import('./write-tap')).tapWrites(writes);
  const [outerMark, mark] = [process.env[RUN_MARK], newMark()];
  process.env[RUN_MARK] = mark;
  const warnings = grunt.fail.warncount;
  const { exitCode, straggler } = await traceable(() =>
    contain(grunt, () => perform(grunt, job, debts, signal), { signal, onLateFailure }),
  ).finally(() => {
    stopTapping?.();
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
  if (!hasEnded) void straggler?.then(onLateFinish);
  return { kind: 'interrupted' };
}
