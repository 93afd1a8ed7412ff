/** What a Gruntfile and its plugins read as they load, and which package read it. */
import { MISSING } from '../files/inputs';
import { packageFolder } from '../files/paths';
import { loadedName } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { isNeutralFlag, KINDS } from '../inputs/kinds';
import type { Reason } from '../text/reasons';
import type { NamedInput, TraceEvent } from '../trace/events';
import { releaseAll } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { libraryDrawInput, tapLibraryDraws } from '../trace/random-tap';
import { readerOf } from '../trace/stack';
import { Observation } from './observation';
import { tapFlags } from './state-tap';
import { tapDateFormats } from './user-code-tap';

export interface LoadRead {
  input: NamedInput;
  /** The folder of the installed package that made the call, or whose own file it is. It may also be `ANY_READER`. */
  reader?: string;
}

/** Stands for all packages and the user's code. */
export const ANY_READER = '*';
/** The `mime` package reads one variable a thousand times as it loads, and each look at the stack for the reader is slow. */
const MOST_READS_OF_VARIABLE = 20;

export interface LoadTrace {
  reads: LoadRead[];
  /** The files of the tasks that were registered by its end. */
  taskFiles: string[];
  /** How the Gruntfile got something that no tap saw, if it did. */
  unseen?: Reason;
}

/** A module that was loaded counts as code, for the targets that use it. */
function isCode({ kind, subject, value }: NamedInput): boolean {
  if (kind === 'scope' || (kind === 'package' && value !== MISSING)) return true;
  if (packageFolder(subject)) return kind !== 'package' && /\.(?:[cm]?js|json|node)$/.test(subject);
  return subject in require.cache && !subject.endsWith('.json');
}

/** The package that has looked for an optional dependency in vain, or the one that holds the file. */
function ownerOf({ kind, subject }: NamedInput): string | undefined {
  return packageFolder(kind === 'package' ? subject.slice(0, subject.lastIndexOf('node_modules')) : subject);
}

export function taskFilesOf(grunt: Internals): string[] {
  const files = Object.values(grunt.task._tasks).flatMap((task) => task?.meta?.filepath ?? []);
  return [...new Set(files)].map(loadedName);
}

/** Collects the trace from the events of an `Observation`, and from taps of its own. */
export class LoadTracer {
  private readonly reads = new Map<string, LoadRead>();
  private readonly readsOfVariable = new Map<string, number>();
  private unseen: Reason | undefined;
  private readonly release: () => void;

  constructor(private readonly grunt: Internals) {
    this.release = releaseAll([
      tapFlags(grunt, (subject) => isNeutralFlag(subject) || this.add({ kind: 'flag', subject })),
      tapLibraryDraws((reader) => this.add(libraryDrawInput(reader), reader)),
      tapDateFormats(grunt, (input) => this.add(input)),
    ]);
  }

  /** Must be called as the event happens, since it looks at the stack. */
  readonly take = (event: TraceEvent): void => {
    if (event.kind === 'escape' && event.reason.kind !== 'add-on') this.unseen ??= event.reason;
    if (event.kind !== 'look' && event.kind !== 'use') return;
    const { input } = event;
    if (isCode(input)) return;
    this.add(input, this.whoReads(input));
  };

  private whoReads(input: NamedInput): string | undefined {
    const { kind, subject } = input;
    if (KINDS[kind].subject === 'path' && packageFolder(subject)) return ownerOf(input);
    if (kind !== 'env') return readerOf();
    const reads = (this.readsOfVariable.get(subject) ?? 0) + 1;
    this.readsOfVariable.set(subject, reads);
    return reads > MOST_READS_OF_VARIABLE ? ANY_READER : readerOf();
  }

  finish(): LoadTrace {
    this.release();
    const reads = [...this.reads.values()].filter(({ input }) => !isCode(input));
    return { reads, taskFiles: untraced(() => taskFilesOf(this.grunt)), unseen: this.unseen };
  }

  private add({ kind, subject, value, place }: NamedInput, reader?: string): void {
    const key = `${kind} ${subject} ${reader ?? ''}`;
    if (!this.reads.has(key))
      this.reads.set(key, { input: { kind, subject, value, place }, reader: reader || undefined });
  }
}

/** Observes all that happens until the function that it gives is called. `listener` hears of each event before it takes place. */
export function traceLoad(grunt: Internals, listener?: (event: TraceEvent) => void): () => LoadTrace {
  const tracer = new LoadTracer(grunt);
  const observation = new Observation(grunt, { work: 'gruntfile', userCode: 'any' }, (event) => {
    tracer.take(event);
    listener?.(event);
  });
  return () => {
    observation.stop();
    return tracer.finish();
  };
}
