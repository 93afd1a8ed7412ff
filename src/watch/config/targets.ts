/** Reads the `watch` config. Listeners and tasks may rewrite it, so it is read again for each run. */
import path from 'node:path';
import type { Internals } from '../../grunt/internals';
import { MATCHER_OPTIONS, type MatchOptions } from '../../files/patterns';
import { isRecord } from '../../spec/contract';
import { didYouMean } from '../../text/suggest';
import { choices, showValue } from '../../text/words';
import type { ChangeKind, LiveReloadOptions, WatchOptions } from '../types';
import { checkOptions } from './options';

/** What grunt-contrib-watch tells listeners for the form without targets. */
export const DEFAULT_TARGET = '_$_default_$_';
const DEFAULT_POLL_MS = 100;

export interface Target {
  name: string;
  configPath: string[];
  patterns: string[];
  /** `files` before its templates are expanded. */
  written: string;
  match: MatchOptions & { cwd: string };
  /** The polling interval, where it polls. */
  poll: number | undefined;
  events: ChangeKind[];
  eventFolder: string;
  spawnFolder: string | undefined;
  livereload: LiveReloadOptions | undefined;
  /** The task's options, with the target's over them. */
  options: WatchOptions;
}

export function placeOf({ configPath }: Pick<Target, 'configPath'>): string {
  return configPath.join('.');
}

function eventsOf({ event = 'all' }: WatchOptions): ChangeKind[] {
  const names: string[] = [event].flat();
  // A rename arrives as a deletion and an addition.
  return (['added', 'changed', 'deleted'] as const).filter(
    (kind) => names.includes(kind) || names.includes('all') || (kind === 'added' && names.includes('renamed')),
  );
}

/** Docker set-ups ask every tool to poll through chokidar's variables. As in chokidar, they overrule the config. */
function pollOf({ poll, interval, mode }: WatchOptions & { mode?: unknown }): number | undefined {
  const { CHOKIDAR_USEPOLLING = '', CHOKIDAR_INTERVAL } = process.env;
  const isAsked = !['', 'false', '0'].includes(CHOKIDAR_USEPOLLING.toLowerCase());
  if (!isAsked && !(poll ?? mode === 'poll')) return undefined;
  const configured = typeof poll === 'boolean' || poll === undefined ? interval : poll;
  return Number(CHOKIDAR_INTERVAL) > 0 ? Number(CHOKIDAR_INTERVAL) : Number(configured ?? DEFAULT_POLL_MS);
}

function livereloadOf({ livereload }: WatchOptions): LiveReloadOptions | undefined {
  if (!livereload) return undefined;
  return typeof livereload === 'object' ? livereload : livereload === true ? {} : { port: livereload };
}

function optionsAt(grunt: Internals, configPath: string[]): WatchOptions {
  const options = checkOptions(grunt.config.get([...configPath, 'options']), `${configPath.join('.')}.options`);
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined && value !== null));
}

function readTarget(grunt: Internals, name: string, configPath: string[], shared: WatchOptions): Target {
  const files = grunt.config.get([...configPath, 'files']);
  const patterns = ([files] as unknown[]).flat(Infinity).map((pattern) => {
    if (typeof pattern === 'string') return pattern;
    throw new Error(
      `${configPath.join('.')}.files must be a pattern or a list of patterns, such as "src/**/*.js", but it ${pattern === files ? 'was' : 'held'} ${showValue(pattern)}.`,
    );
  });
  const options = { ...shared, ...optionsAt(grunt, configPath) };
  const cwd = typeof options.cwd === 'string' ? { files: options.cwd, spawn: options.cwd } : (options.cwd ?? {});
  return {
    name,
    configPath,
    patterns,
    written: JSON.stringify(grunt.config.getRaw([...configPath, 'files'])),
    match: {
      ...Object.fromEntries(MATCHER_OPTIONS.map((key) => [key, options[key] === true])),
      cwd: path.resolve(cwd.files ?? ''),
    },
    poll: pollOf(options),
    events: eventsOf(options),
    eventFolder: path.resolve(cwd.event ?? ''),
    spawnFolder: cwd.spawn === undefined ? undefined : path.resolve(cwd.spawn),
    livereload: livereloadOf(options),
    options,
  };
}

/** `chosen` are the names from the command line; none means all. Throws for config that cannot work. */
export function readTargets(grunt: Internals, task: string, chosen: readonly string[]): Target[] {
  const config = grunt.config.getRaw([task]);
  const example = `Add one, such as ${task}: { scripts: { files: "src/**/*.js", tasks: "build" } }.`;
  const section = typeof config === 'string' ? grunt.config.get([task]) : config;
  if (!isRecord(section)) throw new Error(`The Gruntfile has no "${task}" config. ${example}`);
  // A section that is one template cannot be read by path.
  if (section !== config) grunt.config.set([task], section);
  for (const [key, value] of Object.entries(section)) {
    if (typeof value === 'string' && !['files', 'tasks'].includes(key) && isRecord(grunt.config.process(value)))
      section[key] = grunt.config.process(value);
  }

  const isTarget = (key: string): boolean =>
    isRecord(section[key]) && key !== 'options' && (key !== 'tasks' || 'files' in section[key]);
  const named = Object.keys(section).filter(isTarget);
  const unknown = chosen.find((name) => !named.includes(name));
  if (unknown !== undefined) {
    const remedy = named.length > 0 ? `Use ${choices(named)}.${didYouMean(unknown, named)}` : `Run it as "${task}".`;
    throw new Error(`${task} has no target "${unknown}". ${remedy}`);
  }
  const shared = optionsAt(grunt, [task]);
  const targets = (chosen.length > 0 ? [...new Set(chosen)] : named).map((name) =>
    readTarget(grunt, name, [task, name], shared),
  );
  if (chosen.length === 0 && 'files' in section && !isTarget('files'))
    targets.push(readTarget(grunt, DEFAULT_TARGET, [task], shared));
  if (targets.length === 0) throw new Error(`${task} has no target with "files". ${example}`);
  return targets;
}
