/** The life of each run, from its batch to its verdict, and which targets are failing. */
import type { TargetUsage } from './follow/usage';
import { relativeName } from '../files/paths';
import type { Internals } from '../grunt/internals';
import { reportFailure } from '../grunt/scope';
import type { WatchEnd, WatchStart } from '../grunt/types';
import { mergeChanges } from './changes';
import type { Target } from './config/targets';
import { rawTasks } from './config/work';
import type { Lifetime } from './lifetime';
import type { LoopGuard } from './loops';
import type { WatchEvent } from './reporter';
import { Executor } from './run/executor';
import type { Job, Outcome } from './run/job';
import type { Batch } from './scheduler';
import type { Setup } from './setup';

export interface RunsHost {
  grunt: Internals;
  setup: Setup;
  loops: LoopGuard;
  lifetime: Lifetime;
  report(event: WatchEvent): void;
  rerun(target: string, batch: Batch): void;
}

interface Active {
  batch: Batch;
  interruption: AbortController;
  ended: Promise<Outcome>;
  /** It looks like a server: spawned at the start, and meant to be interrupted. */
  mayNeverEnd: boolean;
}

export class Runs {
  readonly executor: Executor;
  /** Each target whose last run failed, with the batch of that run. */
  readonly failing = new Map<string, Batch>();
  private readonly active = new Map<string, Active>();
  /** A function may leave work running when it returns, and is told through its signal when the watch ends. */
  private readonly lastInterruptions = new Map<string, AbortController>();

  constructor(private readonly host: RunsHost) {
    this.executor = new Executor(host.grunt, (outdated, stays) =>
      host.report({ kind: 'outdated', ...outdated, stays }),
    );
  }

  mayNeverEnd(name: string): boolean {
    return this.active.get(name)?.mayNeverEnd === true;
  }

  /** An earlier run of the target that was left running is ended first, and hands over its files. */
  async run(target: Target, given: Batch, interruption: AbortController): Promise<Outcome> {
    const earlier = this.active.get(target.name);
    earlier?.interruption.abort();
    await earlier?.ended;
    if (interruption.signal.aborted) return { kind: 'interrupted' };
    const batch = earlier
      ? {
          changes: mergeChanges(earlier.batch.changes, given.changes, true),
          initial: earlier.batch.initial || given.initial,
        }
      : given;

    this.host.report({ kind: 'runStarting', target, changes: given.changes });
    const active: Active = {
      batch,
      interruption,
      mayNeverEnd: false,
      ended: Promise.resolve().then(() => this.execute(target, active)),
    };
    this.active.set(target.name, active);
    this.lastInterruptions.set(target.name, interruption);
    return active.ended.finally(() => this.active.get(target.name) === active && this.active.delete(target.name));
  }

  async close(): Promise<void> {
    this.executor.close();
    for (const interruption of this.lastInterruptions.values()) interruption.abort();
    await Promise.all([...this.active.values()].map((run) => run.ended));
  }

  private emit(event: 'watch-start' | 'watch-end', run: WatchStart | WatchEnd): void {
    const { grunt } = this.host;
    try {
      grunt.event.emit(event, run);
    } catch (error) {
      reportFailure(grunt, error);
    }
  }

  private async execute(target: Target, active: Active): Promise<Outcome> {
    const { grunt, setup, loops, lifetime, report, rerun } = this.host;
    const { name, options } = target;
    const { batch, interruption } = active;
    const trace = loops.begin(name, batch.changes);
    let job: Job | undefined;
    let takeBack = (): void => {};
    const build = setup.sources.buildOf(target);
    const reports: TargetUsage[] = [];
    const start = {
      target: name,
      files: [...batch.changes.keys()].map((file) => relativeName(file, target.eventFolder)).sort(),
    };
    build?.begin();
    this.emit('watch-start', start);

    const outcome = await this.executor.run(target, batch, () => setup.sources.filesOf(target), {
      signal: interruption.signal,
      journal: setup.sources.journal,
      writes: { wrote: (file) => trace.written.add(file), escaped: () => (trace.escaped = true) },
      build: build && {
        lasting: build.lasting,
        report: (usage) => reports.push(usage),
        onEnd: (id) => {
          build.noteSlow(id);
          return rerun(name, { changes: new Map(), initial: true });
        },
      },
      onStart(started, isSpawned) {
        job = started;
        active.mayNeverEnd = isSpawned && options.atBegin === true && options.interrupt === true;
        const tasks = rawTasks(grunt, target);
        const usesSignal = typeof tasks === 'function' && tasks.length > 1;
        if (!isSpawned) takeBack = lifetime.lendTo({ mayWaitForever: options.interrupt === true, usesSignal });
      },
      onLateFailure: () => {
        this.failing.set(name, batch);
        report({ kind: 'lateFailure', target: name });
      },
      newerRun: () => this.active.get(name)?.ended,
      rerun: () => rerun(name, batch),
    });
    takeBack();
    trace.endedAt = Date.now();

    if (outcome.kind === 'passed') this.failing.delete(name);
    if (outcome.kind === 'failed') this.failing.set(name, batch);
    for (const { id, unseen } of build?.end(reports, outcome.kind === 'passed', setup.gruntfileUsage) ?? [])
      if (unseen) report({ kind: 'unseen', task: id, reason: unseen });
    if (build && outcome.kind === 'passed') await setup.takeOver(build, reports);
    if (outcome.kind === 'passed' || (outcome.kind === 'failed' && options.livereloadOnError !== false))
      report({
        kind: 'reloaded',
        files: setup.livereload.notify(target, build?.changedOutputs() ?? batch.changes.keys()),
      });
    const seconds = (trace.endedAt - trace.startedAt) / 1000;
    report({ kind: 'runEnded', target: name, batch, job, namesWork: !target.givenTasks, outcome, seconds });
    this.emit('watch-end', { ...start, outcome: outcome.kind, seconds });
    return outcome;
  }
}
