/** How a running task tells an `affected:` run what observation cannot see. */
import type { Fact } from '../trace/facts';
import { flattenGlobs } from './deglob';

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
}

// On the global object, because a task module may bring its own copy of this package.
export const RECORDER: unique symbol = Symbol.for('grunt-simplebuild.recorder');
export const recorderHolder = globalThis as { [RECORDER]?: Recorder };

/** Says that `source` depends on `files`, which need not exist. Does nothing outside an `affected:` run. */
export function recordDependencies(source: string, files: string | readonly string[]): void {
  recorderHolder[RECORDER]?.depend(source, flattenGlobs(files));
}
