/** What a trace is made of. */
import type { Fact } from '../files/facts';
import type { FileState } from '../files/state';
import type { Change } from './files/file-tap';
import type { Stream } from './warning-tap';

export interface ChangeEvent {
  kind: 'change';
  operation: Change;
  file: string;
  /** What was there just before. */
  before: Pick<FileState, 'kind' | 'stamp'>;
}

export interface Warning {
  stream: Stream;
  text: string;
}

export type TraceEvent =
  /** `opened` tells a real read from a `stat`. `byChild` says that another process or thread looked. */
  | { kind: 'look'; fact: Fact; opened: boolean; byChild?: boolean }
  | ChangeEvent
  /** It opened a file that it had written itself. */
  | { kind: 'readBack'; file: string }
  | { kind: 'env'; name: string }
  | ({ kind: 'warning' } & Warning)
  /** `how` is a phrase that follows "it". */
  | { kind: 'escape'; how: string };
