/** Starts the project's own Grunt in this process, as its `grunt` command does, with this package's tasks loaded. */
import path from 'node:path';
import { PARENT_VARIABLE } from '../builds/child-report';
import { statOf } from '../files/stamp';
import type { Internals, Step } from '../grunt/internals';
import { installTasks } from '../plugin';
import { spy } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { GRUNT_VARIABLE, ONLY_VARIABLE, WATCH_VARIABLE } from './variables';

export interface Hooks {
  /** Grunt is loaded. grunt-cli has yet to load what `--preload` names. */
  beforeCommand?(grunt: Internals): void;
  /** `tasks` are those that Grunt has found among the arguments. */
  beforeGruntfile(grunt: Internals, tasks: string[]): void;
}

/** Once Grunt has queued the tasks, puts the steps that `replace` gives in their place. */
export function replaceQueue(grunt: Internals, replace: (names: string[]) => Step[]): void {
  const release = spy(grunt.task, 'start', () => {
    release();
    const queue = grunt.task._queue as Partial<Step>[];
    queue.splice(0, Infinity, ...replace(queue.flatMap((step) => step.nameArgs ?? [])));
  });
}

export function launch(gruntMain: string, args: string[], hooks: Hooks): void {
  const [, script = ''] = process.argv;
  // Tasks start another Grunt by running this script again. That must be a plain Grunt, and not the command.
  const plain = path.join(__dirname, 'grunt.js');
  process.argv.splice(1, Infinity, plain, ...args);
  process.env[GRUNT_VARIABLE] = gruntMain;
  const grunt = require(gruntMain) as Internals;
  // But given a flag of V8's, grunt-cli starts Node again with the command line that it finds. That must be ours.
  process.argv[1] = script;
  const release = spy(grunt.task, 'init', ([tasks]) => {
    release();
    untraced(() => {
      process.argv[1] = plain;
      // No process that this one starts may take these settings for its own.
      for (const name of [PARENT_VARIABLE, ONLY_VARIABLE, WATCH_VARIABLE]) Reflect.deleteProperty(process.env, name);
      installTasks(grunt);
    });
    hooks.beforeGruntfile(grunt, tasks as string[]);
  });
  hooks.beforeCommand?.(grunt);
  // Grunt 0.4 leaves that file to a global grunt-cli, which does no more than this.
  const command = path.join(gruntMain, '../../bin/grunt');
  if (statOf(command)) require(command);
  else (grunt.cli as unknown as () => void)();
}
