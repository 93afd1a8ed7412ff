/** What this package relies on beyond Grunt's documented API, in Grunt 0.4.5 to 1.6. */
import type { Minimatch } from '../files/patterns';
import type { Grunt, TaskContext } from './types';

export interface Task {
  name: string;
  info?: string;
  fn: (this: TaskContext, ...args: string[]) => unknown;
  multi?: boolean;
  meta?: { filepath?: string };
}

/** An entry of Grunt's queue. Under jit-grunt, `args` is null and `task` stands in for one that may not be loaded yet. */
export interface Step {
  task: Task | undefined;
  nameArgs: string;
  args: string[] | null;
  flags: Record<string, boolean> | null;
}

/** One entry of a multi-task's `this.files`. */
export interface Mapping {
  src?: string[];
  dest?: string;
  [option: string]: unknown;
}

type Listener = (...values: never[]) => void;
export type Failure = (error: unknown, code?: number) => void;

export type Internals = Omit<Grunt, 'warn' | 'fatal'> & {
  warn: Failure;
  fatal: Failure;
  version: string;
  fail: { warn: Failure; fatal: Failure; warncount: number; errorcount: number; report(): void };
  tasks(tasks: string[], options: Record<string, unknown>): void;
  cli: { tasks: string[]; options: Record<string, unknown> };
  config: { data: Record<string, unknown>; getPropString(path?: string | string[]): string | undefined };
  log: { muted: boolean; options: { outStream: NodeJS.WritableStream }; initColors(): void };
  event: { listeners(event: string): Listener[]; off(event: string, listener: Listener): unknown };
  template: {
    date(date: unknown, mask?: string, ...rest: unknown[]): string;
    today(mask?: string): string;
    process(text: string, options?: { delimiters?: string; data?: object }): string;
    setDelimiters(name: string): { opener: string; closer: string };
  };
  util: {
    exit(code: number): void;
    linefeed: string;
    _: { templateSettings: { imports?: object } };
    kindOf(value: unknown): string;
  };
  file: {
    defaultEncoding: string;
    preserveBOM: boolean;
    readYAML(file: string): unknown;
    isLink(...path: string[]): boolean;
    minimatch: Minimatch;
    findup(pattern: string, options: object): string | null;
    expandMapping(patterns: unknown, dest: unknown, options: object): { src: string[]; dest: string }[];
  };
  task: {
    current: Partial<TaskContext> & { data?: unknown; options?: (...defaults: object[]) => Record<string, unknown> };
    _tasks: Record<string, Task | undefined>;
    _queue: object[];
    _placeholder: object;
    _success: Record<string, boolean | number>;
    _options: { error(this: { name: string; nameArgs: string }, error: Error): void };
    _push(steps: Step[]): void;
    registerTask(name: string, ...definition: unknown[]): unknown;
    registerMultiTask(name: string, ...definition: unknown[]): unknown;
    loadNpmTasks(name: string): void;
    init(tasks: string[], options?: object): void;
    start(options?: object): unknown;
    splitArgs(name: string): string[];
    normalizeMultiTaskFiles(data: unknown, target: string): Mapping[];
  };
};

/** The names of the flags that are set. `grunt.option.keys` is not in every Grunt. */
export function flagNames(grunt: Internals): string[] {
  return grunt.option.flags().map((flag) => flag.replace(/^--(?:no-)?|=[^]*$/g, ''));
}

/** Rises with every warning and logged error, so it shows a failure that `--force` passes over. */
export function troubleCount(grunt: Internals): number {
  return grunt.fail.warncount + grunt.fail.errorcount;
}
