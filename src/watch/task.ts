/** The `watch` task. */
import type { Internals } from '../grunt/internals';
import { print } from '../grunt/print';
import { takeQueuedCalls } from '../grunt/queue';
import { surviveStrayFailures, unscoped } from '../grunt/scope';
import type { TaskContext } from '../grunt/types';
import { untraced } from '../trace/hooks/untraced';
import { namesChosenBy } from './config/targets';
import type { TargetUsage } from './follow/usage';
import { Session, type SessionEnd } from './session';

let isWatching = false;

export function watchTask(grunt: Internals, context: TaskContext): void {
  // A watch never ends, so in `['watch:a', 'watch:b']` the first must do the work of both.
  const calls = (): string[][] => [context.args, ...takeQueuedCalls(grunt, context.name)];
  watch(grunt, context, () => calls().flatMap((args) => namesChosenBy(grunt, context.name, args)));
}

/** As `watch:affected:TASK` for each of `tasks`, whatever the Gruntfile itself calls `watch` or `watch.affected`. */
export function watchBuilds(grunt: Internals, context: TaskContext, tasks: string[], load: TargetUsage): void {
  watch(grunt, context, () => tasks.map((task) => `affected:${task}`), load);
}

function watch(grunt: Internals, context: TaskContext, choose: () => string[], load?: TargetUsage): void {
  // A target may run an alias that ends with the watch.
  if (isWatching) return print(grunt, 'The watch is already running.');
  let stopSurviving = (): void => {};
  const warnings = grunt.fail.warncount;
  const onEnd = (ending: SessionEnd): void => {
    isWatching = false;
    stopSurviving();
    // Grunt's last line should not speak of runs long past.
    grunt.fail.warncount = warnings;
    if (ending.kind === 'failure') grunt.util.exit(ending.exitCode);
    else done(ending.kind === 'error' ? ending.error : undefined);
  };
  const chosen = choose();
  untraced(() => unscoped(() => new Session(grunt, context.name, chosen, onEnd, load)));
  isWatching = true;
  const done = context.async();
  if (grunt.config.get([context.name, 'options', 'forever']) !== false) stopSurviving = surviveStrayFailures(grunt);
}
