/** The ways to name work: in a target's `tasks`, and in what its function returns. */
import type { Internals } from '../../grunt/internals';
import { isRecord } from '../../simplebuild/contract';
import { showValue } from '../../text/words';
import type { WatchContext } from '../types';
import { placeOf, type Target } from './targets';

export type WorkItem = string | { task: string; files: string[] };
export type TasksFunction = (changedFiles: string[], context: WatchContext) => unknown;

function narrowedItem(value: Record<string, unknown>, place: string): WorkItem {
  const files: unknown[] = value.files instanceof Set ? [...value.files] : [value.files].flat(Infinity);
  if (typeof value.task === 'string' && files.every((file) => typeof file === 'string'))
    return { task: value.task, files };
  throw new Error(`${place} must be { task: "name", files: ["a.js"] }, but it was ${showValue(value)}.`);
}

/** Values that are not work are passed over: a function may well return whatever its last call did. */
export function workIn(value: unknown, place: string): WorkItem[] {
  return ([value] as unknown[]).flat(Infinity).flatMap((item) => {
    if (typeof item === 'string') return item === '' ? [] : item;
    return isRecord(item) && Object.hasOwn(item, 'task') && !('registerTask' in item) ? narrowedItem(item, place) : [];
  });
}

/** `tasks` as it is written. It throws for nothing. */
export function rawTasks(grunt: Internals, target: Target): unknown {
  return target.givenTasks ?? grunt.config.getRaw([...target.configPath, 'tasks']);
}

export function readTasks(
  grunt: Internals,
  target: Pick<Target, 'configPath' | 'givenTasks'>,
): WorkItem[] | TasksFunction {
  if (target.givenTasks) return target.givenTasks;
  const place = `${placeOf(target)}.tasks`;
  const given = grunt.config.get([...target.configPath, 'tasks']);
  // `require` of an ES module, or of a compiled one, wraps its default export.
  const tasks = isRecord(given) && typeof given.default === 'function' ? given.default : given;
  if (typeof tasks === 'function') return tasks as TasksFunction;
  const odd = ([tasks] as unknown[]).flat(Infinity).find((item) => item && workIn(item, place).length === 0);
  if (odd)
    throw new Error(
      `${place} must be a task name, a list of names or a function, but it ${odd === tasks ? 'was' : 'held'} ${showValue(odd)}.`,
    );
  return workIn(tasks, place);
}
