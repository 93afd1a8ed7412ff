/** The command line of a fresh Grunt. */
import path from 'node:path';
import { undoLoad } from '../../grunt/environment';
import { gruntfileOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { resolveModule } from '../../simplebuild/project';
import type { Target } from '../config/targets';

export interface Command {
  nodeFlags: string[];
  script: string;
  args: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
}

const DEBUGGER = /^--(?:inspect|debug-(?:brk|port))/;
const TAKES_PORT = /^--(?:inspect|debug)-port$/;
const PATH_FLAG = /^(?:--gruntfile|--base|-b)(=|$)/;

/** Two processes cannot listen on one debugger port. */
export function withoutDebugger(flags: string[]): string[] {
  return flags.filter((flag, index) => !DEBUGGER.test(flag) && !TAKES_PORT.test(flags[index - 1] ?? ''));
}

/** The watch's own flags. Paths are left out: they were relative to a folder that Grunt has left. */
export function flagsOf(argv: string[], tasks: string[]): string[] {
  const isPathValue = (index: number): boolean => PATH_FLAG.exec(argv[index - 1] ?? '')?.[1] === '';
  return withoutDebugger(
    argv.filter((arg, index) => !tasks.includes(arg) && !PATH_FLAG.test(arg) && !isPathValue(index)),
  );
}

/** `extra` go first. `needsThisGruntfile` overrules `cwd.spawn`, which may lead to the Gruntfile of another project. */
export function commandFor(grunt: Internals, target: Target, extra: string[], needsThisGruntfile: boolean): Command {
  const argv = process.argv.slice(2);
  const own = target.options.cliArgs ? [target.options.cliArgs].flat() : flagsOf(argv, grunt.cli.tasks);
  const isChosen = (flag: string): boolean => [...extra, ...own].some((arg) => arg.split('=')[0] === flag);
  const usesGruntfile = needsThisGruntfile || !target.spawnFolder || argv.some((arg) => arg.startsWith('--gruntfile'));
  const paths = { '--gruntfile': usesGruntfile && gruntfileOf(grunt), '--base': grunt.option('base') };

  const [, script = ''] = process.argv;
  const env = target.followsBuild || target.isMoved ? undoLoad({ ...process.env }) : process.env;
  const { NODE_OPTIONS } = env;
  return {
    nodeFlags: withoutDebugger(process.execArgv),
    // A program may also start Grunt through its API.
    script: path.parse(script).name === 'grunt' ? script : resolveModule('grunt/bin/grunt'),
    args: [
      ...extra,
      ...own,
      ...Object.entries(paths).flatMap(([flag, value]) =>
        typeof value === 'string' && !isChosen(flag) ? `${flag}=${value}` : [],
      ),
    ],
    cwd: target.spawnFolder ?? process.cwd(),
    env: { ...env, ...(NODE_OPTIONS && { NODE_OPTIONS: withoutDebugger(NODE_OPTIONS.split(' ')).join(' ') }) },
  };
}
