/** What an `affected:` run tells of itself. The terminal's lines and the report are both made from these. */
import type { Reason } from '../text/reasons';

/** How many units ran, were restored and were up to date. */
export interface Counts {
  ran: number;
  restored: number;
  upToDate: number;
  /** Those of the restored ones that came from the remote cache. */
  fromRemote: number;
  /** The time that the units which did not run took when they last did. */
  savedMs: number;
}

export interface UnitOutcome {
  key: string;
  name: string;
  outcome: 'ran' | 'restored' | 'upToDate';
  reason: string;
}

/** One way in which a run did not leave what the cache would have. */
export interface Difference {
  /** Follows the target's name. */
  text: string;
  /** The first lines that differ, for a text file. */
  lines: string[];
}

/** What the report knows of a target that is done. Times are in milliseconds since 1970. */
export interface Finished {
  kind: 'finished';
  id: string;
  at: number;
  reads: string[];
  writes: string[];
  /** What each unit took when it last ran, by its key. */
  unitTimes: [key: string, milliseconds: number][];
  /** Why it runs on all its files, where it has several. */
  whyWhole?: Reason;
  /** Why it keeps the command from going without Grunt, if it does in every build. */
  whyGruntStarts?: Reason;
  /** All that it does was observed, so it could run in another process. */
  isMovable: boolean;
}

/** `lane` is set on what comes from a Grunt that grunt-concurrent has started. That Grunt has printed its own lines. */
export type BuildEvent = { lane?: number } & (
  | { kind: 'note'; text: string }
  | { kind: 'message'; id: string; text: string }
  /** The target runs without a look at the cache. */
  | { kind: 'always'; id: string; reason: Reason }
  /** A run has just shown that the target can never be skipped. */
  | { kind: 'willRun'; id: string; reason: Reason }
  /** `units` is filled only where someone will show it. */
  | { kind: 'planned'; id: string; counts: Counts; reason: string; units: UnitOutcome[] }
  | { kind: 'remoteFailed'; cause: string }
  /** `advice` has the likely cause of the differences, and its remedy. */
  | { kind: 'verified'; id: string; checked: number; differences: Difference[]; advice: string[] }
  /** The rest are emitted only for a report. */
  | { kind: 'launched'; at: number }
  | { kind: 'gruntfileStartsGrunt'; reason: Reason }
  | { kind: 'started'; id: string; at: number }
  | Finished
);

export type Emit = (event: BuildEvent) => void;

export const now = (): number => performance.timeOrigin + performance.now();
