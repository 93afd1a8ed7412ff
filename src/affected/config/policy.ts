/** What may be done with a target, as far as its config and the table of plugins say. It is worked out once, here. */
import path from 'node:path';
import { Root } from '../../files/root';
import type { Internals } from '../../grunt/internals';
import { because, type Reason } from '../../text/reasons';
import { isOwnFile } from '../../trace/modules/commonjs';
import type { Target } from '../../units/types';
import { isPluginTask, pluginOf } from '../plugins/lookup';
import type { Plugin } from '../plugins/table';
import { declaredFor, placeOf, type Declared } from './declared';

export interface Policy {
  /** Its `src` names sources. A command's config is a command line, although Grunt reads that as `src` too. */
  hasUnits: boolean;
  /** Why it runs without a look at the cache, if it does. */
  alwaysRuns: Reason | undefined;
  onlyDeletes: boolean;
  /** It runs other Grunt tasks, each of which is planned in a process of its own. */
  isList: boolean;
  runsCommands: boolean;
  /** No installed plugin defines it. */
  isUsersTask: boolean;
  isBundled: boolean;
  /** The twin test has shown that it reads its sources each time, and writes the same whatever is in the way. */
  isKnown: boolean;
  /** Its files are tests, which run in one process. */
  runsTests: boolean;
  /** The table of plugins says that no unit depends on another. */
  hasIndependentUnits: boolean;
  /** Its sources pull in other files. */
  hasImports: boolean;
  /** A file that is none of its sources may be imported by one, or be loaded by a test. */
  readsBeyondSources: boolean;
  /** It keeps none of those files in memory from one run to the next. */
  rereadsImports: boolean;
  /** The user has set `cache` or `complete`, so it may be skipped although it asks for the time or writes elsewhere. */
  existsForOutputs: boolean;
  /** The user has said that it reads nothing unseen, and that no unit depends on another. */
  isComplete: boolean;
  /** `shell:deploy` exists for its side effects, and so may any task of the user's. Only a trace can show that it has none. */
  mayHaveSideEffects: boolean;
  /** What it prints may be its result. Of a known plugin or a bundled task, only the findings matter. */
  repeatsAllPrints: boolean;
  /** What a run without sources must be seen to do, before it is taken for work that a cache can spare. */
  mustBeSeenTo: 'start a program' | 'read the project' | 'make files' | undefined;
}

/** All that is known about a target before any file is looked at. It is plain data, with no way to reach Grunt. */
export interface Profile {
  id: string;
  root: Root;
  declared: Declared;
  /** Its plugin's row in the table, if it has one. */
  plugin: Plugin | undefined;
  policy: Policy;
}

const WORK_OF_KIND: Partial<Record<string, Policy['mustBeSeenTo']>> = {
  command: 'start a program',
  own: 'read the project',
};

function originOf(target: Target): 'plugin' | 'bundled' | 'own' {
  if (isPluginTask(target)) return 'plugin';
  return isOwnFile(target.code[0] ?? '') ? 'bundled' : 'own';
}

function policyOf(target: Target, { cache, complete }: Declared, plugin: Plugin | undefined): Policy {
  const existsForOutputs = complete || cache === true;

  // With config of its own, a list is one command, and its tasks are not planned one by one.
  const kind =
    plugin?.kind === 'list' && (complete || cache !== undefined) ? 'command' : (plugin?.kind ?? originOf(target));
  const is = (...kinds: (typeof kind)[]): boolean => kinds.includes(kind);
  const isKnown = is('each', 'imports', 'whole', 'cleaner');
  const hasUnits = target.hasFiles && !is('command', 'list');
  const work = WORK_OF_KIND[kind] ?? 'make files';
  const runsTests = plugin?.runsTests === true || (is('bundled') && path.parse(target.code[0] ?? '').name === 'mocha');
  const onlyDeletes = is('cleaner') && !existsForOutputs ? because('only-deletes') : undefined;
  return {
    hasUnits,
    alwaysRuns: cache === false ? because('cache-off', placeOf(target.id)) : onlyDeletes,
    onlyDeletes: is('cleaner'),
    isList: is('list'),
    runsCommands: is('command'),
    isUsersTask: is('own', 'bundled'),
    isBundled: is('bundled'),
    isKnown,
    hasIndependentUnits: is('each', 'imports'),
    hasImports: is('imports'),
    runsTests,
    readsBeyondSources: is('imports', 'whole') || runsTests,
    rereadsImports: is('imports', 'whole'),
    existsForOutputs,
    isComplete: complete,
    mayHaveSideEffects: !existsForOutputs && is('own', 'command'),
    repeatsAllPrints: !isKnown && !is('bundled'),
    mustBeSeenTo: existsForOutputs || is('whole') || ((isKnown || is('bundled')) && hasUnits) ? undefined : work,
  };
}

export function profileOf(grunt: Internals, target: Target): Profile {
  const [declared, plugin] = [declaredFor(grunt, target), pluginOf(target)];
  return { id: target.id, root: new Root(), declared, plugin, policy: policyOf(target, declared, plugin) };
}
