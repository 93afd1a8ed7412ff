/** The part of Grunt's public API that Gruntfiles and watch functions commonly use. */
export interface Grunt {
  config: {
    <Value = unknown>(path?: string | string[], value?: Value): Value;
    get<Value = unknown>(path?: string | string[]): Value;
    getRaw(path?: string | string[]): unknown;
    set<Value>(path: string | string[], value: Value): Value;
    merge(config: object): unknown;
    process<Value>(raw: Value): Value;
  };
  option: {
    (name: string, value?: unknown): unknown;
    flags(): string[];
  };
  task: {
    run(tasks: string | readonly string[], ...more: string[]): void;
    exists(name: string): boolean;
    clearQueue(): unknown;
  };
  file: {
    exists(...path: string[]): boolean;
    read(file: string): string;
    readJSON<Value = unknown>(file: string): Value;
    write(file: string, content: string | Uint8Array): void;
    copy(source: string, dest: string): void;
    delete(file: string): boolean;
    expand(options: object, patterns: string | readonly string[]): string[];
    expand(patterns: string | readonly string[]): string[];
    match(patterns: string | readonly string[], files: string | readonly string[]): string[];
  };
  log: Log;
  verbose: Log;
  event: {
    on(
      event: 'watch',
      listener: (action: 'added' | 'changed' | 'deleted', file: string, target: string) => void,
    ): unknown;
    on(event: 'watch-start', listener: (run: WatchStart) => void): unknown;
    on(event: 'watch-end', listener: (run: WatchEnd) => void): unknown;
    on(event: string, listener: (...values: never[]) => void): unknown;
    emit(event: string, ...values: unknown[]): boolean;
  };
  util: {
    spawn(
      options: { cmd?: string; grunt?: boolean; args?: readonly string[]; opts?: object },
      done: (error: Error | null, result: { stdout: string; stderr: string }, code: number) => void,
    ): { pid?: number; kill(): boolean };
  };
  initConfig(config: object): unknown;
  loadNpmTasks(name: string): void;
  loadTasks(folder: string): void;
  registerTask(name: string, tasks: TaskBody): unknown;
  registerTask(name: string, description: string, tasks: TaskBody): unknown;
  renameTask(oldName: string, newName: string): unknown;
  warn(error: string | Error, code?: number): void;
  fatal(error: string | Error, code?: number): void;
}

/** What `grunt.event` emits as `watch-start`. */
export interface WatchStart {
  target: string;
  /** The files whose change caused the run: sorted, relative, with `/`. */
  files: string[];
}

/** What `grunt.event` emits as `watch-end`. */
export interface WatchEnd extends WatchStart {
  outcome: 'passed' | 'failed' | 'interrupted';
  seconds: number;
}

export type TaskBody = string | readonly string[] | ((this: TaskContext, ...args: string[]) => unknown);

export type Log = Record<
  'write' | 'writeln' | 'ok' | 'warn' | 'error' | 'header' | 'subhead',
  (message?: string) => unknown
>;

/** `this` in a Grunt task. */
export interface TaskContext {
  name: string;
  nameArgs: string;
  args: string[];
  flags: Record<string, boolean>;
  async(): (result?: unknown) => void;
}

export interface LoadOptions {
  /** Grunt task names by export name. */
  names?: Record<string, string>;
}
