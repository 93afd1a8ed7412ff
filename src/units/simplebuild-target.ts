/** A Simplebuild task, or one of its targets. Each of its `files` is a unit. */
import path from 'node:path';
import { isRecord } from '../simplebuild/contract';
import { deglobSync } from '../simplebuild/deglob';
import { NARROWED } from '../simplebuild/narrowing';
import { FOLDER_RULE, type FolderRule } from '../simplebuild/sources';
import { escapePattern, packageFolder } from '../files/paths';
import { override, releaseAll } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { loadedName } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { execute, type ReadyStep } from '../grunt/queue';
import { globFinder } from './search';
import { configPathsOf, optionsOf, type Registration } from '../grunt/simplebuild-task';
import type { Target } from './types';

/** Published modules expand `files` with the `simplebuild` package, which would read `[id].js` as a pattern. */
function keepNamesLiteral(names: string[]): () => void {
  if (names.every((name) => escapePattern(name) === name)) return () => {};
  const libraries = Object.entries(require.cache)
    .filter(([file]) => path.basename(packageFolder(file) ?? '') === 'simplebuild')
    .map(([, module]) => module?.exports as { deglobSync?: unknown })
    .filter((exports) => typeof exports.deglobSync === 'function');
  return releaseAll(libraries.map((library) => override(library, 'deglobSync', deglobSync)));
}

export function simplebuildTarget(grunt: Internals, step: ReadyStep, registration: Registration): Target {
  const { name, meta } = step.task;
  const target = step.args[0] || undefined;
  const options = optionsOf(grunt, name, target);
  const given: unknown[] = isRecord(options) && options.files !== undefined ? [options.files].flat(Infinity) : [];
  const globs = given.filter((glob) => typeof glob === 'string');
  // A mapper does not keep the rule, so it is taken from the function as its module has it.
  const folders = (registration.identity as { [FOLDER_RULE]?: FolderRule } | undefined)?.[FOLDER_RULE];
  const finder = globFinder(grunt, globs, folders);
  const entry = registration.file ?? meta?.filepath;

  return {
    id: step.nameArgs,
    name,
    target,
    task: step.task,
    step,
    configPaths: configPathsOf(grunt, name, target),
    code: entry ? [loadedName(entry)] : [],
    definedIn: entry,
    hasFiles: globs.length > 0 && globs.length === given.length,
    settings: () => ({ ...(options as object), files: [] }),
    search: { globs, ...(folders && { folders }) },
    unitsWriting: () => [],
    unitsAbove: () => [],
    ...finder,
    async run(chosen) {
      const names = chosen?.flatMap((unit) => unit.names);
      const isWhole = (): boolean => untraced(finder.units).length <= (names?.length ?? 0);
      const narrowed = names && { files: names, [NARROWED]: { globs, isWhole } };
      const release = releaseAll([override(registration, 'narrowed', narrowed), keepNamesLiteral(names ?? [])]);
      try {
        await execute(grunt, step);
      } finally {
        release();
      }
    },
  };
}
