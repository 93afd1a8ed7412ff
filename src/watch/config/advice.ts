/** Mistakes that do not stop the watch, but that its user should hear of at the start. */
import path from 'node:path';
import { withSlashes } from '../../files/system';
import type { Internals } from '../../grunt/internals';
import type { PatternSet } from '../../files/patterns';
import { findStep, loadsTasksOnDemand, unknownTask } from '../../grunt/queue';
import { isRecord } from '../../simplebuild/contract';
import { relativeName } from '../../files/paths';
import { didYouMean } from '../../text/suggest';
import { statOf } from '../../files/stamp';
import type { FileSearch } from './files';
import { doubtsAbout, OPTION_NAMES } from './options';
import { placeOf, type Target } from './targets';
import { readTasks } from './work';

const TARGET_KEYS = ['files', 'tasks', 'options'];

function strayKeys(section: unknown, place: string): string[] {
  return Object.entries(isRecord(section) ? section : {}).flatMap(([key, value]) => {
    if (TARGET_KEYS.includes(key) || (isRecord(value) && ('files' in value || 'tasks' in value))) return [];
    if (OPTION_NAMES.includes(key)) return `${place}.${key} has no effect there. Move it to ${place}.options.${key}.`;
    const suggestion = didYouMean(key, TARGET_KEYS);
    return suggestion ? `${place}.${key} is not known.${suggestion}` : [];
  });
}

function unknownTasks(grunt: Internals, target: Target): string[] {
  const tasks = readTasks(grunt, target);
  // Another folder may have another Gruntfile.
  if (typeof tasks === 'function' || target.spawnFolder || loadsTasksOnDemand()) return [];
  const names = tasks.map((item) => (typeof item === 'string' ? item : item.task));
  return names.some((name) => name.startsWith('-'))
    ? []
    : names
        .map((name) => name.replace(/^affected:/, ''))
        .filter((name) => !findStep(grunt, name))
        .map((name) => `${placeOf(target)}.tasks: ${unknownTask(grunt, name)}`);
}

/** Throws for a `tasks` that cannot work. */
export function adviseOnConfig(grunt: Internals, task: string, targets: Target[]): string[] {
  const paths = [[task], ...targets.map((target) => target.configPath)];
  return [
    ...new Set([
      ...paths.flatMap((at) => [
        ...doubtsAbout(grunt.config.get([...at, 'options']), `${at.join('.')}.options`),
        ...strayKeys(grunt.config.getRaw(at), at.join('.')),
      ]),
      ...targets.flatMap((target) => unknownTasks(grunt, target)),
    ]),
  ];
}

function adviseOnPattern(target: Target, search: FileSearch, pattern: string): string {
  const start = `${placeOf(target)}.files: "${pattern}"`;
  if (/\\[\w*.]/.test(withSlashes(pattern)))
    return `${start} is written with "\\", which escapes in a pattern. Use "${pattern.replaceAll('\\', '/')}", on Windows too.`;
  if (statOf(path.resolve(search.match.cwd, pattern))?.isDirectory())
    return `${start} is a folder. Use "${path.posix.join(pattern, '**/*')}" for the files in it.`;
  return `${start} matches no file yet.`;
}

export function adviseOnFiles(
  target: Target,
  search: FileSearch,
  patterns: PatternSet,
  files: Iterable<string>,
  folders: Iterable<string>,
): string[] {
  const suspect = new Set([
    ...patterns.unmatched(files),
    ...search.patterns.filter((pattern) => /^!.*\\[\w*]/.test(withSlashes(pattern))),
  ]);
  const advice = [...suspect].map((pattern) => adviseOnPattern(target, search, pattern));
  const isMeant = search.patterns.some((pattern) => !pattern.startsWith('!') && pattern.includes('node_modules'));
  const packages = isMeant
    ? undefined
    : [...folders].find(
        (folder) => path.basename(folder) === 'node_modules' && patterns.reaches(path.join(folder, 'any')),
      );
  if (packages)
    advice.push(
      `${placeOf(target)}.files takes in ${relativeName(packages)}, which is slow. Add "!**/node_modules/**".`,
    );
  return advice;
}
