/** The `affected` section of a Gruntfile. */

/** Gives the files that one source depends on. They are names, not patterns, and need not exist. */
export type InputFunction = (source: string) => string | readonly string[] | undefined;

export interface AffectedInputs {
  /** Patterns that every source depends on, and functions that name the inputs of one source. */
  inputs?: string | InputFunction | readonly (string | InputFunction)[];
  /** Environment variables that the result depends on. */
  env?: string | readonly string[];
  /** Patterns for what the task writes unseen, such as in a command. */
  outputs?: string | readonly string[];
  /** Says that nothing else is read unseen, and that no unit depends on another. */
  complete?: boolean;
  /** `true`: it exists only for its outputs, so it may be skipped although it asks for the time or writes outside the project. `false`: it always runs whole. */
  cache?: boolean;
  /** `false`: its results are never uploaded. */
  remote?: boolean;
}

export interface AffectedOptions {
  /** `node_modules/.cache/grunt-simplebuild` by default. */
  cacheDir?: string;
  /** Megabytes of outputs to keep. 1000 by default; 0 keeps none. */
  cacheLimit?: number;
  /** The URL of a cache that a team shares. */
  remote?: string;
  /** The protocol of that server. `'http'` by default. */
  remoteApi?: 'http' | 'turborepo';
  /** The team's name, for a Turborepo server. */
  remoteTeam?: string;
  /** Whether this run may upload. `false` by default. */
  remoteWrite?: boolean;
  /** Runs everything, and fails where the cache would have given something else. */
  verify?: boolean;
  /** A `.json` or `.html` file to write the build's report to. */
  report?: string;
  /** Prints only the targets that ran or failed, and the last line. */
  quiet?: boolean;
}

/** Keyed by task, such as `less`, or by target, such as `less:site`. */
export interface AffectedConfig {
  options?: AffectedOptions;
  [task: string]: AffectedInputs | AffectedOptions | undefined;
}
