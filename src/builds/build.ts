/** The `affected:` tasks of one Grunt command, or of one run of a watch. */
import path from 'node:path';
import { adviseOnOptions, readOptions, type Options } from '../affected/config/options';
import { profileOf } from '../affected/config/policy';
import type { TargetContext } from '../affected/context';
import { EarlierTargets } from '../affected/inherit/earlier-targets';
import type { Planned } from '../affected/make-plan';
import type { DryRun } from '../affected/plan/change-detector';
import { carryOut, planTarget, runAlways, showPlan, type TargetResult } from '../affected/target';
import { Blobs } from '../cache/blobs';
import type { Remote } from '../cache/remote/remote';
import { measureClockSkew } from '../files/stamp';
import { flagNames, type Internals, type Step } from '../grunt/internals';
import { isAffectedTask, isWatchTask } from '../grunt/own-tasks';
import { print } from '../grunt/print';
import { findStep, ownStep } from '../grunt/queue';
import type { BuildEvent } from '../report/events';
import { Terminal } from '../report/terminal';
import type { ReportWriter } from '../report/writer';
import { projectFolder } from '../simplebuild/project';
import { THE_GRUNTFILE, type Reason } from '../text/reasons';
import { releaseAll } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { giveUpUnits, visitTargets } from '../units/targets';
import type { Target } from '../units/types';
import { hostOf, type BoundHost, type BuildHost } from './host';
import { forgetWholeBuilds } from './whole/address';
import type { BuildRecorder } from './whole/build-recorder';

/** Grunt has one queue for a command, and a watch makes a new one for each run. */
const builds = new WeakMap<object, Build>();

function optionsOf(grunt: Internals, { parent }: BuildHost): Options {
  const flags = Object.fromEntries(flagNames(grunt).map((name) => [name, grunt.option(name)]));
  const options = readOptions(grunt.config.get(['affected', 'options']) ?? {}, flags, projectFolder());
  return parent?.skipsRemote ? { ...options, remote: undefined } : options;
}

/** The command queues steps of its own, which have the names that Grunt's would have. */
function hasQueuedAffectedTask(grunt: Internals): boolean {
  return (grunt.task._queue as Partial<Step>[]).some(({ nameArgs = '' }) => {
    const step = findStep(grunt, nameArgs);
    return step ? isAffectedTask(step.task) : nameArgs.startsWith('affected:');
  });
}

export class Build {
  /** Set by the command, which records the whole build. */
  recorder: BuildRecorder | undefined;
  private readonly earlier = new EarlierTargets();
  private remote: Remote | undefined;
  private report: ReportWriter | undefined;
  /** The tasks since the last total was printed, and their lines. */
  private open: { terminal: Terminal; tasks: string[] } | undefined;
  private verified: { checked: number; differences: number } | undefined;

  private constructor(
    private readonly grunt: Internals,
    private readonly host: BoundHost,
  ) {}

  static of(grunt: Internals): Build {
    const build = builds.get(grunt.task._queue) ?? new Build(grunt, hostOf(grunt));
    builds.set(grunt.task._queue, build);
    return build;
  }

