/** Observes a piece of work. Every observer goes through here, so that a new kind of input is seen by all. */
import { fileInput } from '../files/inputs';
import type { Internals } from '../grunt/internals';
import type { TraceEvent } from '../trace/events';
import { tapStats } from '../trace/files/stats-tap';
import { releaseAll } from '../trace/override';
import { Tracer, type TraceSubject } from '../trace/tracer';

export interface Subject {
  work: TraceSubject;
  /** For a watch, which does not follow installed packages. */
  skipsPackages?: boolean;
}

export function observe(grunt: Internals, subject: Subject, emit: (event: TraceEvent) => void): { stop(): void } {
  void grunt;
  return {
    stop: releaseAll([
      tapStats((kind, file) => emit({ kind: 'look', input: fileInput(kind, file), opened: false })),
      new Tracer(emit, subject.work, subject.skipsPackages).start(),
    ]),
  };
}
