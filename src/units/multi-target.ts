/** A target of an ordinary multi-task. Narrowing it never edits the config: it swaps what the task is handed. */
import { packageFolder } from '../files/paths';
import { statOf } from '../files/stamp';
import { loadedName } from '../grunt/gruntfile';
import type { Internals, Mapping } from '../grunt/internals';
import { execute, type ReadyStep } from '../grunt/queue';
import { isRecord } from '../simplebuild/contract';
import { isFile } from '../simplebuild/deglob';
import { override } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { isCalledByTemplate, isCalledByUser } from '../trace/stack';
import type { FileSpec, SpecUnit } from './file-spec';
import { specFinder, specsOf } from './search';
import type { Target, Unit } from './types';

/** Gives the `src` that an entry should have, or nothing to drop the entry. */
type Visitor = (entry: Mapping, hasOutput: boolean) => unknown;

function isEntry(value: Record<string, unknown>): boolean {
  return 'src' in value || 'dest' in value;
}

/** Visits the entries of each of Grunt's files formats in order, and rebuilds the same shape from the answers. */
function reshape(grunt: Internals, data: unknown, target: string, visit: Visitor): unknown {
  const entry = (value: Record<string, unknown>, given: Mapping): object | undefined => {
    const src = visit(given, true);
    return src === undefined ? undefined : { ...value, ...('src' in value && { src }) };
  };
  // Linters document `files: { src: [...] }`, where Grunt takes `src` for a destination.
  const byDest = (files: Record<string, unknown>): object =>
    Object.fromEntries(
      Object.entries(files)
        .map(([dest, src]) => [dest, visit({ src: src as string[], dest: grunt.config.process(dest) }, dest !== 'src')])
        .filter(([, src]) => src !== undefined),
    );

  if (!isRecord(data)) {
    // `jshint: { all: [...] }` and `concat: { 'out/all.js': [...] }` look alike to Grunt.
    const dest = grunt.config.process(target);
    return visit({ src: data as string[], dest }, /[./]/.test(dest) || untraced(() => isFile(dest)));
  }
  if (isEntry(data)) return entry(data, Object.fromEntries(Object.entries(data).filter(([key]) => key !== 'options')));
  if (isRecord(data.files)) return { ...data, files: byDest(data.files) };
  if (!Array.isArray(data.files)) return data;
  const files = data.files
    .flat(Infinity)
    .filter(isRecord)
    .map((value) => (isEntry(value) ? entry(value, value) : byDest(value)));
  return { ...data, files: files.filter((value) => value && Object.keys(value).length > 0) };
}

/** Calls `listener` whenever the task asks for the mapping's sources. */
function onSources(mapping: Mapping, listener: () => void): Mapping {
  const { get: lazy, value } = Object.getOwnPropertyDescriptor(mapping, 'src') ?? {};
  let src: unknown = value;
  const copy = Object.defineProperties(
    {},
    { ...Object.getOwnPropertyDescriptors(mapping), src: { configurable: true } },
  );
  return Object.defineProperty(copy, 'src', {
    enumerable: true,
    get: () => {
      listener();
      return src ?? lazy?.();
    },
    set: (next) => (src = next),
  });
}

/** Templates are expanded as under the plain command: `grunt.task.current` is this task, with all its files. */
export function multiTarget(grunt: Internals, step: ReadyStep, target: string, looksAtDisk: boolean): Target<SpecUnit> {
  const { name, meta } = step.task;
  const { current } = grunt.task;
  const data = (current.data = grunt.config.get([name, target]));
  const entries: [Mapping, boolean][] = [];
  reshape(grunt, data, target, (entry, hasOutput) => {
    entries.push([entry, hasOutput]);
  });
  const specs = specsOf(grunt, entries, looksAtDisk);
  // By position, because the units may come from an earlier look at the same config.
  const bySpec = (units: readonly SpecUnit[]): SpecUnit[][] =>
    specs.map((_, index) => units.filter((unit) => unit.key.startsWith(`${index}:`)));
  const allFiles = (): Mapping[] => specs.flatMap((spec) => spec.mappings(spec.units(), true));
  const whole: Record<string, () => unknown> = {
    data: () => data,
    files: allFiles,
    filesSrc: () => [...new Set(allFiles().flatMap((mapping) => mapping.src ?? []))],
  };
  for (const key of ['files', 'filesSrc']) Object.defineProperty(current, key, { get: whole[key], configurable: true });

  /**
   * The plugin has the narrowed files as `this`. A banner or a function in its options that asks `grunt.task.current`
   * must get all of them, as it would plainly. The body of the user's own task cannot be told from such a function.
   */
  function showAllFiles(context: object): object {
    const isForOptions = (): boolean => (packageFolder(`/${meta?.filepath}`) ? isCalledByUser() : isCalledByTemplate());
    return new Proxy(context, {
      get(_context, key) {
        const get = typeof key === 'string' && Object.hasOwn(whole, key) && isForOptions() && whole[key];
        if (get && key !== 'data') result.hasShownAllFiles = true;
        return get ? get() : Reflect.get(context, key);
      },
    });
  }

  async function run(
    units?: readonly SpecUnit[],
    areAll = false,
    onUnit?: (unit: Unit | undefined) => void,
  ): Promise<void> {
    if (!units) return execute(grunt, step);
    const chosen = bySpec(units);
    const mappingsOf = (spec: FileSpec, at: number): Mapping[] => {
      const [own = [], mappings] = [
        chosen[at],
        areAll || chosen[at]?.length ? spec.mappings(chosen[at] ?? [], areAll) : [],
      ];
      return onUnit
        ? mappings.map((each, index) =>
            onSources(each, () => onUnit(own.length === mappings.length ? own[index] : undefined)),
          )
        : mappings;
    };
    const release = override(grunt.task, 'normalizeMultiTaskFiles', (fresh) => {
      release();
      const context = grunt.task.current;
      grunt.task.current = showAllFiles(context);
      if (areAll) return specs.flatMap(mappingsOf);
      let index = 0;
      context.data = reshape(grunt, fresh, target, () => {
        const [spec, own = []] = [specs[index], chosen[index++]];
        return own.length > 0 ? spec?.narrowedSrc(own) : undefined;
      });
      return specs.flatMap(mappingsOf);
    });
    try {
      await execute(grunt, step);
    } finally {
      release();
    }
  }

  const result: Target<SpecUnit> = {
    id: step.nameArgs,
    name,
    target,
    task: step.task,
    step,
    configPaths: [
      [name, 'options'],
      [name, target],
    ],
    code: meta?.filepath ? [loadedName(meta.filepath)] : [],
    definedIn: meta?.filepath,
    hasFiles:
      specs.length > 0 &&
      specs.every(
        ({ patterns }) =>
          patterns.length > 0 && patterns.every((pattern) => typeof pattern === 'string' && pattern !== ''),
      ),
    settings: () => [
      grunt.config.get([name, 'options']),
      isRecord(data) ? { ...data, src: [], dest: [], cwd: [], files: [] } : statOf(target)?.isDirectory() || target,
    ],
    search: { entries },
    ...specFinder(specs),
    unitsWriting: (files) => specs.flatMap((spec) => spec.unitsWriting(files)),
    unitsAbove: (file) => specs.flatMap((spec) => spec.unitsAbove(file)),
    run,
  };
  return result;
}
