/** Starts Grunt for the command, and runs the tasks that were typed as `affected:` would. */
import type { Options } from '../affected/config/options';
import { Build } from '../builds/build';
import type { Parent } from '../builds/child-report';
import { hostOf, ONE_OFF, useHost, type BuildHost } from '../builds/host';
import type { Invocation } from '../builds/whole/address';
import { BuildRecorder } from '../builds/whole/build-recorder';
import { isFutileToObserve, storeWholeBuild } from '../builds/whole/store';
import { relativeName } from '../files/paths';
import { gruntfileOf } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { ownStep } from '../grunt/queue';
import type { TaskContext } from '../grunt/types';
import { preloadedModules } from '../grunt/user-code';
import { whyGruntStartsLines } from '../report/terminal';
import { because, remedyOf, word, type Reason } from '../text/reasons';
import { printable } from '../text/words';
import { proveTaps } from '../trace/files/proof';
import { override } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { isUserFile, isYarnLoader } from '../trace/modules/commonjs';
import { followingHost } from '../watch/follow/following-host';
import { observeGruntfile } from '../watch/follow/gruntfile-usage';
import { launch, replaceQueue } from './launch';
import { TYPED_VARIABLE } from './variables';

/** Why a build that has passed must still start Grunt next time, as far as the command itself can tell. */
function whyGruntStarts(grunt: Internals, { gruntfile, isChild }: Invocation, options?: Options): Reason | undefined {
  const flag = ['all', 'dry-run', 'no-write'].find((name) => grunt.option(name));
  if (flag) return because('is-given', `--${flag}`);
  if (options?.verify || (options?.report && !isChild))
    return because('is-given', options.verify ? 'verify' : 'report');
  if (gruntfileOf(grunt) !== gruntfile) return because('several-gruntfiles');
  // Node has loaded it before this package. Yarn's loader only finds packages.
  const preloaded = preloadedModules().find((file) => isUserFile(file) && !isYarnLoader(file));
  if (preloaded) return because('preloads', relativeName(preloaded));
  // A target that has only logged an error has left no entry, so the recorder knows of that.
  return grunt.fail.warncount > 0 ? because('forced-on') : undefined;
}

/** Stores the whole build at the last moment, so that the Gruntfile's own `exit` listeners are observed too. */
async function storeAtExit(
  grunt: Internals,
  recorder: BuildRecorder,
  invocation: Invocation,
  tasks: string[],
  parent: Parent | undefined,
): Promise<void> {
  recorder.pause();
  const whyTapsFail = await proveTaps();
  if (whyTapsFail) recorder.giveUp({ ...whyTapsFail, actor: 'a task' });
  recorder.resume();
  // Grunt mutes its output as it ends.
  const write = process.stdout.write.bind(process.stdout);
  process.on('exit', (code) => {
    recorder.stop();
    if (code !== 0 || process.exitCode) return;
    const own = whyGruntStarts(grunt, invocation, recorder.options);
    if (own) recorder.giveUp(own);
    const { whyGruntStarts: reasons, earlier } = storeWholeBuild(recorder, invocation, tasks);
    if (parent) return parent.send({ kind: 'ended', whyGruntStarts: reasons });
    const isNew = ({ kind, actor }: Reason): boolean =>
      !earlier.some((each) => each.kind === kind && each.actor === actor);
    const lines = recorder.options?.quiet ? [] : whyGruntStartsLines(reasons.filter(remedyOf), isNew);
    if (lines.length === 0 && reasons[0] && grunt.option('verbose'))
      lines.push(`Grunt will start next time too, as ${word(reasons[0])}.`);
    for (const line of lines) write(`${printable(line)}\n`);
  });
}

/** Grunt lists the project's folder to find the Gruntfile. The command does that anew each time, so it is no input. */
function hideSearchForGruntfile({ file }: Internals): void {
  const { findup } = file;
  const release: () => void = override(file, 'findup', (...args) => {
    release();
    return untraced(() => findup(...args));
  });
}

function childHost(grunt: Internals, parent: Parent): BuildHost {
  const following = parent.wantsUsage && followingHost(grunt, (usage) => parent.send({ kind: 'usage', usage }));
  return { ...ONE_OFF, ...following, parent };
}

export function startBuild(invocation: Invocation, parent: Parent | undefined): void {
  let early: BuildRecorder | undefined;
  const recorderOf = (grunt: Internals): BuildRecorder =>
    (early ??= new BuildRecorder(grunt, isFutileToObserve(invocation)));
  launch(invocation.gruntMain, invocation.args, {
    // To observe grunt-cli itself costs time, so that is done only where it loads code for the user.
    beforeCommand: (grunt) => invocation.args.some((arg) => /^--(?:preload|require)\b/.test(arg)) && recorderOf(grunt),
    beforeGruntfile(grunt, typed) {
      if (parent) useHost(grunt, childHost(grunt, parent));
      const recorder = recorderOf(grunt);
      if (!grunt.option('gruntfile')) hideSearchForGruntfile(grunt);
      replaceQueue(grunt, (names) => {
        const load = recorder.endLoad();
        if (load) hostOf(grunt).memory.loads.setObserved(load);
        const build = Build.of(grunt);
        build.recorder = recorder;
        return [
          ...names.map((name) => ownStep(`affected:${name}`, () => build.run(name))),
          ownStep('end of the build', () => storeAtExit(grunt, recorder, invocation, typed, parent)),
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
        const usage = finish();
        const { watchBuilds } = require('../watch/task') as typeof import('../watch/task');
        const task = {
          name: 'watch',
          fn(this: TaskContext) {
            watchBuilds(grunt, this, names, usage);
          },
        };
        return [{ task, nameArgs: task.name, args: [], flags: {} }];
      });
    },
  });
}
