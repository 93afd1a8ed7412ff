/** Reads the `watch` config. Listeners and tasks may rewrite it, so it is read again for each run. */
import path from 'node:path';
import type { Internals } from '../../grunt/internals';
import { MATCHER_OPTIONS } from '../../files/patterns';
import { isRecord } from '../../simplebuild/contract';
import { didYouMean } from '../../text/suggest';
import { choices } from '../../text/words';
import type { ChangeKind, LiveReloadOptions, WatchOptions } from '../types';
import { readFiles, type FileSearch } from './files';
import { checkOptions } from './options';

/** What grunt-contrib-watch tells listeners for the form without targets. */
export const DEFAULT_TARGET = '_$_default_$_';
/** Among the chosen names, it stands for every configured target. */
export const ALL_TARGETS = '*';
const AFFECTED = 'affected';
const DEFAULT_POLL_MS = 100;

export interface Target {
  name: string;
  configPath: string[];
  /** Its `tasks`, where the command line gives them. */
  givenTasks?: string[];
  searches: FileSearch[];
  /** It has no `files`, and watches what its `affected:` tasks read. */
  followsBuild: boolean;
  /** Its run has been moved to a fresh process, as the watch's own holds something old. That may be a variable from `.env`. */
  isMoved?: boolean;
  /** `files` before its templates are expanded. */
  written: string | undefined;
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
  if (typeof livereload === 'object') return livereload;
  return livereload === true ? {} : { port: livereload };
}

function optionsAt(grunt: Internals, configPath: string[]): WatchOptions {
  const options = checkOptions(grunt.config.get([...configPath, 'options']), `${configPath.join('.')}.options`);
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined && value !== null));
}

function hasAffectedTask(tasks: unknown): boolean {
  return ([tasks] as unknown[])
    .flat(Infinity)
    .some((name) => typeof name === 'string' && name.startsWith(`${AFFECTED}:`));
}

function readTarget(
  grunt: Internals,
  name: string,
  configPath: string[],
  shared: WatchOptions,
  givenTasks?: string[],
): Target {
  const files = givenTasks ? undefined : grunt.config.get([...configPath, 'files']);
  const followsBuild = files === undefined && hasAffectedTask(givenTasks ?? grunt.config.get([...configPath, 'tasks']));
  // Only a build shows what there is to watch.
  const options = { ...shared, ...optionsAt(grunt, configPath), ...(followsBuild && { atBegin: true }) };
  const cwd = typeof options.cwd === 'string' ? { files: options.cwd, spawn: options.cwd } : (options.cwd ?? {});
  const match = {
    ...Object.fromEntries(MATCHER_OPTIONS.map((key) => [key, options[key] === true])),
    cwd: path.resolve(cwd.files ?? ''),
  };
  return {
    name,
    configPath,
    givenTasks,
    searches: followsBuild ? [] : readFiles(grunt, files, `${configPath.join('.')}.files`, match),
    followsBuild,
    written: JSON.stringify(grunt.config.getRaw([...configPath, 'files'])),
    poll: pollOf(options),
    events: eventsOf(options),
    eventFolder: path.resolve(cwd.event ?? ''),
    spawnFolder: cwd.spawn === undefined ? undefined : path.resolve(cwd.spawn),
    livereload: livereloadOf(options),
    options,
  };
}

/** The names that the arguments of one `watch:...` choose. A configured target called `affected` keeps its meaning. */
export function namesChosenBy(grunt: Internals, task: string, args: string[]): string[] {
  if (args.length === 0) return [ALL_TARGETS];
  if (args[0] !== AFFECTED || grunt.config.getRaw([task, AFFECTED]) !== undefined) return args;
  if (args.length === 1) throw new Error(`Name a task to watch, as in "grunt ${task}:${AFFECTED}:build".`);
  return [args.map((arg) => arg.replaceAll(':', '\\:')).join(':')];
}

/** The configured targets that these `watch` steps would have watched. */
export function targetsOfSteps(grunt: Internals, watches: string[][]): Target[] {
  return watches.flatMap(([task = '', ...args]) =>
    grunt.config.getRaw([task]) === undefined || args[0] === AFFECTED
      ? []
      : readConfigured(grunt, task, args.length > 0 ? args : [ALL_TARGETS], true),
  );
}

/** Throws for config that cannot work. `watches` are the `watch` steps whose place a followed build takes. */
export function readTargets(
  grunt: Internals,
  task: string,
  chosen: readonly string[],
  watches: string[][] = [],
): Target[] {
  const builds = [...new Set(chosen.filter(hasAffectedTask))];
  const others = chosen.filter((name) => !builds.includes(name));
  const configured = others.length > 0 ? readConfigured(grunt, task, others) : [];
  if (builds.length === 0) return configured;
  const replaced = targetsOfSteps(grunt, watches);
  const { livereload, livereloadOnError } = replaced.find((target) => target.livereload)?.options ?? {};
  // A target with no tasks is there to reload the browser for files that need no build, such as pages.
  const reloading = replaced.filter(
    ({ name, configPath }) =>
      !others.includes(name) && [grunt.config.getRaw([...configPath, 'tasks']) ?? []].flat().length === 0,
  );
  // One task may undo what another has made, so together they are one build.
  const build = readTarget(grunt, builds.join(' '), [watches[0]?.[0] ?? task], {}, builds);
  return [
    ...configured,
    livereload
      ? { ...build, livereload: livereloadOf({ livereload }), options: { livereloadOnError, ...build.options } }
      : build,
    ...reloading,
  ];
}

function readConfigured(grunt: Internals, task: string, names: readonly string[], mayBeEmpty = false): Target[] {
  const chosen = names.includes(ALL_TARGETS) ? [] : names;
  const config = grunt.config.getRaw([task]);
  const example = `Add one, such as ${task}: { scripts: { files: "src/**/*.js", tasks: "build" } }, or run "${task}:${AFFECTED}:TASK".`;
  const section = typeof config === 'string' ? grunt.config.get([task]) : config;
  if (!isRecord(section)) throw new Error(`The Gruntfile has no "${task}" config. ${example}`);
  // A section that is one template cannot be read by path.
  if (section !== config) grunt.config.set([task], section);
  for (const [key, value] of Object.entries(section)) {
    if (typeof value === 'string' && !['files', 'tasks'].includes(key) && isRecord(grunt.config.process(value)))
      section[key] = grunt.config.process(value);
  }

  const isTarget = (key: string): boolean =>
    isRecord(section[key]) &&
    key !== 'options' &&
    (!['tasks', 'files'].includes(key) || 'files' in section[key] || 'tasks' in section[key]);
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
  if (chosen.length === 0 && ('files' in section ? !isTarget('files') : hasAffectedTask(section.tasks)))
    targets.push(readTarget(grunt, DEFAULT_TARGET, [task], shared));
  if (targets.length === 0 && !mayBeEmpty) throw new Error(`${task} has no target with "files". ${example}`);
  return targets;
}
