/** The files of all targets. They share one watcher, and one more for each polling interval in use. */
import { SYSTEM } from '../../files/system';
import type { Internals } from '../../grunt/internals';
import { PatternSet } from '../../files/patterns';
import { codeOf, messageOf } from '../../text/words';
import { liveJournal } from '../../files/journal';
import { adviseOnFiles } from '../config/advice';
import type { Target } from '../config/targets';
import { Observer, type Observed } from './observer';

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
  private readonly groups = new Map<Interval, { observer: Observer; key: string; names: string[] }>();
  private readonly patterns = new Map<string, PatternSet>();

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
    liveJournal.current = this.groups.get(undefined)?.observer.journal;
  }

  matches(target: string, file: string): boolean {
    return this.patterns.get(target)?.matches(file) === true;
  }

  reaches(target: string, folder: string): boolean {
    return this.patterns.get(target)?.reaches(folder) === true;
  }

  filesOf(target: Target): string[] {
    return [...(this.groups.get(target.poll)?.observer.ledger.files() ?? [])].filter((file) =>
      this.matches(target.name, file),
    );
  }

  advise(target: Target): string[] {
    const { observer } = this.groups.get(target.poll) ?? {};
    const patterns = this.patterns.get(target.name);
    return observer && patterns ? adviseOnFiles(target, patterns, observer.ledger.files(), observer.folders()) : [];
  }

  async close(): Promise<void> {
    liveJournal.current = undefined;
    await Promise.all([...this.groups.values()].map(({ observer }) => observer.close()));
  }

  private followGroup(poll: Interval, targets: Target[]): Promise<void> | undefined {
    const key = JSON.stringify(targets.map(({ name, patterns, match }) => [name, patterns, match]));
    const onObserved = (observed: Observed): void =>
      this.listener.changed(observed, this.groups.get(poll)?.names ?? []);
    const group = this.groups.get(poll);
    if (group?.key === key) return undefined;

    const observer =
      group?.observer ?? new Observer(poll, onObserved, (error) => this.listener.failed(explainWatchError(error)));
    this.groups.set(poll, { observer, key, names: targets.map((target) => target.name) });
    const sets = targets.map(({ name, patterns, match }) => {
      const set = new PatternSet(this.grunt.file.minimatch, patterns, match);
      this.patterns.set(name, set);
      return set;
    });
    return observer.watch({
      roots: sets.flatMap((set) => set.roots()),
      matches: (file) => sets.some((set) => set.matches(file)),
      reaches: (folder) => sets.some((set) => set.reaches(folder)),
    });
  }
}
