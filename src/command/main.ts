#!/usr/bin/env node
/** The `grunt-simplebuild` command. An unchanged build pays for all that this file imports, so Grunt's side comes later. */
import './compile-cache';
import { connectToParent } from '../builds/child-report';
import { takeShortcut } from '../builds/whole/shortcut';
import { Root } from '../files/root';
import { repeat } from '../report/terminal';
import { word } from '../text/reasons';
import { messageOf, printable } from '../text/words';
import { findProject } from './find-project';
import { ONLY_VARIABLE, WATCH_VARIABLE } from './variables';

const TASK_FAILURE = 3;
const ONLY_FLAG = '--affected.only';
const HELP = `Runs Grunt tasks, and skips or restores what has not changed.

Usage
  grunt-simplebuild [TASK...] [flags]   Build once. The task is "default" unless you name one.
  grunt-simplebuild [TASK...] --watch   Build again whenever a file that the build reads is saved.
  grunt-simplebuild [TASK...] [flags] --affected.only FILE...
                                        Run the tasks on those of their files that you name.

Flags
  --all                    Run everything, whatever the cache holds.
  --dry-run                Say what would run, and why.
  --verbose                Also say why Grunt had to start.
  --affected.quiet         Print only the targets that ran or failed, and the last line.
  --affected.verify        Run everything, and fail where the cache would have given something else.
  --affected.report=FILE   Write a .html or .json report of the build.
  --affected.remote=URL    Share results through this server. Add --affected.remoteWrite to upload.
  --affected.KEY=VALUE     Set any of the Gruntfile's affected.options for this run.
  --help, --version

Every other flag goes to Grunt, such as --gruntfile, --base and --force. "grunt --help" lists the tasks.`;

/** Every argument after `--affected.only` is a file, even one that looks like a flag. */
function splitAtOnly(all: string[]): [typed: string[], only: string[] | undefined] {
  const at = all.findIndex((arg) => arg.split('=')[0] === ONLY_FLAG);
  if (at === -1) return [all, JSON.parse(process.env[ONLY_VARIABLE] ?? 'null') ?? undefined];
  const only = [all[at]?.slice(ONLY_FLAG.length + 1) ?? '', ...all.slice(at + 1)].filter(Boolean);
  process.env[ONLY_VARIABLE] = JSON.stringify(only);
  return [all.slice(0, at), only];
}

function main([typed, only]: ReturnType<typeof splitAtOnly>): number | undefined {
  const has = (...flags: string[]): boolean => typed.some((arg) => flags.includes(arg));
  if (has('--help', '-h')) {
    console.log(HELP);
    return 0;
  }
  if (has('--version', '-V')) {
    console.log(`grunt-simplebuild v${require('../../package.json').version}`);
    return 0;
  }

  const parent = connectToParent();
  parent?.send({ kind: 'launched', at: performance.timeOrigin });
  // In a list of grunt-concurrent, the flags are those of a Gruntfile that may have a --watch of its own.
  const isChild = parent !== undefined;
  const watches = (has('--watch') || WATCH_VARIABLE in process.env) && !isChild;
  if (watches) process.env[WATCH_VARIABLE] = '1';
  const args = watches ? typed.filter((arg) => arg !== '--watch') : typed;
  const project = findProject(args);
  if ('problem' in project) {
    console.error(printable(project.problem));
    return project.exitCode;
  }
  if (only) {
    (require('./only') as typeof import('./only')).startNarrowed(project.gruntMain, typed, only);
    return undefined;
  }
  const invocation = { ...project, args, cwd: process.cwd(), isChild };

  // A child's parent has tried the shortcut already.
  const shortcut = watches || isChild ? undefined : takeShortcut(invocation);
  if (shortcut && 'entry' in shortcut) {
    repeat(new Root(project.base), shortcut.prints);
    return 0;
  }
  if (shortcut && has('--verbose', '-v')) console.log(printable(`Grunt starts, as ${word(shortcut)}.`));
  const { startBuild, startWatch } = require('./start') as typeof import('./start');
  if (watches) startWatch(invocation);
  else startBuild(invocation, parent);
  return undefined;
}

try {
  const exitCode = main(splitAtOnly(process.argv.slice(2)));
  if (exitCode !== undefined) process.exitCode = exitCode;
} catch (error) {
  console.error(printable(messageOf(error)));
  process.exitCode = TASK_FAILURE;
}
