/** Finds a target's plugin in the table of traits. */
import { packageFolder } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import { isRecord } from '../../spec/contract';
import { manifestAbove } from '../../spec/project';
import { isOwnFile } from '../../trace/modules/commonjs';
import type { Target } from '../../units/types';
import { TRAITS, type Options, type ToolTraits } from './table';

/** Whether an installed package defines the task, and not the user. */
export function isPluginTask({ definedIn, code: [file] }: Target): boolean {
  return definedIn !== undefined && packageFolder(`/${definedIn}`) !== undefined && !isOwnFile(file ?? '');
}

export function traitsOf(target: Target): ToolTraits | undefined {
  const { name, version } = (isPluginTask(target) && manifestAbove(target.code[0] ?? '')) || {};
  const traits = typeof name === 'string' && Object.hasOwn(TRAITS, name) ? TRAITS[name] : undefined;
  return traits?.version === undefined || String(version).startsWith(`${traits.version}.`) ? traits : undefined;
}

export function hasIndependentUnits(traits: ToolTraits | undefined): boolean {
  return traits?.kind === 'each' || traits?.kind === 'imports';
}

/** A multi-task's `this.options()`, without the plugin's defaults. */
export function optionsOf(grunt: Internals, { name, target = '' }: Target): Options {
  const layers = [grunt.config.get([name, 'options']), grunt.config.get([name, target, 'options'])];
  return Object.assign({}, ...layers.filter(isRecord));
}
