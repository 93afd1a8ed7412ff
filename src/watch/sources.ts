/** The files of all targets. They share one watcher, and one more for each polling interval in use. */
import { PatternSet } from '../files/patterns';
import { SYSTEM } from '../files/system';
import type { Internals } from '../grunt/internals';
import { codeOf, messageOf } from '../text/words';
import { adviseOnFiles } from './config/advice';
import type { FileSearch } from './config/files';
import type { Target } from './config/targets';
import type { FollowedBuild } from './follow/followed-build';
import { FileWatcher, type Observed } from './observe/file-watcher';
import type { Journal } from './observe/journal';
import type { Selection } from './observe/types';

type Interval = number | undefined;

export interface SourceListener {
  /** `targets` names those whose files these may be. */
  changed(observed: Observed, targets: string[]): void;
  failed(error: Error): void;
}

function explainWatchError(error: Error): Error {
  const limit = { ENOSPC: 'fs.inotify.max_user_watches=524288', EMFILE: 'fs.inotify.max_user_instances=1024' }[
    codeOf(error) ?? ''
  ];
  if (!limit) return new Error(`Cannot watch the files: ${messageOf(error)}`, { cause: error });
  const raise = SYSTEM.hasInotify ? `"sudo sysctl ${limit}"` : '"ulimit -n"';
  return new Error(
    `The system's limit on watches is used up (${codeOf(error)}), so saves would be missed. ` +
      `Exclude large folders, as with "!**/node_modules/**"; or raise the limit with ${raise}; or set options.poll.`,
    { cause: error },
  );
}

export class Sources {
  private readonly groups = new Map<Interval, { watcher: FileWatcher; key: string; names: string[] }>();
  private readonly selections = new Map<string, Selection>();
  private readonly builds = new Map<string, FollowedBuild>();

  constructor(
    private readonly grunt: Internals,
    private readonly listener: SourceListener,
  ) {}

  /** Resolves once a save would be seen. It does nothing where the patterns are as they were. */
  async follow(targets: Target[]): Promise<void> {
    const intervals = new Set([...this.groups.keys(), ...targets.map((target) => target.poll)]);
    await Promise.all(
      [...intervals].map((poll) =>
        this.followGroup(
          poll,
          targets.filter((target) => target.poll === poll),
        ),
      ),
    );
  }

  /** Undefined where every target polls. */
  get journal(): Journal | undefined {
    return this.groups.get(undefined)?.watcher.journal;
  }

  matches(target: string, file: string): boolean {
    return this.selections.get(target)?.matches(file) === true;
  }

  reaches(target: string, folder: string): boolean {
    return this.selections.get(target)?.reaches(folder) === true;
  }

  filesOf(target: Target): string[] {
    return [...(this.groups.get(target.poll)?.watcher.ledger.files() ?? [])].filter((file) =>
      this.matches(target.name, file),
    );
  }

  /** Returns undefined for a target that has `files`, as that follows no build. */
  buildOf(target: Target): FollowedBuild | undefined {
    if (!target.followsBuild) return undefined;
    const { FollowedBuild } = require('./follow/followed-build') as typeof import('./follow/followed-build');
    if (!this.builds.has(target.name)) this.builds.set(target.name, new FollowedBuild(this.grunt));
    return this.builds.get(target.name);
  }

  advise(target: Target): string[] {
    const { watcher } = this.groups.get(target.poll) ?? {};
    return target.searches.flatMap((search) =>
      watcher ? adviseOnFiles(target, search, this.patternsOf(search), watcher.ledger.files(), watcher.folders()) : [],
    );
  }

  async close(): Promise<void> {
    await Promise.all([...this.groups.values()].map(({ watcher }) => watcher.close()));
  }

  private followGroup(poll: Interval, targets: Target[]): Promise<void> | undefined {
    const key = JSON.stringify(
      targets.map((target) => [target.name, target.searches, this.buildOf(target)?.selection.key]),
    );
    const onObserved = (observed: Observed): void =>
      this.listener.changed(observed, this.groups.get(poll)?.names ?? []);
    const group = this.groups.get(poll);
    if (group?.key === key) return undefined;

    const watcher =
      group?.watcher ?? new FileWatcher(poll, onObserved, (error) => this.listener.failed(explainWatchError(error)));
    this.groups.set(poll, { watcher, key, names: targets.map((target) => target.name) });
    const selections = targets.map((target) => {
      const sets = target.searches.map((search) => this.patternsOf(search));
      const selection =
        this.buildOf(target)?.selection ??
        unionOf(
          sets,
          sets.flatMap((set) => set.roots()),
        );
      this.selections.set(target.name, selection);
      return selection;
    });
    return watcher.watch(
      unionOf(
        selections,
        selections.flatMap((selection) => selection.roots),
      ),
    );
  }

  private patternsOf({ patterns, match }: FileSearch): PatternSet {
    return new PatternSet(this.grunt.file.minimatch, patterns, match);
  }
}

function unionOf(parts: Omit<Selection, 'roots'>[], roots: string[]): Selection {
  return {
    roots,
    matches: (file) => parts.some((part) => part.matches(file)),
    reaches: (folder) => parts.some((part) => part.reaches(folder)),
  };
}