  async run(task: string): Promise<void> {
    const { grunt, recorder, host } = this;
    const dryRun: DryRun | undefined = grunt.option('dry-run') === true ? { removed: [], made: new Map() } : undefined;
    const options = optionsOf(grunt, host);
    const mode = {
      isDryRun: dryRun !== undefined,
      isVerbose: Boolean(grunt.option('verbose')),
      isQuiet: options.quiet,
    };
    const { terminal, tasks } = (this.open ??= {
      terminal: new Terminal((line) => print(grunt, line), mode),
      tasks: [],
    });
    tasks.push(task);
    const emit = (event: BuildEvent): void => {
      terminal.take(event);
      this.take(event);
    };
    for (const text of adviseOnOptions(grunt.config.get(['affected', 'options']))) emit({ kind: 'note', text });
    const isLater = this.report !== undefined;
    this.prepare(options, emit);

    let isAlias = tasks.length > 1;
    const visit = async (target: Target): Promise<void> => {
      // An alias may already hold `affected:less`.
      if (isAffectedTask(target.task) && target.target)
        return visitTargets(grunt, target.id.slice(target.name.length + 1), visit);
      if (host.steps?.givesWay(target.step)) return;
      if (isWatchTask(target.task)) {
        // It lives for hours, and its runs are builds of their own.
        recorder?.giveUp({ kind: 'never-ends', actor: target.id });
        recorder?.stop();
        return dryRun ? undefined : target.run();
      }
      const context = {
        ...profileOf(grunt, target),
        grunt,
        target,
        options,
        emit,
        host,
        memory: host.memory,
        earlier: this.earlier,
      };
      isAlias ||= !`${task}:`.startsWith(`${target.name}:`) || context.policy.isList;
      const finish = options.report
        ? (require('./timing') as typeof import('./timing')).timeTarget(context)
        : undefined;
      let result: TargetResult | undefined;
      const work = async (): Promise<void> => {
        result = await this.runTarget(context, dryRun);
      };
      await (host.steps?.run(context, work) ?? work()).finally(() => finish?.(result));
    };
    const endReport = this.report?.begin(task);
    for (const reason of recorder?.whyGruntStarts ?? [])
      if (reason.actor === THE_GRUNTFILE && !isLater) emit({ kind: 'gruntfileStartsGrunt', reason });
    const release = releaseAll([host.tapBuild?.(), host.memory.loads.begin(options.cacheDir)]);
    try {
      await visitTargets(grunt, task, visit);
    } catch (error) {
      endReport?.(false);
      throw error;
    } finally {
      release();
      await this.remote?.finish();
    }
    if (!hasQueuedAffectedTask(grunt)) {
      // A quiet build has one last line, which is the parent's to print.
      if (options.quiet ? !host.parent : isAlias || terminal.hasUsedRemote) terminal.summarize(tasks.join(' '));
      this.open = undefined;
    }
    if (!dryRun) untraced(() => new Blobs(options).evict());
    endReport?.(!this.verified?.differences);
  }

  /** The recorder sees the target being planned, and looks away while it runs. Its entries say what that run used. */
  private async runTarget(context: TargetContext, dryRun: DryRun | undefined): Promise<TargetResult> {
    const { recorder, remote, host } = this;
    let planned: Planned | Reason | undefined;
    try {
      recorder?.beforeTarget(context);
      planned = context.policy.isList ? undefined : await planTarget(context, remote, dryRun);
    } catch (error) {
      planned = giveUpUnits(context.target, context.policy, error);
    }
    recorder?.pause();
    let result: TargetResult;
    if (planned === undefined) {
      const { runConcurrently } = require('./concurrent/list') as typeof import('./concurrent/list');
      result = await runConcurrently(context, host, remote?.isLeftAlone === true);
    } else if ('kind' in planned) result = await runAlways(context, planned, dryRun);
    else if (dryRun || context.grunt.option('no-write')) result = await showPlan(context, planned, dryRun);
    else result = await this.carryOut(context, planned);
    recorder?.afterTarget(context, result);
    return result;
  }

  private carryOut(context: TargetContext, planned: Planned): Promise<TargetResult> {
    const { options, emit } = context;
    const isWholeBuild = this.recorder !== undefined;
    if (!options.verify) return carryOut(context, planned, isWholeBuild);
    const { Verifier } = require('./verify/verifier') as typeof import('./verify/verifier');
    const verifier = new Verifier(context, options, emit, planned.view.record, planned.plan);
    return carryOut(context, { ...planned, plan: verifier.plan }, isWholeBuild, verifier);
  }

  private prepare(options: Options, emit: (event: BuildEvent) => void): void {
    const { grunt } = this;
    untraced(() => measureClockSkew(path.join(projectFolder(), 'node_modules')));
    // Someone who asks for this doubts the cache, and the command must not bring back what they have just replaced.
    if (grunt.option('all') === true) forgetWholeBuilds(options.cacheDir);
    this.recorder?.setOptions(options);
    if (options.remote && !this.remote)
      this.remote = new (require('../cache/remote/remote') as typeof import('../cache/remote/remote')).Remote(
        options,
        emit,
      );
    if (this.host.parent) return;
    if (options.report && !this.report)
      this.report = new (require('../report/writer') as typeof import('../report/writer')).ReportWriter(
        grunt,
        options.report,
        this.host.startedAt,
      );
    if (options.verify && !this.verified) {
      const verified = (this.verified = { checked: 0, differences: 0 });
      const { concludeVerify } = require('./verify/conclude') as typeof import('./verify/conclude');
      // Last of all, so that every task runs, as it would plainly.
      grunt.task._queue.push(ownStep('verify', async () => concludeVerify(grunt, verified)));
    }
  }

  private take(event: BuildEvent): void {
    this.host.parent?.send(event);
    this.report?.take(event);
    if (event.kind === 'remoteFailed' && this.remote) this.remote.isLeftAlone = true;
    if (event.kind !== 'verified' || !this.verified) return;
    this.verified.checked += event.checked;
    this.verified.differences += event.differences.length;
  }
}
