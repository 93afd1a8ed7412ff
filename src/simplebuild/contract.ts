/** The Simplebuild contract, as types. */

export type Succeed = () => void;

/** Takes a short message; detail belongs on stdout. */
export type Fail = (message: string) => void;

export interface Descriptors {
  title?: string;
  description?: string;
}

/** Calls `succeed` or `fail` once, at once or later. */
export interface TaskFunction<Options = unknown> extends Descriptors {
  (options: Options, succeed: Succeed, fail: Fail): void;
}

/** `never` admits functions of any options type. */
export type TaskModule = Record<string, TaskFunction<never>>;

export type MapperFunction<Result> = (task: TaskFunction, exportName: string) => Result;

export interface MapperModule<Result = TaskFunction> {
  map: MapFunction<Result>;
}

/** The specifiers that are known to name a mapper. Any other string is typed as a task module. */
export type MapperName = `${string}map-${string}`;

export interface MapFunction<Result = TaskFunction> {
  (mapper: MapperName | { map: (module: never) => unknown }): MapperModule<Result>;
  (name: string): Record<string, Result>;
  <Module extends object>(module: Module): Record<Exclude<keyof Module, 'default'>, Result>;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
