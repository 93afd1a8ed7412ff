/** How a running task tells an `affected:` run what the taps cannot see. */
import type { Input } from '../files/inputs';
import type { Reason } from '../text/reasons';
import type { NamedInput, TraceEvent } from './events';

/** What some code has used. */
export interface Usage {
  inputs: Input[];
  named: NamedInput[];
  /** How its reads may have gone unseen. */
  escape?: Reason;
}

/** From a module that has traced its own child process, as the bundled Mocha does. Sources are absolute paths. */
export interface UsageBySource {
  shared: Usage;
  sources: Map<string, Usage>;
  /** Sources that prepare something for the others, such as a root hook. They join every run. */
  setupFiles: string[];
}

export interface Recorder {
  depend(source: string, files: string[]): void;
  usage(usage: UsageBySource): void;
  /** Adds what the task has traced on a thread of its own. */
  take(events: TraceEvent[]): void;
  /** It has hosted code in this process that must not be called again in a later build. */
  unproven(): void;
  /** The task treats each source on its own, as far as its own code goes. */
  independent(): void;
  /** The sources can be run only all together. */
  together(reason: Reason): void;
  /** The run is about to fail, but not because of these sources. */
  passed(sources: string[]): void;
}

// On the global object, because a task module may bring its own copy of this package.
export const RECORDER: unique symbol = Symbol.for('grunt-simplebuild.recorder');
export const recorderHolder = globalThis as { [RECORDER]?: Recorder };
