/** What may be done with a target, as far as its config and the table of plugins say. It is worked out once, here. */
import { isOwnFile } from '../trace/modules/commonjs';
import type { Target } from '../units/types';
import { placeOf, type Declared } from './declared';
import { isPluginTask } from './plugins/lookup';
import type { Plugin } from './plugins/table';

export interface Policy {
  /** Why it runs without a look at the cache, if it does. A phrase that follows "as". */
  alwaysRuns: string | undefined;
  /** Its `src` names sources. A command's config is a command line, although Grunt reads that as `src` too. */
  hasUnits: boolean;
  onlyDeletes: boolean;
  /** It starts a Grunt for each task in a list, as grunt-concurrent does. Those Grunts decide what runs. */
  runsTasks: boolean;
  /** It runs the user's commands, or is their own task. Only they know whether it has side effects. */
  needsConsent: boolean;
  isUsersTask: boolean;
  /** The user has said that it reads nothing unseen beyond what is declared. */
  isComplete: boolean;
  /** The user has asked for it to be cached, so it has no purpose but its outputs. */
  isCachedOnRequest: boolean;
  /** Its plugin is in the table: it reads its sources each time, and writes the same whatever is in the way. */
  isProved: boolean;
  /** Some of its units may run without the others. */
  maySplit: boolean;
  /** Its sources import other files, so each unit runs alone to show which are whose. */
  hasImports: boolean;
  /** It keeps no imported file in memory from one run to the next. */
  rereadsImports: boolean;
  /** It may keep files or helper processes from one run to the next. A command's memory ends with its process. */
  hasMemory: boolean;
  /** What it prints may be its result. Of a known plugin or a bundled task, only the warnings matter. */
  repeatsAllPrints: boolean;
  /** It need not be seen to make files from others, to count as a build step. */
  isBuildStep: boolean;
}

function whyAlwaysRuns(target: Target, declared: Declared, plugin: Plugin | undefined): string | undefined {
  if (declared.cache === false) return `${placeOf(target.id)}.cache is false`;
  if (declared.cache === true || declared.complete) return undefined;
  if (plugin?.kind === 'cleaner') return 'it only deletes';
  // `shell:deploy` exists for its side effects, and so may any task of the user's that names no files.
  if (plugin?.kind === 'command' || plugin?.kind === 'list')
    return `it is a command; to skip it when nothing has changed, set ${placeOf(target.id)}.cache to true`;
  return isPluginTask(target) || target.hasFiles ? undefined : 'its config names no files';
}

export function policyOf(target: Target, declared: Declared, plugin: Plugin | undefined): Policy {
  const kind = plugin?.kind;
  const isCommand = kind === 'command' || kind === 'list';
  const isCachedOnRequest = declared.complete || declared.cache === true;
  const isProved = plugin !== undefined && !isCommand;
  return {
    alwaysRuns: whyAlwaysRuns(target, declared, plugin),
    hasUnits: target.hasFiles && !isCommand,
    onlyDeletes: kind === 'cleaner',
    runsTasks: kind === 'list' && declared.cache === undefined && !declared.complete,
    needsConsent:
      (kind === 'command' || (!isPluginTask(target) && !target.hasFiles)) &&
      declared.cache === undefined &&
      !declared.complete,
    isUsersTask: !isPluginTask(target),
    isComplete: declared.complete,
    isCachedOnRequest,
    isProved,
    maySplit: declared.complete || kind === 'each' || kind === 'imports',
    hasImports: kind === 'imports',
    rereadsImports: kind === 'imports' || kind === 'whole',
    hasMemory: !isCommand,
    repeatsAllPrints: !isProved && !isOwnFile(target.code[0] ?? ''),
    isBuildStep: isCachedOnRequest || kind === 'whole' || (isProved && target.hasFiles),
  };
}
