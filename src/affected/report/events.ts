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
  name: string;
  outcome: 'ran' | 'restored' | 'upToDate';
  reason: string;
}

export type BuildEvent =
  | { kind: 'note'; text: string }
  | { kind: 'message'; id: string; text: string }
  /** The target runs without a look at the cache. `reason` follows "as". */
  | { kind: 'always'; id: string; reason: string }
  /** `units` is filled only where someone will show it. */
  | { kind: 'planned'; id: string; counts: Counts; reason: string; units: UnitOutcome[] };

export type Emit = (event: BuildEvent) => void;
