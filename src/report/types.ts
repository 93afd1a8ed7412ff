/** What `--affected.report=FILE.json` writes. Within a `version`, keys may be added, and none changes its meaning. */

export interface BuildReport {
  version: 1;
  /** As it was typed, without `affected:`. Several are separated by spaces. */
  task: string;
  outcome: 'passed' | 'failed';
  /** From the start of the process, or of the run in a watch. */
  seconds: number;
  /** What the units that did not run took when they last did. */
  savedSeconds: number;
  /** Each process. The first is Grunt itself, and the others are those that grunt-concurrent has started. */
  lanes: LaneReport[];
  /** In the order in which they started. */
  targets: TargetReport[];
  /** The names of the slowest chain of targets in which each needs the one before. */
  longestPath: string[];
  /** What keeps Grunt starting comes first, and then the most rewarding. */
  advice: Advice[];
}

export interface LaneReport {
  start: number;
  /** From the start of the process to its first target: Node, Grunt, the Gruntfile and its plugins. */
  startupSeconds: number;
}

export interface TargetReport {
  name: string;
  /** These three count its units. */
  ran: number;
  restored: number;
  upToDate: number;
  /** Those of its units that came from the remote cache. */
  fromRemote: number;
  /** In seconds since the build began. */
  start: number;
  seconds: number;
  reason: string;
  /** The earlier targets whose outputs it read. */
  needs: string[];
  /** An index into `lanes`. */
  lane: number;
  failed: boolean;
  units: UnitReport[];
}

export interface UnitReport {
  name: string;
  outcome: 'ran' | 'restored' | 'upToDate';
  /** What it took when it last ran. Units that ran together share their time evenly. */
  seconds: number;
  reason: string;
}

export interface Advice {
  /** `cache` is for a target that keeps Grunt starting, and `gruntfile` for the Gruntfile's own load. */
  kind: 'gruntfile' | 'complete' | 'cache' | 'clock' | 'concurrent';
  targets: string[];
  /** The most that following it can save in a build like this one. */
  seconds: number;
  text: string;
  /** What to paste into the Gruntfile's config. */
  config?: string;
}
