/** Starts the project's own Grunt in this process, as its `grunt` command does, with this package's tasks loaded. */
import path from 'node:path';
import { statOf } from '../files/stamp';
import type { Internals } from '../grunt/internals';
import { installTasks } from '../plugin';
import { spy } from '../trace/override';

/** These tell the Grunts that this one starts which Grunt to be, and what the user has typed for a watch. */
export const GRUNT_VARIABLE = 'GRUNT_SIMPLEBUILD_GRUNT';
export const TYPED_VARIABLE = 'GRUNT_SIMPLEBUILD_TYPED';

/** `beforeGruntfile` gets the tasks that Grunt has found among the arguments. */
export function launch(
  gruntMain: string,
  args: string[],
  beforeGruntfile: (grunt: Internals, tasks: string[]) => void,
): void {
  // Tasks start another Grunt by running this script again. That must be a plain Grunt, and not the command.
  process.argv.splice(1, Infinity, path.join(__dirname, 'grunt.js'), ...args);
  process.env[GRUNT_VARIABLE] = gruntMain;
  const grunt = require(gruntMain) as Internals;
  const release = spy(grunt.task, 'init', ([tasks]) => {
    release();
    installTasks(grunt);
    beforeGruntfile(grunt, tasks as string[]);
  });
  // Grunt 0.4 leaves that file to a global grunt-cli, which does no more than this.
  const command = path.join(gruntMain, '../../bin/grunt');
  if (statOf(command)) require(command);
  else (grunt.cli as unknown as () => void)();
}
