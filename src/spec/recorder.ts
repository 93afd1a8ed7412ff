/** How a running task tells an `affected:` run what observation cannot see. */
import type { Fact } from '../trace/facts';

/** A full account from a module that observed its own child process. Sources are absolute paths. */
export interface Account {
  shared: Fact[];
  sources: Map<string, SourceAccount>;
  /** Why the sources can be run only all together. */
  together?: string;
  /** How reads that concern every source may have gone unseen. */
  escape?: string;
}

export interface SourceAccount {
  facts: Fact[];
  /** The other sources need this one, so it joins every run. */
  support: boolean;
  /** How its reads may have gone unseen. */
  escape?: string;
}

export interface Recorder {
  depend(source: string, files: string[]): void;
  account(account: Account): void;
  /** The run is about to fail, but not because of these sources. */
  passed(sources: string[]): void;
}

// On the global object, because a task module may bring its own copy of this package.
export const RECORDER: unique symbol = Symbol.for('grunt-simplebuild.recorder');
export const recorderHolder = globalThis as { [RECORDER]?: Recorder };
