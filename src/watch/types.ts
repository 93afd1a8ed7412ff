/** The `watch` section of a Gruntfile. */
import type { MatcherOptions } from '../files/matcher-options';
import type { Grunt } from '../grunt/types';

export type ChangeKind = 'added' | 'changed' | 'deleted';

/** Runs the task on those of its configured files that are in `files`. */
export interface NarrowedTask {
  task: string;
  files: string | readonly string[];
}

export type Work = string | NarrowedTask | readonly (string | NarrowedTask)[];

export interface WatchContext {
  target: string;
  added: string[];
  modified: string[];
  deleted: string[];
  /** The run was not caused by a change: `atBegin`, or the Enter key. */
  initial: boolean;
  /** Aborts when the run is interrupted or the watch ends. */
  signal: AbortSignal;
  grunt: Grunt;
}

/**
 * Gets the added and modified files that exist now: sorted, relative, with `/`. It may do the work itself, queue
 * tasks, or return work. Throwing, rejecting or returning `false` fails the run.
 */
export type WatchFunction =
  | ((
      changedFiles: string[],
      context: WatchContext,
    ) => Work | boolean | undefined | Promise<Work | boolean | undefined>)
  | ((changedFiles: string[], context: WatchContext) => void | Promise<void>);

export interface LiveReloadOptions {
  /** 35729 by default. */
  port?: number | string;
  /** Loopback by default. `*` is every address. */
  host?: string;
  key?: string | Uint8Array;
  cert?: string | Uint8Array;
  /** Milliseconds between the end of the tasks and the reload. */
  delay?: number;
  liveCSS?: boolean;
  liveImg?: boolean;
  /** The only origins whose pages may connect, such as `http://localhost:8000`. Any, by default. */
  origins?: string | readonly string[];
}

export interface WatchOptions extends MatcherOptions {
  /** Runs in a fresh process. On for a list of tasks and off for a function, by default. Unset, a followed build may keep its process. */
  spawn?: boolean;
  nospawn?: boolean;
  /** Keeps the next fresh process started and waiting. On by default. */
  spare?: boolean;
  /** A change ends the target's run and starts it anew. */
  interrupt?: boolean;
  /** Milliseconds without a change before a run starts. */
  debounceDelay?: number;
  /** Polls, for folders that send no events. A number is the interval in milliseconds. */
  poll?: boolean | number;
  /** The interval of `poll`. */
  interval?: number;
  event?: 'all' | ChangeKind | readonly ('all' | ChangeKind)[];
  /** A change reloads the Gruntfile. */
  reload?: boolean;
  /** With `false`, a failure in the watch's own process ends it. */
  forever?: boolean;
  /** Replaces the `Completed in` line. Gets the seconds that the run took. */
  dateFormat?: (seconds: number) => void;
  atBegin?: boolean;
  cwd?: string | { files?: string; spawn?: string; event?: string };
  livereload?: boolean | number | LiveReloadOptions;
  livereloadOnError?: boolean;
  /** The flags of a fresh process, in place of the watch's own. */
  cliArgs?: readonly string[];
}

type Patterns = string | readonly Patterns[];

/** One entry of a multi-task's `files`: `{ src, dest, ... }`, or sources by destination. */
type FilesEntry = { src: Patterns; [option: string]: unknown } | { [dest: string]: Patterns | undefined };

export type WatchFiles = string | FilesEntry | readonly WatchFiles[];

export type WatchTarget = { options?: WatchOptions } & (
  | { files: WatchFiles | (() => WatchFiles); tasks?: Work | WatchFunction }
  /** Without `files`, it watches what its `affected:` tasks read. */
  | { files?: undefined; tasks: `affected:${string}` | readonly string[] }
);

/** One target, or named targets with shared `options`. */
export type WatchConfig =
  | WatchTarget
  | {
      options?: WatchOptions;
      [target: string]: WatchTarget | (WatchOptions & { files?: never; tasks?: never }) | undefined;
    };
