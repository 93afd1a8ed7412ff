import type { Input } from '../../files/inputs';
import type { Reason } from '../../text/reasons';
import type { NamedInput, TraceEvent } from '../../trace/events';
import type { UsageBySource } from '../../trace/recorder';
import type { Unit } from '../../units/types';

/** What a task has said of itself, through `recordDependencies` or the `Recorder`. */
export interface Claims {
  /** The files that each source depends on. */
  recorded: Map<string, Input[]>;
  usage?: UsageBySource;
  isIndependent?: boolean;
  isUnproven?: boolean;
  together?: Reason;
  /** The sources that are not to blame for a failure. */
  passed: Set<string>;
}

/** One look at a file. `unit` is the one that the task was working on, and `call` the code that looked, where those showed. */
export interface Look {
  unit: Unit | undefined;
  call: string | undefined;
  opened: boolean;
}

/** One run of a task on some of its units. */
export interface TaskRun {
  /** Each unit that ran, with its sources and declared inputs as they were before the run. */
  units: Map<Unit, Input[]>;
  events: TraceEvent[];
  claims: Claims;
  /** Filled under `complete`, for the files of the project other than each unit's own sources. */
  looks: Map<Input, Look[]>;
  /** The inputs that were read by code which is known, or was seen, to keep nothing of them. */
  forgotten: Set<Input>;
  /** The modules that it has required or imported. */
  required: ReadonlySet<string>;
  /** A library has drawn random numbers in it. */
  draw: NamedInput | undefined;
  /** Under `complete`: each unit's output was written while the task was seen to work on that unit. */
  showsUnits: boolean;
  /** Whether the twin test covers all the code that has run. */
  isProven(): boolean;
  /** Set where this Node has a way to use files that the taps do not see. */
  whyTapsFail: Reason | undefined;
  /** It failed, or it warned or logged an error and the build goes on. */
  hasFailed: boolean;
  /** All that went wrong is that it logged an error, as JSHint does when it has no files. Grunt takes that for a pass. */
  hasOnlyLogged: boolean;
  milliseconds: number;
}

/** The reason in the first event of this kind. */
export function firstOf({ events }: TaskRun, kind: 'escape' | 'effect' | 'interrupted'): Reason | undefined {
  return (events.find((event) => event.kind === kind) as { reason: Reason } | undefined)?.reason;
}

/** Whether the task has called `recordDependencies` for every source. */
export function hasRecordedDependencies({ units, claims }: TaskRun): boolean {
  const isRecorded = ({ sources }: Unit): boolean =>
    sources.length > 0 && sources.every((source) => claims.recorded.has(source));
  return units.size > 0 && [...units.keys()].every(isRecorded);
}
