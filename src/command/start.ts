/** Starts Grunt for the command, and runs the tasks that were typed as `affected:` would. */
import type { Options } from '../affected/config/options';
import { usageLink } from '../affected/usage';
import { Build } from '../builds/build';
import { parentLink } from '../builds/concurrent/parent-link';
import { lastLoad, observeGruntfile } from '../builds/gruntfile-usage';
import type { Invocation } from '../builds/whole/address';
import { BuildObserver } from '../builds/whole/observer';
import { isFutileToObserve, storeWholeBuild } from '../builds/whole/store';
import { relativeName } from '../files/paths';
import { gruntfileOf } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { ownStep } from '../grunt/queue';
import type { TaskContext } from '../grunt/types';
import { preloadedModules } from '../grunt/user-code';
import { printable } from '../text/words';
import { proveTaps } from '../trace/files/proof';
import { override } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { isUserFile, isYarnLoader } from '../trace/modules/commonjs';
import { deferPlugins } from './deferred-plugins';
import { launch, replaceQueue } from './launch';
import { TYPED_VARIABLE } from './variables';

/** Why a build that has passed must still start Grunt next time, as far as the command itself can tell. */
function gapOf(grunt: Internals, { gruntfile, isChild }: Invocation, options: Options | undefined): string | undefined {
  const flag = ['all', 'dry-run', 'no-write'].find((name) => grunt.option(name));
  if (flag) return `--${flag} is given`;
  if (options?.verify) return 'verify is set';
  if (options?.report && !isChild) return 'report is set';
  if (gruntfileOf(grunt) !== gruntfile) return 'there are several Gruntfiles to choose from';
  // Node has loaded it before this package. Yarn's loader only finds packages.
  const preloaded = preloadedModules().find((file) => isUserFile(file) && !isYarnLoader(file));
  if (preloaded) return `Node preloads ${relativeName(preloaded)}, and what that reads is not seen`;
  // A target that has only logged an error has left no entry, so the observer knows of that.
  return grunt.fail.warncount > 0 ? 'a task has failed under --force' : undefined;
}

/** Stores the whole build at the last moment, so that the Gruntfile's own `exit` listeners are observed too. */
async function storeAtExit(
  grunt: Internals,
  observer: BuildObserver,
  invocation: Invocation,
  tasks: string[],
): Promise<void> {
  observer.pause();
  const unproved = await proveTaps();
  if (unproved) observer.giveUp(`a task ${unproved}`);
  observer.resume();
  // Grunt mutes its output as it ends.
  const write = process.stdout.write.bind(process.stdout);
  process.on('exit', (code) => {
    observer.stop();
    if (code !== 0 || process.exitCode) return;
    observer.gap ??= gapOf(grunt, invocation, observer.options);
    const gap = storeWholeBuild(observer, invocation, tasks);
    if (!gap) parentLink.send({ kind: 'stored' });
    else if (grunt.option('verbose')) write(`${printable(`Grunt will start next time too, as ${gap}.`)}\n`);
  });
}

/** Grunt lists the project's folder to find the Gruntfile. The command does that anew each time, so it is no input. */
function hideSearchForGruntfile({ file }: Internals): void {
  const { findup } = file;
  const release: () => void = override(file, 'findup', (...args) => (release(), untraced(() => findup(...args))));
}

export function startBuild(invocation: Invocation): void {
  let early: BuildObserver | undefined;
  const observerOf = (grunt: Internals): BuildObserver =>
    (early ??= new BuildObserver(grunt, isFutileToObserve(invocation)));
  launch(invocation.gruntMain, invocation.args, {
    // To observe grunt-cli itself costs time, so that is done only where it loads code for the user.
    beforeCommand: (grunt) => invocation.args.some((arg) => /^--(?:preload|require)\b/.test(arg)) && observerOf(grunt),
    beforeGruntfile(grunt, typed) {
      if (parentLink.settings?.wantsUsage) usageLink.report = (usage) => parentLink.send({ kind: 'usage', usage });
      const observer = observerOf(grunt);
      deferPlugins(grunt, invocation, observer);
      if (!grunt.option('gruntfile')) hideSearchForGruntfile(grunt);
      replaceQueue(grunt, (names) => {
        const build = Build.of(grunt);
        build.observer = observer;
        return [
          ...names.map((name) => ownStep(`affected:${name}`, () => build.run(name))),
          ownStep('end of the build', () => storeAtExit(grunt, observer, invocation, typed)),
        ];
      });
    },
  });
}

export function startWatch({ gruntMain, args }: Invocation): void {
  launch(gruntMain, args, {
    beforeGruntfile(grunt) {
      process.env[TYPED_VARIABLE] = JSON.stringify(grunt.cli.tasks);
      if (!grunt.option('gruntfile')) hideSearchForGruntfile(grunt);
      const finish = observeGruntfile(grunt);
      replaceQueue(grunt, (names) => {
        lastLoad.usage = finish();
        const { watchBuilds } = require('../watch/task') as typeof import('../watch/task');
        const task = {
          name: 'watch',
          fn(this: TaskContext) {
            watchBuilds(grunt, this, names);
          },
        };
        return [{ task, nameArgs: task.name, args: [], flags: {} }];
      });
    },
  });
}
