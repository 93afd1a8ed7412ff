/** Keeps the watchers and the live reload ports in step with the config, which may change while the watch runs. */
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { withFreshEnvironment } from '../grunt/environment';
import type { Internals } from '../grunt/internals';
import { ABORTED, contain } from '../grunt/scope';
import { messageOf } from '../text/words';
import { traceable } from '../trace/hooks/untraced';
import { adviseOnConfig } from './config/advice';
import type { FileSearch } from './config/files';
import { readTargets, type Target } from './config/targets';
import type { FollowedBuild } from './follow/followed-build';
import type { TargetUsage } from './follow/usage';
import { LiveReload } from './livereload/ports';
import type { WatchEvent } from './reporter';
import { Sources, type SourceListener } from './sources';

export class Setup {
  readonly sources: Sources;
  readonly livereload: LiveReload;
  targets: Target[];
  /** Why the latest config is not in use. */
  private problem: string | undefined;
  private isGruntfileBroken = false;
  /** The `watch` steps whose place the followed build has taken. */
  private watches: string[][] = [];
  private hasTakenOver = false;

  /** Throws for config that cannot work. */
  constructor(
    private readonly grunt: Internals,
    private readonly task: string,
    private readonly chosen: string[],
    listener: SourceListener,
    private readonly report: (event: WatchEvent) => void,
    /** What this process's last load of the Gruntfile has looked at, where that was observed. */
    public gruntfileUsage: TargetUsage | undefined,
  ) {
    this.targets = readTargets(grunt, task, chosen);
    this.livereload = new LiveReload(report);
    this.sources = new Sources(grunt, listener);
    this.advise(adviseOnConfig(grunt, task, this.targets));
  }

  get needsMending(): boolean {
    return this.isGruntfileBroken;
  }

  find(name: string): Target | undefined {
    return this.targets.find((target) => target.name === name);
  }

  /** Resolves once a save would be seen. */
  async start(): Promise<void> {
    await this.apply();
    this.advise(this.targets.flatMap((target) => this.sources.advise(target)));
  }

  /** Takes on what listeners and tasks have changed. */
  refresh(): Promise<boolean> {
    // `files` often refers to a task's list, which a listener then narrows. The watch must not shrink with it.
    // A task may also point that list at another folder, so new patterns join the old ones.
    const keepPatterns = (target: Target): Target => {
      const old = this.find(target.name);
      if (old?.written === undefined || old.written !== target.written) return target;
      const added = target.searches.filter((search) => !this.isWatched(old, search));
      return { ...target, searches: [...old.searches, ...added] };
    };
    return this.adopt(
      () => (this.targets = readTargets(this.grunt, this.task, this.chosen, this.watches).map(keepPatterns)),
    );
  }

  /** After a run that has passed: takes on the options of the build's `watch` steps, and says so once. */
  async takeOver({ lasting: { servers, watches } }: FollowedBuild, reports: TargetUsage[]): Promise<void> {
    if (this.hasTakenOver || Object.keys(servers).length + watches.length === 0) return;
    [this.hasTakenOver, this.watches] = [true, watches];
    if (!(await this.refresh())) return;
    const { targetsOutside } = require('./follow/outside') as typeof import('./follow/outside');
    const outside = await targetsOutside(this.grunt, watches, new Set(reports.map(({ id }) => id)));
    this.report({
      kind: 'tookOver',
      servers: Object.keys(servers),
      watches: watches.map((call) => call.join(':')),
      outside,
    });
  }

  async reload(): Promise<void> {
    const { grunt, task, chosen } = this;
    const { reloadGruntfile } = require('../grunt/reload') as typeof import('../grunt/reload');
    this.report({ kind: 'reloading' });
    this.problem = undefined;
    const load = (): void =>
      reloadGruntfile(grunt, () => {
        const targets = readTargets(grunt, task, chosen, this.watches);
        this.advise(adviseOnConfig(grunt, task, targets));
        this.targets = targets;
      });
    const followsBuild = this.targets.some((target) => target.followsBuild);
    this.isGruntfileBroken = !(await this.adopt(followsBuild ? () => this.observed(load) : load));
  }

  private isWatched({ name, searches }: Target, search: FileSearch): boolean {
    const addsNothing = (pattern: string): boolean =>
      pattern.startsWith('!') ||
      (!/[*?{(]/.test(pattern) && this.sources.matches(name, path.resolve(search.match.cwd, pattern)));
    return searches.some((each) => isDeepStrictEqual(each, search)) || search.patterns.every(addsNothing);
  }

  private observed(load: () => void): void {
    const { observeGruntfile } = require('./follow/gruntfile-usage') as typeof import('./follow/gruntfile-usage');
    const finish = observeGruntfile(this.grunt);
    try {
      traceable(() => withFreshEnvironment(load));
    } finally {
      this.gruntfileUsage = finish();
    }
  }

  async close(): Promise<void> {
    this.livereload.close();
    await this.sources.close();
  }

  private async apply(): Promise<void> {
    await Promise.all([this.livereload.serve(this.targets), this.sources.follow(this.targets)]);
  }

  private advise(advice: string[]): void {
    for (const text of advice) this.report({ kind: 'advice', text });
  }

  /** Whether `read` worked. A problem is reported once, however many runs meet it. */
  private async adopt(read: () => unknown): Promise<boolean> {
    let problem: string | undefined;
    const note = (error: unknown): void => {
      problem = error === ABORTED ? 'it failed with the warning above.' : describeError(error);
    };
    await contain(this.grunt, () =>
      Promise.resolve()
        .then(read)
        .then(() => {}, note),
    );
    const wasRead = problem === undefined;
    await this.apply().catch(note);
    if (problem !== undefined && problem !== this.problem) this.report({ kind: 'configBroken', problem });
    this.problem = problem;
    return wasRead;
  }
}

/** A syntax error has its place only in the first line of its stack. */
function describeError(error: unknown): string {
  const place = error instanceof SyntaxError ? /^(.+:\d+)\n/.exec(error.stack ?? '')?.[1] : undefined;
  return `${place ? `${place}: ` : ''}${error instanceof Error && error.name !== 'Error' ? `${error.name}: ` : ''}${messageOf(error).split('\n')[0]}`.replace(
    /(?<![.?])$/,
    '.',
  );
}
