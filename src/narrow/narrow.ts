/**
 * `{ task, files }`: tasks on those of their files that are named. Each target is cut down by names where that is safe.
 * Where it is not, the target, or the whole alias, runs whole or as `affected:` would run it.
 */
import { profileOf } from '../affected/config/policy';
import { pluginOf } from '../affected/plugins/lookup';
import { ancestors, relativeName } from '../files/paths';
import { statOf } from '../files/stamp';
import { foldCase } from '../files/system';
import { troubleCount, type Internals } from '../grunt/internals';
import { print } from '../grunt/print';
import { because, word, type Reason } from '../text/reasons';
import { count, printable } from '../text/words';
import { foreseeTargets, visitTargets } from '../units/targets';
import { placesOfOutput, type Target } from '../units/types';
import { whyAliasStaysWhole, whyStepBuiltOnOld, type AliasSoFar, type NarrowedStep } from './alias-rules';
import { cutOf, matchesPatterns, type ChangedFiles, type Cut } from './cut';
import type { Owner } from './may-read';
import { pathsInOptions } from './named-paths';
import { PendingFiles } from './pending-files';
import { foreignTouch, tapTouches, type Touches } from './touches';

export class NarrowedRun {
  private readonly name: string;
  private readonly named: string[];
  private readonly steps: NarrowedStep[] = [];
  /** The steps that have queued others, which are steps of their own. */
  private readonly queuers = new Set<NarrowedStep>();
  private readonly made = new Set<string>();
  private unseenSince: number | undefined;
  /** Set once the alias has turned out not to stand being cut down. */
  private isGivenUp = false;
  private foreseen: Promise<Target[]> | undefined;

  /** `pending` has the named files, as those that are waiting for the `tasks`. */
  constructor(
    private readonly grunt: Internals,
    private readonly tasks: string[],
    private readonly pending: PendingFiles,
  ) {
    this.name = tasks.join(' ');
    this.named = pending.of('waiting', this.name);
  }

  async run(): Promise<void> {
    const { grunt, pending, name } = this;
    const troubleBefore = troubleCount(grunt);
    const reason = this.named.length > 0 ? pending.whyUncut('alias', name) : undefined;
    if (reason) this.giveUp(reason);
    for (const task of this.tasks) await visitTargets(grunt, task, (target) => this.visit(target), true);
    if (troubleCount(grunt) === troubleBefore) await pending.set('waiting', name, []);
  }

  /** Whether a target of the tasks could have one of these files as a source. */
  async couldMatch(files: string[]): Promise<boolean> {
    for (const file of files) if ((await this.targetsOf(file)).length > 0) return true;
    return false;
  }

  private async visit(target: Target): Promise<void> {
    if (this.isGivenUp) return this.runAffected(target);
    const { grunt, pending } = this;
    const profile = profileOf(grunt, target);
    const alias = this.soFar(target);
    const step = { target, profile, cut: this.withMemory(target, await cutOf(grunt, profile, target, alias.changed)) };
    const obstacle = alias.changed.named.length > 0 ? whyAliasStaysWhole(step, alias) : undefined;
    this.steps.push(step);
    if (obstacle) return this.startOver(obstacle);

    await pending.set('failing', target.id, filesAtStake(step, alias.changed));
    if (step.cut.kind === 'skip') {
      const hasFiles = profile.policy.hasUnits;
      return this.say(target.id, hasFiles ? 'skipped, as none of its files changed' : 'skipped, as there are no files');
    }
    const [troubleBefore, queued] = [troubleCount(grunt), grunt.task._queue.length];
    const touched = await this.runStep(step);
    if (grunt.task._queue.length > queued) this.queuers.add(step);
    if (troubleCount(grunt) === troubleBefore) await pending.set('failing', target.id, []);

    const harm = whyStepBuiltOnOld(step, alias, touched);
    for (const file of touched) this.made.add(file);
    if (!harm) return;
    await pending.setUncut('alias', this.name, harm);
    await this.startOver(harm);
  }

  private soFar(target: Target): AliasSoFar {
    const { grunt, named, made, unseenSince } = this;
    const ownerOf = async (file: string): Promise<Owner> => {
      const owners = await this.targetsOf(file);
      if (owners.length === 0) return undefined;
      return owners.some(({ name }) => name === target.name) ? 'this task' : 'another task';
    };
    const failing = this.pending.of('failing', target.id).filter((file) => statOf(file));
    return {
      grunt,
      earlier: [...this.steps],
      changed: { named, failing, made, unseenSince, ownerOf },
      hasOtherTasks: this.tasks.some((task) => !`${task}:`.startsWith(`${target.name}:`)),
    };
  }

  private foresee(): Promise<Target[]> {
    return (this.foreseen ??= foreseeTargets(this.grunt, this.tasks));
  }

  private async targetsOf(file: string): Promise<Target[]> {
    const targets = await this.foresee();
    const isSource = (target: Target): boolean =>
      matchesPatterns(this.grunt, target, file) || target.unitsAbove(file).length > 0;
    // A cleaner names what other tasks make, and reads none of it.
    return targets.filter((target) => target.hasFiles && pluginOf(target)?.kind !== 'cleaner' && isSource(target));
  }

