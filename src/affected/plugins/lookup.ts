/** Finds a target's plugin in the table. */
import { packageFolder } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import { isRecord } from '../../simplebuild/contract';
import { manifestAbove } from '../../simplebuild/project';
import { isOwnFile } from '../../trace/modules/commonjs';
import type { Target } from '../../units/types';
import { PLUGINS, type Plugin, type TaskOptions } from './table';

/** Whether an installed package defines the task, and not the user. */
export function isPluginTask({ definedIn, code: [file] }: Target): boolean {
  return definedIn !== undefined && packageFolder(`/${definedIn}`) !== undefined && !isOwnFile(file ?? '');
}

/** A release line is a major version, or a minor one below 1. */
export function lineOf(version: string): string | undefined {
  return /^(?:0\.)?\d+/.exec(version)?.[0];
}

/** `0.9-0.11 2` stands for 0.9, 0.10, 0.11 and 2. */
export function linesIn(ranges: string): string[] {
  return ranges.split(' ').flatMap((range) => {
    const prefix = range.startsWith('0.') ? '0.' : '';
    const [first = 0, last = first] = range.split('-').map((line) => Number(line.slice(prefix.length)));
    return Array.from({ length: last - first + 1 }, (_, index) => `${prefix}${first + index}`);
  });
}

/** Returns undefined for a release line that the table does not list, as that may have options that we have not read. */
export function pluginOf(target: Target): Plugin | undefined {
  const { name, version } = (isPluginTask(target) && manifestAbove(target.code[0] ?? '')) || {};
  const plugin = typeof name === 'string' && Object.hasOwn(PLUGINS, name) ? PLUGINS[name] : undefined;
  return !plugin?.lines || linesIn(plugin.lines).includes(lineOf(String(version)) ?? '') ? plugin : undefined;
}

/** A multi-task's `this.options()`, without the plugin's defaults. */
export function optionsOf(grunt: Internals, { name, target = '' }: Target): TaskOptions {
  const layers = [grunt.config.get([name, 'options']), grunt.config.get([name, target, 'options'])];
  return Object.assign({}, ...layers.filter(isRecord));
}
