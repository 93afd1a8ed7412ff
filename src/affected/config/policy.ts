/** What may be done with a target, as far as its config and the table of plugins say. It is worked out once, here. */
import { Root } from '../../files/root';
import type { Internals } from '../../grunt/internals';
import { isOwnFile } from '../../trace/modules/commonjs';
import type { Target } from '../../units/types';
import { isPluginTask, pluginOf } from '../plugins/lookup';
import type { Plugin } from '../plugins/table';
import { declaredFor, placeOf, type Declared } from './declared';

export interface Policy {
  /** Its kind in the table of plugins. Without a row there, it is some `plugin`, a `bundled` task or the user's `own`. */
  kind: Plugin['kind'] | 'plugin' | 'bundled' | 'own';
  /** What the user has said: that it exists only for its outputs (`cache`), or also that it reads nothing unseen. */
  consent: 'none' | 'cache' | 'complete';
  /** Its `src` names sources. A command's config is a command line, although Grunt reads that as `src` too. */
  hasUnits: boolean;
  /** Why it runs without a look at the cache, if it does. A phrase that follows "as". */
  alwaysRuns: string | undefined;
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

/** The twin test has shown that it reads its sources each time, and writes the same whatever is in the way. */
export const isKnown = ({ kind }: Policy): boolean => ['each', 'imports', 'whole', 'cleaner'].includes(kind);

/** No installed plugin defines it. */
export const isUsersTask = ({ kind }: Policy): boolean => kind === 'own' || kind === 'bundled';

/** What it prints may be its result. Of a known plugin or a bundled task, only the warnings matter. */
export const repeatsAllPrints = (policy: Policy): boolean => !isKnown(policy) && policy.kind !== 'bundled';

/** `shell:deploy` exists for its side effects, and so may any task of the user's. Only its trace can show that it has none. */
export const isOnTrial = ({ kind, consent }: Policy): boolean =>
  consent === 'none' && (kind === 'own' || kind === 'command');

function policyOf(target: Target, { cache, complete }: Declared, plugin: Plugin | undefined): Policy {
  const consent = complete ? 'complete' : cache ? 'cache' : 'none';
  const origin = isPluginTask(target) ? 'plugin' : isOwnFile(target.code[0] ?? '') ? 'bundled' : 'own';
  // With config of its own, a list is one command, and its tasks are not planned one by one.
  const kind = plugin?.kind === 'list' && (complete || cache !== undefined) ? 'command' : (plugin?.kind ?? origin);
  const alwaysRuns =
    cache === false
      ? `${placeOf(target.id)}.cache is false`
      : kind === 'cleaner' && consent === 'none'
        ? 'it only deletes'
        : undefined;
  return {
    kind,
    consent,
    hasUnits: target.hasFiles && kind !== 'command' && kind !== 'list',
    alwaysRuns,
  };
}

export function profileOf(grunt: Internals, target: Target): Profile {
  const [declared, plugin] = [declaredFor(grunt, target), pluginOf(target)];
  return { id: target.id, root: new Root(), declared, plugin, policy: policyOf(target, declared, plugin) };
}
