/**
 * What the Mocha module and its processes say to each other. They share one file for each run, which begins with the
 * request. Unlike a message, a line can be written while a process ends, and by a process that Mocha has started.
 */
import type { Reason } from '../../text/reasons';
import type { Usage } from '../../trace/recorder';

/** A process gets its `StartOptions` in a variable of this name. */
export const START_VARIABLE = 'GRUNT_SIMPLEBUILD_MOCHA';

/** What the process needs at its start, which may be long before the request. */
export interface StartOptions {
  tool: string;
  observe: boolean;
  /** It has time to spare before the request. */
  isSpare?: boolean;
  /** The run's file, where the request is there already. */
  runFile?: string;
  /** What `NODE_OPTIONS` was, where it has been changed to start the process. */
  nodeOptions?: string;
}

/** The one message that the first process gets. */
export interface Go {
  runFile: string;
  /** Variables that have been set for this run alone. */
  env: NodeJS.ProcessEnv;
}

export interface Request {
  /** The task's `files`, as they are configured. */
  globs: string[];
  /** The absolute paths of those to run. */
  files: string[];
  /** The suite may have more files than these. */
  isNarrowed: boolean;
  /** For Mocha's command line. */
  flags: string[];
  /** The options that no flag can hold, as their values are objects. */
  objects: Record<string, unknown>;
}

export interface Outcome {
  /** Mocha's own count. It is missing where the tests have not come to their end. */
  failures?: number;
  /** The files that are known not to be to blame for any failure. */
  blameless: string[];
  /** `fail-zero` is set, and these files had no test to run. */
  failsAsEmpty?: boolean;
  /** Why all the files ran, although only some were asked for. */
  widenedBy?: Reason;
  /** What went wrong outside any test, where that is known. */
  error?: string;
}

/** Each process adds one as it ends, which replaces any earlier outcome. Only the one that runs the tests has more than what they share. */
export interface Report {
  outcome?: Outcome;
  usage?: { shared: Usage; sources: [file: string, usage: Usage][]; setupFiles: string[] };
}
