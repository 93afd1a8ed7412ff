/** What an `affected:` run tells of itself. The terminal's lines and the report are both made from these. */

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
  /** A line of config, or a change to it, that would let the target run less. */
  remedies: ('complete' | 'clock')[];
  /** Why it keeps the command from going without Grunt, if it does in every build. A sentence. */
  gap?: string;
  /** All that it does was observed, so it could run in another process. */
  isMovable: boolean;
}

/** `lane` is set on what comes from a Grunt that grunt-concurrent has started. That Grunt has printed its own lines. */
export type BuildEvent = { lane?: number } & (
  | { kind: 'note'; text: string }
  | { kind: 'message'; id: string; text: string }
  /** The target runs without a look at the cache. `reason` follows "as". */
  | { kind: 'always'; id: string; reason: string }
  /** `units` is filled only where someone will show it. */
  | { kind: 'planned'; id: string; counts: Counts; reason: string; units: UnitOutcome[] }
  | { kind: 'remoteFailed'; cause: string }
  /** `advice` has the likely cause of the differences, and its remedy. */
  | { kind: 'verified'; id: string; checked: number; differences: Difference[]; advice: string[] }
  /** The rest are emitted only for a report. */
  | { kind: 'launched'; at: number }
  /** The same for the Gruntfile itself. */
  | { kind: 'gruntfileGap'; gap: string }
  | { kind: 'started'; id: string; at: number }
  | Finished
);

export type Emit = (event: BuildEvent) => void;

export const now = (): number => performance.timeOrigin + performance.now();
