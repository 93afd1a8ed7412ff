/** Turns a target's batch into a job, and runs it where the target's options say. */
import { relativeName } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import { contain } from '../../grunt/scope';
import { PendingFiles } from '../../narrow/pending-files';
import { isFile } from '../../simplebuild/deglob';
import type { Target } from '../config/targets';
import { rawTasks, readTasks } from '../config/work';
import type { Batch } from '../scheduler';
import type { ChangeKind } from '../types';
import { warmUpModules } from '../warm-up';
import { HeldFiles, type Outdated } from './held-files';
import { runInProcess, type InProcessRun } from './in-process';
import type { Job, Outcome } from './job';
import type { Spawner } from './spawned';

export type RunHooks = Omit<InProcessRun, 'job' | 'pending'> & { onStart(job: Job, isSpawned: boolean): void };

function jobOf(grunt: Internals, target: Target, { changes, initial }: Batch, allFiles: () => string[]): Job {
  const tasks = readTasks(grunt, target);
  const isFunction = typeof tasks === 'function';
  const names = (files: string[]): string[] => (isFunction ? files.map((file) => relativeName(file)).sort() : []);
  const having = (kind: ChangeKind): string[] =>
    names([...changes.keys()].filter((file) => changes.get(file) === kind && (kind === 'deleted' || isFile(file))));
  const [added, modified, deleted] = [having('added'), having('changed'), having('deleted')];
  return {
    configPath: target.configPath,
    work: isFunction ? undefined : tasks,
    changedFiles: initial && isFunction ? names(allFiles().filter(isFile)) : [...added, ...modified].sort(),
    context: { target: target.name, added, modified, deleted, initial },
  };
}

function asksForOwnProcess({ options }: Target): boolean {
  return options.nospawn === true || options.spawn === false;
}

function asksForFreshProcess(target: Target, isFunction: boolean): boolean {
  return !asksForOwnProcess(target) && (!isFunction || target.options.spawn === true);
}

function asSpawned(target: Target, isFunction: boolean): Target {
  return asksForFreshProcess(target, isFunction) ? target : { ...target, isMoved: true };
}

export class Executor {
  readonly pending = new PendingFiles();
  private spawner: Spawner | undefined;

  private readonly held: HeldFiles;
  private outdated: Outdated | undefined;
  /** The files that the user has been told of, or an empty text once runs have moved to a fresh process. */
  private readonly told = new Set<string>();

  /** `onOutdated` is told why this process would give an old result, and whether the run `stays` in it all the same. */
  constructor(
    private readonly grunt: Internals,
    private readonly onOutdated: (outdated: Outdated, stays: boolean) => void,
  ) {
    this.held = new HeldFiles(grunt);
  }

  /** To be called when the Gruntfile has been evaluated again. */
  reloaded(): void {
    this.held.noteLoad();
  }

  /** Never rejects: whatever goes wrong is reported, and fails the run. */
  async run(target: Target, batch: Batch, allFiles: () => string[], hooks: RunHooks): Promise<Outcome> {
    const { grunt, pending } = this;
    let job: Job | undefined;
    await contain(grunt, async () => {
      job = jobOf(grunt, target, batch, allFiles);
    });
    if (!job) return { kind: 'failed' };
    const [isFunction, hasWork] = [job.work === undefined, job.work?.length !== 0];
    if (hasWork && !asksForFreshProcess(target, isFunction)) this.checkOwnProcess(target);
    const isSpawned = hasWork && this.spawns(target, isFunction);
    hooks.onStart(job, isSpawned);
    if (!isSpawned) {
      const release = this.held.tapRun();
      return runInProcess(grunt, { ...hooks, job, pending }).finally(release);
    }
    return this.getSpawner()
      .run({ ...hooks, target: asSpawned(target, isFunction), job, pending })
      .catch(async (error: unknown) => {
        await contain(grunt, () => Promise.reject(error));
        return { kind: 'failed' };
      });
  }

  /** Starts processes ahead, for the first of `targets` that would use one. */
  async prepare(targets: Target[]): Promise<void> {
    const mayRunHere = (target: Target): boolean =>
      !asksForFreshProcess(target, typeof rawTasks(this.grunt, target) === 'function');
    if (targets.some(mayRunHere)) this.outdated = this.held.firstOutdated();
    await Promise.all([this.warmUp(targets), this.keepSpare(targets)]);
  }

  private async keepSpare(targets: Target[]): Promise<void> {
    for (const target of targets) {
      const tasks = rawTasks(this.grunt, target);
      const isFunction = typeof tasks === 'function';
      const hasWork = isFunction || [tasks ?? []].flat().length > 0;
      if (hasWork && this.spawns(target, isFunction) && target.options.spare !== false)
        return this.getSpawner().keepSpare(asSpawned(target, isFunction), isFunction);
    }
    this.close();
  }

  close(): void {
    this.spawner?.dropSpare();
  }

  /** Lets the bundled modules get ready, where a target runs its tasks in this process. */
  private async warmUp(targets: Target[]): Promise<void> {
    const isWanted = targets.some((target) => {
      const tasks = rawTasks(this.grunt, target);
      return tasks !== undefined && target.options.spare !== false && !this.spawns(target, typeof tasks === 'function');
    });
    if (isWanted) await warmUpModules();
  }

  private checkOwnProcess(target: Target): void {
    this.outdated = this.held.firstOutdated();
    if (!this.outdated) return;
    const stays = asksForOwnProcess(target);
    const key = stays ? this.outdated.file : '';
    if (!this.told.has(key)) this.onOutdated(this.outdated, stays);
    this.told.add(key);
  }

  private spawns(target: Target, isFunction: boolean): boolean {
    return asksForFreshProcess(target, isFunction) || (this.outdated !== undefined && !asksForOwnProcess(target));
  }

  private getSpawner(): Spawner {
    return (this.spawner ??= new (require('./spawned') as typeof import('./spawned')).Spawner(this.grunt));
  }
}
