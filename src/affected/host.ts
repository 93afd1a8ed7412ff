/** What differs, for one target, between a one-off build and a run of a watch. */
import type { RecordAddress } from '../cache/address';
import type { Entry } from '../cache/record';
import type { Finder, Search } from '../units/types';
import type { Profile } from './config/policy';
import type { RunListener } from './learn/run-record';
import type { Part } from './parts';
import type { TargetView } from './plan/view';

/** Hears what a target reads and writes. */
export interface UsageListener extends RunListener {
  used(part: Part, entry: Pick<Entry, 'inputs' | 'shared' | 'outputs'>): void;
  /** `extent` says whether it has heard of all parts. `id` names a task that the target has run in its turn. */
  send(extent: 'all' | 'some', id?: string): void;
}

/**
 * Which units a view must have. A watch keeps an index from files to units.
 * - `changedOnly`: those that may have changed will do.
 * - `allAndIndex`: all of them, and the index is built for the next run.
 * - `allWithoutIndex`: all of them, where the search cannot be reused.
 */
export type Checking = 'changedOnly' | 'allAndIndex' | 'allWithoutIndex';

export interface Host {
  openRecord(address: RecordAddress, target: Finder & { search: Search }, checking: Checking): Promise<TargetView>;
  /** Set where someone wants to know which files each target uses. */
  follow?(profile: Profile, search: Search): UsageListener;
  /** Set where later builds may run in this process. A call says that they would not start as a fresh one does. */
  retireProcess?(): void;
  /** An earlier build has run in this process, so its tools may hold what they read then. */
  hasBuiltBefore?: boolean;
  /** In milliseconds since 1970. Without it, the build began with the Gruntfile's load. */
  startedAt?: number;
  /** The same for all builds of one watch. A result from a reused tool holds only for builds with this id. */
  sessionId?: string;
}
