import type { Descriptors, MapFunction, MapperFunction } from './contract';
import { describeValue } from './describe-type';
import { asMapper, describeModule, taskFunctionsOf } from './module-shape';
import { loadModule } from './project';

function mapFunctions<Result>(
  module: unknown,
  mapperFn: MapperFunction<Result>,
  subject: string,
): Record<string, Result> {
  return Object.fromEntries(
    taskFunctionsOf(module, subject).map(([name, task]) => {
      const mapped = mapperFn(task, name);
      if (typeof mapped !== 'function') {
        throw new Error(`A mapper must return a function, but for "${name}" it returned ${describeValue(mapped)}.`);
      }
      for (const key of ['title', 'description'] as const) {
        if (task[key] !== undefined) (mapped as Descriptors)[key] ??= task[key];
      }
      return [name, mapped];
    }),
  );
}

/** A new module with every function mapped. Titles and descriptions are kept unless the mapper sets its own. */
export function mapTaskModule<Module extends object, Result>(
  module: Module,
  mapperFn: MapperFunction<Result>,
): Record<Exclude<keyof Module, 'default'>, Result> {
  return mapFunctions(module, mapperFn, describeModule(module)) as Record<keyof Module, Result>;
}

/** The `map` of a mapper module, from a function that turns one task function into another. */
export function createMapFunction<Result>(mapperFn: MapperFunction<Result>): MapFunction<Result> {
  function map(source: unknown): unknown {
    const module = typeof source === 'string' ? loadModule(source) : source;
    const inner = asMapper(module);
    if (!inner) return mapFunctions(module, mapperFn, describeModule(source));
    // Names are loaded here: another package's mapper would resolve them from its own folder.
    return { map: (next: unknown) => map(inner.map(typeof next === 'string' ? loadModule(next) : next)) };
  }
  return map as MapFunction<Result>;
}
