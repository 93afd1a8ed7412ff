/** The `affected` section of a Gruntfile. */

/** Gives the files that one source depends on. They are names, not patterns, and need not exist. */
export type InputFunction = (source: string) => string | readonly string[] | undefined;

export interface AffectedInputs {
  /** Patterns that every source depends on, and functions that name the inputs of one source. */
  inputs?: string | InputFunction | readonly (string | InputFunction)[];
  /** Environment variables that the result depends on. */
  env?: string | readonly string[];
  /** Says that `inputs` holds everything that the task reads unseen, such as in a child process. */
  complete?: boolean;
}

/** Keyed by task, such as `less`, or by target, such as `less:site`. */
export interface AffectedConfig {
  options?: { cacheDir?: string };
  [task: string]: AffectedInputs | { cacheDir?: string } | undefined;
}
