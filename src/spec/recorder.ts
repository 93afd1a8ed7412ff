/** How a running task tells an `affected:` run what observation cannot see. */
import type { Fact } from '../files/facts';

/** What some code has used. The values of variables are left for the run to fill in. */
export interface Usage {
  facts: Fact[];
  env: string[];
  /** How its reads may have gone unseen. A phrase that follows "it". */
  escape?: string;
}

/** A full account from a module that observed its own child process. Sources are absolute paths. */
export interface Account {
  shared: Usage;
  sources: Map<string, Usage>;
  /** The other sources need these, so they join every run. */
  support: string[];
}

export interface Recorder {
  depend(source: string, files: string[]): void;
  account(account: Account): void;
  /** The task treats each source on its own, as far as its own code goes. */
  independent(): void;
  /** The sources can be run only all together. */
  together(reason: string): void;
  /** The run is about to fail, but not because of these sources. */
  passed(sources: string[]): void;
}

// On the global object, because a task module may bring its own copy of this package.
export const RECORDER: unique symbol = Symbol.for('grunt-simplebuild.recorder');
export const recorderHolder = globalThis as { [RECORDER]?: Recorder };
