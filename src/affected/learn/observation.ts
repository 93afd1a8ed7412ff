import type { Input } from '../../files/inputs';
import type { TraceEvent } from '../../trace/events';
import type { UsageBySource } from '../../trace/recorder';
import type { Unit } from '../../units/types';

/** All that was seen of one run. */
export interface Observation {
  /** Each unit that ran, with its sources and declared inputs as they were before the run. */
  units: Map<Unit, Input[]>;
  events: TraceEvent[];
  /** The flags, other config and other tasks' data that it read. */
  state: Input[];
  /** For each settings file that it looked at, the package whose code was looking. */
  readers: Map<Input, string | undefined>;
  /** The digest of what it wrote, for each file whose last write showed that. */
  digests: Map<string, string>;
  /** The outputs that no tap saw it write. Only their stamps show that it did. */
  unseenWrites: Set<string>;
  /** Why the taps cannot be relied on. A phrase that follows "it". */
  unproved: string | undefined;
  /** Something that it did to Grunt or to the process. A phrase that follows "it". */
  effect?: string;
  /** Why its outputs may be incomplete, although it passed. */
  unfinished?: string;
  /** It failed, or it warned or logged an error and the build goes on. */
  hasFailed: boolean;
  milliseconds: number;

  /** What the task said through `recordDependencies`, by source. */
  recorded: Map<string, Input[]>;
  /** The rest is what a bundled module, or a plugin's row in the table, said through the `Recorder`. */
  usage?: UsageBySource;
  claimsIndependence?: boolean;
  together?: string;
  passed: Set<string>;
}
