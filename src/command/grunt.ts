/** What a task or a watch gets when it starts another Grunt under the command: a plain one, with this package's tasks. */
import { isInWatch } from '../builds/host';
import { findProject } from './find-project';
import { launch } from './launch';
import { GRUNT_VARIABLE, TYPED_VARIABLE } from './variables';

const args = process.argv.slice(2);
const project = findProject(args);
const gruntMain = 'gruntMain' in project ? project.gruntMain : (process.env[GRUNT_VARIABLE] ?? 'grunt');

launch(gruntMain, args, {
  beforeGruntfile(grunt) {
    const typed = isInWatch(grunt) && process.env[TYPED_VARIABLE];
    if (!typed) return;
    // This is a run of `--watch`. The Gruntfile is to see the tasks as they were typed, and not as the watch names them.
    const tasks = JSON.parse(typed) as string[];
    process.argv.splice(
      2,
      Infinity,
      ...tasks,
      ...process.argv.slice(2).filter((arg) => !grunt.cli.tasks.includes(arg)),
    );
    grunt.cli.tasks.splice(0, Infinity, ...tasks);
  },
});
