/** All that is known about a target before any file is looked at. */
import { Root } from '../files/root';
import { gruntfileOf } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import type { Target } from '../units/types';
import { addressOf, type RecordAddress } from './address';
import type { Remote } from './cache/remote/remote';
import { declaredFor, type Declared } from './declared';
import type { Options } from './options';
import { pluginOf } from './plugins/lookup';
import type { Plugin } from './plugins/table';
import { policyOf, type Policy } from './policy';
import type { Emit } from './report/events';
import type { LastingSteps } from './usage/lasting';
import type { BuildObserver } from './whole/observer';

/** What the targets of one `affected:` run have in common. */
export interface BuildContext {
  grunt: Internals;
  options: Options;
  emit: Emit;
  remote: Remote | undefined;
  /** Set where the command records the whole build. */
  observer: BuildObserver | undefined;
  /** Set where a watch follows the build. */
  lasting: LastingSteps | undefined;
}

export interface TargetContext extends BuildContext {
  target: Target;
  root: Root;
  declared: Declared;
  /** Its plugin's row in the table, if it has one. */
  plugin: Plugin | undefined;
  policy: Policy;
  address: RecordAddress;
  /** Tells the user something about this target. */
  say(text: string): void;
}

export function contextOf(build: BuildContext, target: Target): TargetContext {
  const { grunt, options, emit } = build;
  const [declared, plugin] = [declaredFor(grunt, target), pluginOf(target)];
  return {
    ...build,
    target,
    root: new Root(),
    declared,
    plugin,
    policy: policyOf(target, declared, plugin),
    address: addressOf(gruntfileOf(grunt) ?? '', options.cacheDir, target.id),
    say: (text) => emit({ kind: 'message', id: target.id, text }),
  };
}

export function hasOtherTargets({ grunt, target }: Pick<TargetContext, 'grunt' | 'target'>): boolean {
  return Object.keys(grunt.config.getRaw([target.name]) ?? {}).filter((key) => key !== 'options').length > 1;
}
