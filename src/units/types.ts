/** A task's work, split as finely as its config allows. */
import fs from 'node:fs';
import path from 'node:path';
import type { Mapping, Task } from '../grunt/internals';
import type { ReadyStep } from '../grunt/queue';
import type { FolderRule } from '../simplebuild/sources';

/** One output with all its sources, or one source where there is no output. */
export interface Unit {
  /** Tells it from the task's other units, from run to run. */
  key: string;
  /** The sources as the task is given them. */
  names: string[];
  /** The sources as absolute paths. */
  sources: string[];
  /** The destination as an absolute path. */
  output: string | undefined;
  /** Where the destination is a folder, that folder. Only the task knows what the output in it is called. */
  folder?: string;
}

/** Where the unit's output is. In a folder, grunt-contrib-copy keeps a source's path, and others keep only its name. */
export function placesOfOutput({ output, folder, names }: Unit): string[] {
  if (folder === undefined) return output === undefined ? [] : [output];
  return [...new Set(names.flatMap((name) => [path.join(folder, name), path.join(folder, path.basename(name))]))];
}

const sourceSets = new WeakMap<Unit, Set<string>>();

export function hasSource(unit: Unit | undefined, file: string): boolean {
  if (!unit || unit.sources.length < 2) return unit?.sources[0] === file;
  if (!sourceSets.has(unit)) sourceSets.set(unit, new Set(unit.sources));
  return sourceSets.get(unit)?.has(file) === true;
}

/** The part of a target's config that says what its units are. */
export type Search = { globs: string[]; folders?: FolderRule } | { entries: [entry: Mapping, hasOutput: boolean][] };

export interface Finder<Kind extends Unit = Unit> {
  units(): Kind[];
  /** The units that have, or had, one of `files` as a source. It does not search the project where it can tell without. */
  unitsOf(files: readonly string[]): Kind[];
}

/** One target of a multi-task or of a Simplebuild task: the smallest thing that Grunt can be asked to run. */
export interface Target<Kind extends Unit = Unit> extends Finder<Kind> {
  /** As it is typed, such as `less:site`. */
  id: string;
  name: string;
  target: string | undefined;
  task: Task;
  step: ReadyStep;
  /** The config paths that it is given. */
  configPaths: string[][];
  /** The modules that define it. */
  code: string[];
  /** The file that registered it, as it was named: a linked plugin is still below `node_modules`. */
  definedIn: string | undefined;
  /** Whether its config names sources at all. */
  hasFiles: boolean;
  /** Values from its config that may name an output which is no unit's. */
  settings(): unknown;
  /** Set once a template or a function in its options has asked for the list of all its files. */
  hasShownAllFiles?: boolean;
  search: Search;
  /** The units whose output is one of `files`. */
  unitsWriting(files: readonly string[]): Kind[];
  /** The units that have a folder above `file` as a source, as in `jshint: { all: ['src/'] }`. */
  unitsAbove(file: string): Kind[];
  /** Runs the given units, or the whole target just as Grunt would. `areAll` lets the task see its config unchanged. `onUnit` hears it take up a unit. */
  run(units?: readonly Kind[], areAll?: boolean, onUnit?: (unit: Unit | undefined) => void): Promise<void>;
}

/** Whether a link lies on the way to `file`. Glob follows only some links, so matching the name is not enough then. */
export function isBehindLink(file: string): boolean {
  try {
    return fs.realpathSync.native(file) !== file;
  } catch {
    return false;
  }
}
