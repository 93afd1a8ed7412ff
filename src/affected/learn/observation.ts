import type { Fact } from '../../files/facts';
import type { Account } from '../../spec/recorder';
import type { TraceEvent } from '../../trace/events';
import type { Unit } from '../../units/types';

/** All that was seen of one run. */
export interface Observation {
  /** Each unit that ran, with its sources and declared inputs as they were before the run. */
  units: Map<Unit, Fact[]>;
  events: TraceEvent[];
  /** The flags, other config and other tasks' data that it read. */
  state: Fact[];
  /** For each settings file that it looked at, the package whose code was looking. */
  readers: Map<Fact, string | undefined>;
  /** The digest of what it wrote, for each file whose last write showed that. */
  digests: Map<string, string>;
  /** Why the taps cannot be trusted. A phrase that follows "it". */
  unproved: string | undefined;
  /** Something that it did to Grunt or to the process. A phrase that follows "it". */
  effect?: string;
  /** It failed, or it warned or logged an error and the build goes on. */
  hasFailed: boolean;
  milliseconds: number;

  /** What the task said through `recordDependencies`, by source. */
  recorded: Map<string, Fact[]>;
  /** The rest is what a bundled module, or a plugin's traits, said through the `Recorder`. */
  account?: Account;
  claimsIndependence?: boolean;
  together?: string;
  passed: Set<string>;
}