  /** A target that has once touched the files of other units is not cut down again. */
  private withMemory(target: Target, cut: Cut): Cut {
    const reason = cut.kind === 'units' && this.pending.whyUncut('target', target.id);
    return reason ? { kind: 'whole', reason } : cut;
  }

  /** Gives the files that the step has written or deleted. */
  private async runStep(step: NarrowedStep): Promise<string[]> {
    const { target, profile, cut } = step;
    const { isBundled, isKnown, isComplete } = profile.policy;
    // A bundled task writes nothing but the files that it was given, and its report.
    if (isBundled) return this.carryOut(target, cut).then(() => []);

    const units = cut.kind === 'units' ? cut.units : [];
    const isChecked = units.length > 0 && !isKnown && !isComplete;
    const foreseen = isKnown ? [] : await this.foresee();
    const startedAt = Date.now();
    const finish = tapTouches(() => (isKnown ? [] : this.placesAtRisk(target, foreseen)));
    let touches: Touches;
    let harm: Reason | undefined;
    try {
      await this.carryOut(target, cut);
    } finally {
      touches = finish();
      const foreign = isChecked ? foreignTouch(target, units, touches) : undefined;
      harm = foreign === undefined ? undefined : because('touches-others', relativeName(foreign));
      // Even after a failure, so that the next run mends it.
      if (harm) await this.pending.setUncut('target', target.id, harm);
    }
    if (touches.hasEscaped && !isKnown) this.unseenSince ??= startedAt;
    const touched = [...touches.files, ...units.flatMap((unit) => unit.output ?? [])];
    if (!harm || target.units().length === units.length) return touched;
    step.cut = { kind: 'whole', reason: harm, isRepeat: true };
    return [...touched, ...(await this.runStep(step))];
  }

  /** What a program that the target starts could spoil. `rm -rf out` deletes the outputs of the steps to come, too. */
  private placesAtRisk(target: Target, foreseen: Target[]): string[] {
    const ids = new Set(this.steps.map((step) => step.target.id));
    const targets = [...this.steps.map((step) => step.target), ...foreseen.filter(({ id }) => !ids.has(id))];
    return [...targets.flatMap(outputsOf), ...pathsInOptions(target)];
  }

  private async carryOut(target: Target, cut: Cut): Promise<void> {
    if (cut.kind === 'units') {
      this.say(target.id, count(new Set(cut.units.flatMap((unit) => unit.sources)).size, 'file'));
      await target.run(cut.units);
    } else if (cut.kind === 'whole') {
      this.say(target.id, `runs ${cut.isRepeat ? 'again, ' : ''}whole, as ${word(cut.reason)}`);
      await target.run();
    } else if (cut.kind === 'affected') {
      this.say(target.id, `runs on all that has changed, as ${word(cut.reason)}`);
      await this.runAffected(target);
    }
  }

  private async runAffected({ id }: Target): Promise<void> {
    const { Build } = require('../builds/build') as typeof import('../builds/build');
    const troubleBefore = troubleCount(this.grunt);
    await Build.of(this.grunt).run(id);
    if (troubleCount(this.grunt) === troubleBefore) await this.pending.set('failing', id, []);
  }

  private giveUp(reason: Reason): void {
    this.isGivenUp = true;
    this.say(this.name, `runs on all that has changed, as ${word(reason)}`);
  }

  /** Goes back to the first step that was cut down. Those before it have done all that the plain command would. */
  private async startOver(reason: Reason): Promise<void> {
    this.giveUp(reason);
    const { steps } = this;
    const first = steps.findIndex(({ cut }) => cut.kind === 'skip' || cut.kind === 'units');
    for (const step of steps.slice(first)) {
      // A test plugin would find its files loaded, and run no test.
      const hasRunTests = step.profile.plugin?.runsTests === true && step.cut.kind !== 'skip' && step !== steps.at(-1);
      if (!hasRunTests && !this.queuers.has(step)) await this.runAffected(step.target);
    }
  }

  private say(name: string, text: string): void {
    print(this.grunt, printable(`${name}: ${text}`));
  }
}

function outputsOf(target: Target): string[] {
  try {
    return target.hasFiles ? target.units().flatMap(placesOfOutput) : [];
  } catch {
    // Grunt refuses its patterns, so it runs whole when its turn comes.
    return [];
  }
}

/** The files that must join the target's next run if this one does not pass. */
function filesAtStake({ target, cut }: NarrowedStep, { named, failing, made }: ChangedFiles): string[] {
  const files = [...new Set([...named, ...failing, ...made])];
  if (cut.kind === 'skip' || !target.hasFiles) return [];
  if (cut.kind !== 'units') return files;
  const sources = new Set(cut.units.flatMap((unit) => unit.sources).map((source) => foldCase(source)));
  return files.filter((file) => ancestors(file).some((each) => sources.has(foldCase(each))));
}
