/** Turns a target's batch into a job, and runs it where the target's options say. */
import { relativeName } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import { contain } from '../../grunt/scope';
import { watchEsModules } from '../../grunt/user-code';
import { PendingFiles } from '../../narrow/pending-files';
import { isFile } from '../../spec/deglob';
import type { Target } from '../config/targets';
import { rawTasks, readTasks } from '../config/work';
import type { Batch } from '../scheduler';
import type { ChangeKind } from '../types';
import { warmUpModules } from '../warm-up';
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

export class Executor {
  readonly pending = new PendingFiles();
  private spawner: Spawner | undefined;

  private editedEsModule: () => string | undefined;
  private isOutdated = false;

  /** `onOutdated` is told, once, of an edit that this process cannot take on. */
  constructor(
    private readonly grunt: Internals,
    private readonly onOutdated: (file: string) => void,
  ) {
    this.editedEsModule = watchEsModules(grunt);
  }

  /** To be called when the Gruntfile has been evaluated again, since it may import more. */
  reloaded(): void {
    this.editedEsModule = watchEsModules(this.grunt);
  }

  /** Never rejects: whatever goes wrong is reported, and fails the run. */
  async run(target: Target, batch: Batch, allFiles: () => string[], hooks: RunHooks): Promise<Outcome> {
    const { grunt, pending } = this;
    let job: Job | undefined;
    await contain(grunt, async () => void (job = jobOf(grunt, target, batch, allFiles)));
    if (!job) return { kind: 'failed' };
    const edited = this.isOutdated ? undefined : this.editedEsModule();
    if (edited) this.onOutdated(edited);
    this.isOutdated ||= edited !== undefined;
    const isSpawned = this.spawns(target, job.work === undefined) && job.work?.length !== 0;
    hooks.onStart(job, isSpawned);
    if (!isSpawned) return runInProcess(grunt, { ...hooks, job, pending });
    return this.getSpawner()
      .run({ ...hooks, target, job, pending })
      .catch(async (error: unknown) => {
        await contain(grunt, () => Promise.reject(error));
        return { kind: 'failed' };
      });
  }

  /** Starts processes ahead, for the first of `targets` that would use one. */
  async prepare(targets: Target[]): Promise<void> {
    await Promise.all([this.warmUp(targets), this.keepSpare(targets)]);
  }

  private async keepSpare(targets: Target[]): Promise<void> {
    for (const target of targets) {
      const tasks = rawTasks(this.grunt, target);
      const isFunction = typeof tasks === 'function';
      const hasWork = isFunction || [tasks ?? []].flat().length > 0;
      if (hasWork && this.spawns(target, isFunction) && target.options.spare !== false)
        return this.getSpawner().keepSpare(target, isFunction);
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

  private spawns({ options }: Target, isFunction: boolean): boolean {
    if (this.isOutdated) return true;
    return options.nospawn !== true && (isFunction ? options.spawn === true : options.spawn !== false);
  }

  private getSpawner(): Spawner {
    return (this.spawner ??= new (require('./spawned') as typeof import('./spawned')).Spawner(this.grunt));
  }
}
