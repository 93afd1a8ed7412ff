/** What a trace is made of. */
import type { Input, InputKind } from '../files/inputs';
import type { FileState } from '../files/state';
import type { Place, Reason } from '../text/reasons';
import type { Change } from './files/file-tap';

/** Subjects of `process` inputs. */
export const TERMINAL = 'the terminal';
export const TERMINAL_SIZE = "the terminal's size";

export type Stream = 'stdout' | 'stderr';

export interface ChangeEvent {
  kind: 'change';
  operation: Change;
  file: string;
  /** What was there just before. */
  before: Pick<FileState, 'kind' | 'stamp'>;
  /** The permissions that it asked for, in case the file is new. */
  createMode?: number;
  /** No tap saw it. Only the file's stamp shows that something has written there. */
  isUnseen?: boolean;
}

export interface Print {
  stream: Stream;
  text: string;
  /** It went to a terminal, so its colours may not be wanted elsewhere. */
  onTerminal?: boolean;
  /** It is about all the units of its run. Where some units run again, that run says it anew. */
  isCommon?: boolean;
}

export interface PrintEvent extends Print {
  kind: 'print';
  isWarning: boolean;
}

/** An input that is no file. Without a `value`, the one that it has at the end of the run counts. */
export interface NamedInput {
  kind: InputKind;
  subject: string;
  value?: string;
  /** For a call that never gives the same twice: what it gave, where that is known. */
  answer?: string;
  place?: Place;
}

export type TraceEvent =
  /** `opened` tells a real read from a `stat`. `byChild` says that another process or thread looked, and `isRequired` that it is a loaded module. */
  | { kind: 'look'; input: Input; opened: boolean; byChild?: boolean; isRequired?: boolean }
  /** An installed package has looked at a file of the user's, and may keep what it found. */
  | { kind: 'kept'; input: Input; by: string }
  | { kind: 'use'; input: NamedInput }
  | ChangeEvent
  /** The digest of what a change has just written. */
  | { kind: 'wrote'; file: string; digest: string }
  /** It changed something in memory that later tasks may need. */
  | { kind: 'effect'; reason: Reason }
  /** The user's code has set a timer. */
  | { kind: 'wait'; place: Place | undefined }
  /** It opened a file that it had written itself. */
  | { kind: 'readBack'; file: string }
  | PrintEvent
  /** A Node process or a worker that it has started begins to report. */
  | { kind: 'started'; id: string; pid: number }
  /** It did something that no tap can follow. */
  | { kind: 'escape'; reason: Reason; byChild?: boolean }
  /** Its work was cut short, or is not done: a signal came, or a process was killed. `onPurpose` says that the parent of that process ended it. */
  | { kind: 'interrupted'; reason: Reason; onPurpose?: boolean };

/** The path that an event is about, if it is about one. */
export function fileOf(event: TraceEvent): string | undefined {
  if (event.kind === 'look') return event.input.subject;
  return 'file' in event ? event.file : undefined;
}
