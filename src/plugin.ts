/** What Grunt loads. Every Grunt command pays for this file, so all else is required only when a task needs it. */
import path from 'node:path';
import { noteEnvironment } from './grunt/environment';
import { gruntfileOf } from './grunt/gruntfile';
import type { Internals, Task } from './grunt/internals';
import { AFFECTED_DESCRIPTION, WATCH_DESCRIPTION } from './grunt/own-tasks';
import type { TaskContext } from './grunt/types';
import { discoverTaskModules } from './simplebuild/discovery';
import { setProjectFolder } from './simplebuild/project';

const CONTRIB_DESCRIPTION = 'Run predefined tasks whenever watched files change.';

const ownTasks = new WeakSet<Task>();
const guarded = new WeakSet<Internals>();

function registerOwn(grunt: Internals, name: string, description: string, body: (this: TaskContext) => void): void {
  grunt.task.registerTask(name, description, body);
  ownTasks.add(grunt.task._tasks[name] as Task);
}

function registerWatch(grunt: Internals): void {
  registerOwn(grunt, 'watch', WATCH_DESCRIPTION, function () {
    (require('./watch/task') as typeof import('./watch/task')).watchTask(grunt, this);
  });
}

/** grunt-contrib-watch may be loaded later, often by load-grunt-tasks. It then registers this package's task. */
function standInForContribWatch(grunt: Internals): void {
  if (guarded.has(grunt)) return;
  guarded.add(grunt);
  const { registerTask } = grunt.task;
  grunt.task.registerTask = (name, ...definition) => {
    if (name !== 'watch' || definition[0] !== CONTRIB_DESCRIPTION)
      return registerTask.call(grunt.task, name, ...definition);
    registerWatch(grunt);
    return grunt.task;
  };
  grunt.registerTask = grunt.task.registerTask;
}

/** Grunt's own colours know of `--no-color`, but not of this variable. */
function honourNoColor(grunt: Internals): void {
  if (!process.env.NO_COLOR || grunt.option('color') !== undefined) return;
  grunt.option('color', false);
  grunt.log.initColors();
}

/** Registers `watch` and `affected`. A second call leaves them as they are, even where they have been renamed. */
export function installTasks(grunt: Internals): void {
  const gruntfile = gruntfileOf(grunt);
  setProjectFolder(gruntfile ? path.dirname(gruntfile) : process.cwd());
  honourNoColor(grunt);
  standInForContribWatch(grunt);
  if (Object.values(grunt.task._tasks).some((task) => task && ownTasks.has(task))) return;

  noteEnvironment(grunt);
  registerWatch(grunt);
  registerOwn(grunt, 'affected', AFFECTED_DESCRIPTION, function () {
    (require('./builds/task') as typeof import('./builds/task')).affectedTask(grunt, this);
  });
}

/** Grunt only logs an error that is thrown while tasks load, and the build would go on to pass. */
export function failOnError(grunt: Internals, load: () => void): void {
  try {
    load();
  } catch (error) {
    grunt.warn(error);
  }
}

export function loadPlugin(grunt: Internals): void {
  installTasks(grunt);
  failOnError(grunt, () => {
    for (const name of discoverTaskModules()) {
      const { loadTaskModule } = require('./extensions/grunt-loader') as typeof import('./extensions/grunt-loader');
      failOnError(grunt, () => loadTaskModule(grunt, name, (module) => module, {}, true));
    }
  });
}
