/** Tells task modules and mappers apart, and holds them to the contract. */
import { describeValue } from './describe-type';
import { isRecord, type TaskFunction } from './contract';

/** What compilers and Node's ES module wrapper add to a module's own exports. */
const INTEROP_KEYS = new Set(['default', '__esModule', 'module.exports']);

/** A module's own exports. Where it has only a default export, that is the module. */
export function unwrap(module: unknown): unknown {
  if (!isRecord(module)) return module;
  const own = Object.keys(module).filter((key) => !INTEROP_KEYS.has(key));
  // Imported CommonJS shows only the names that Node could spot; its default export has them all.
  const whole = module.default;
  if (own.length === 0 ? whole !== undefined : isRecord(whole) && own.every((key) => whole[key] === module[key]))
    return unwrap(whole);
  return Object.fromEntries(own.map((key) => [key, module[key]]));
}

export function asMapper(module: unknown): { map: (module: unknown) => unknown } | undefined {
  const exports = unwrap(module);
  if (!isRecord(exports) || Object.keys(exports).length !== 1 || typeof exports.map !== 'function') return undefined;
  return exports as { map: (module: unknown) => unknown };
}

export function describeModule(source: unknown): string {
  return typeof source === 'string' ? `The module "${source}"` : 'The module';
}

export function taskFunctionsOf(module: unknown, subject: string): [name: string, task: TaskFunction][] {
  const exports = unwrap(module);
  const remedy = 'A task module exports only functions of the form (options, succeed, fail), each under a name.';
  if (!isRecord(exports))
    throw new Error(`${subject} has no task functions: it is ${describeValue(exports)}. ${remedy}`);

  const entries = Object.entries(exports);
  if (entries.length === 0) throw new Error(`${subject} has no task functions. ${remedy}`);
  return entries.map(([name, task]) => {
    if (typeof task !== 'function') {
      throw new Error(`${subject} exports "${name}", which is ${describeValue(task)}, not a function. ${remedy}`);
    }
    if (name === 'map' || name === 'sync' || name.endsWith('Sync')) {
      throw new Error(
        `${subject} exports "${name}", but "map", "sync" and names that end in "Sync" are reserved. Rename the function.`,
      );
    }
    return [name, task as TaskFunction];
  });
}
