/** A target of an ordinary multi-task. Narrowing it never edits the config: it swaps what the task is handed. */
import { isRecord } from '../spec/contract';
import { isFile } from '../spec/deglob';
import { override } from '../trace/override';
import { statOf } from '../files/stamp';
import type { SpecUnit } from './file-spec';
import { loadedName } from '../grunt/gruntfile';
import type { Internals, Mapping } from '../grunt/internals';
import { execute, type ReadyStep } from '../grunt/queue';
import { specFinder, specsOf } from './search';
import type { Target } from './types';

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
    return visit({ src: data as string[], dest }, /[./]/.test(dest) || isFile(dest));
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

export function multiTarget(grunt: Internals, step: ReadyStep, target: string): Target<SpecUnit> {
  const { name, meta } = step.task;
  const data = grunt.config.get([name, target]);
  const entries: [Mapping, boolean][] = [];
  reshape(grunt, data, target, (entry, hasOutput) => void entries.push([entry, hasOutput]));
  const specs = specsOf(grunt, entries);

  async function run(units?: readonly SpecUnit[], areAll = false): Promise<void> {
    if (!units) return execute(grunt, step);
    // By position, because the units may come from an earlier look at the same config.
    const shares = specs.map((_, index) => units.filter((unit) => unit.key.startsWith(`${index}:`)));
    const release = override(grunt.task, 'normalizeMultiTaskFiles', (fresh) => {
      release();
      if (areAll) return specs.flatMap((spec, at) => spec.mappings(shares[at] ?? [], true));
      let index = 0;
      grunt.task.current.data = reshape(grunt, fresh, target, () => {
        const [spec, share = []] = [specs[index], shares[index++]];
        return share.length > 0 ? spec?.narrowedSrc(share) : undefined;
      });
      return specs.flatMap((spec, at) => (shares[at]?.length ? spec.mappings(shares[at], false) : []));
    });
    try {
      await execute(grunt, step);
    } finally {
      release();
    }
  }

  return {
    id: step.nameArgs,
    name,
    target,
    configPaths: [
      [name, 'options'],
      [name, target],
    ],
    code: meta?.filepath ? [loadedName(meta.filepath)] : [],
    definedIn: meta?.filepath,
    hasFiles:
      specs.length > 0 &&
      specs.every(({ patterns }) => patterns.length > 0 && patterns.every((pattern) => typeof pattern === 'string')),
    settings: [
      grunt.config.get([name, 'options']),
      isRecord(data) ? { ...data, src: [], dest: [], cwd: [], files: [] } : statOf(target)?.isDirectory() || target,
    ],
    search: { entries },
    ...specFinder(specs),
    run,
  };
}
