/**
 * Observes what a build does outside its tasks: the Gruntfile's load, the templates in its config, and the searches for
 * files. Together with the entries of its targets, that is all that the build rests on.
 */
import { fileInput, holds, namesIn, UNSURE, type Input } from '../../files/inputs';
import { isWithin, relativeName } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import { tapLog } from '../../grunt/log-tap';
import { tapFlagObject } from '../../grunt/state-tap';
import { COMMAND_LINE, tapDateFormats, tapUserCalls } from '../../grunt/template-tap';
import { ALL_NAMES, isNeutralVariable, tapEnv } from '../../trace/env-tap';
import { untappedBuiltIns } from '../../trace/escape-tap';
import type { NamedInput, Print, TraceEvent } from '../../trace/events';
import { tapStats } from '../../trace/files/stats-tap';
import { isOwnFile } from '../../trace/modules/commonjs';
import { releaseAll, spy } from '../../trace/override';
import { isCalledByUser } from '../../trace/stack';
import { Tracer, type TraceSubject } from '../../trace/tracer';
import { notify, untraced } from '../../trace/untraced';
import { finderFor, isPlainData } from '../../units/search';
import type { BuiltTarget, Entry } from '../cache/record';
import type { TargetContext } from '../context';
import { declaredOutputs } from '../declared';
import { KINDS, type Scope } from '../inputs/kinds';
import type { Options } from '../options';
import { optionsOf } from '../plugins/lookup';
import { withoutRepeats } from '../report/terminal';
import { TOOL_CACHE } from '../run/tool-cache';
import type { TargetResult } from '../target';
import { OUTPUT_FLAG } from './address';
import type { Look, Stage } from './fold';
import { matcherOf } from './matcher';

export class BuildObserver {
  readonly stages: Stage[] = [];
  readonly entries: Entry[] = [];
  readonly targets: BuiltTarget[] = [];
  /** What the Gruntfile has printed as it loaded. */
  readonly warnings: Print[] = [];
  /** Inputs that are no files. They are the same whichever stage has used them. */
  readonly named = new Map<string, NamedInput>();
  readonly startingEnv = { ...process.env };
  readonly startingUmask = process.umask();
  options: Options | undefined;
  /** Why this build cannot be skipped as a whole, if it cannot. A sentence. */
  gap: string | undefined;
  /** The gap that a target makes in every build, if one does. */
  lastingGap: string | undefined;
  private subject: TraceSubject = 'gruntfile';
  private release: (() => void) | undefined;
  private readonly releaseLasting: () => void;

  /** Observing makes a Gruntfile load about a third slower, so it is left out where it is known to be `futile`. */
  constructor(
    private readonly grunt: Internals,
    futile: boolean,
  ) {
    if (futile) this.gap = 'the last build had a task that always runs';
    const loaded = futile ? [] : Object.keys(require.cache).filter((file) => !isOwnFile(file));
    this.stages.push({ looks: loaded.map((file) => fileInput('content', file)), outputs: [] });
    // This stays on while tasks run, because the entries of targets leave out the dates in the config.
    this.releaseLasting = tapDateFormats(grunt, (input) => this.use(input));
    this.resume();
  }

  setOptions(options: Options): void {
    this.options = options;
    for (const how of untappedBuiltIns()) this.giveUp(`the Gruntfile ${how}`);
    this.subject = 'planning';
    this.resume();
  }

  /** Begins a new stage. */
  resume(stage?: Partial<Stage>): void {
    this.pause();
    if (this.gap) return;
    const looks: Look[] = [];
    this.stages.push({ looks, outputs: [], ...stage });
    const seen = new Set<Input>();
    const onEvent = (event: TraceEvent): void => {
      if (event.kind !== 'look') return this.take(event);
      const { input } = event;
      if (seen.has(input) || this.isScratch(input.subject)) return;
      seen.add(input);
      looks.push(input.kind === 'listing' ? { ...input, names: namesIn(input.subject) } : input);
    };
    this.release = releaseAll([
      // A stage that is given is a search by plain patterns, in which none of the user's code runs.
      stage ? () => {} : this.tapUserCode(looks),
      // Grunt goes on after an error such as a plugin that is not installed, so that counts as a warning.
      this.subject === 'gruntfile'
        ? tapLog(this.grunt, (event) => event.isWarning && this.warnings.push(event))
        : () => {},
      new Tracer(onEvent, this.subject).start(),
    ]);
  }

  pause(): void {
    this.release?.();
    this.release = undefined;
  }

  stop(): void {
    this.pause();
    this.releaseLasting();
  }

  giveUp(gap: string, isLasting = false): void {
    if (isLasting) this.lastingGap ??= gap;
    this.gap ??= gap;
    // A tap may be calling, and must first return.
    queueMicrotask(() => this.stop());
  }

  /** Makes the target's search a stage of its own, so that what its patterns cannot match does not count. */
  beforeTarget({ grunt, target, policy }: TargetContext): void {
    if (this.gap || !policy.hasUnits || (policy.alwaysRuns && !policy.onlyDeletes)) return;
    if (policy.onlyDeletes) {
      if (!isPlainData(target.search) || optionsOf(grunt, target)['no-write']) this.giveUp(`${target.id} always runs`);
      return void untraced(() => target.units());
    }
    if (!isPlainData(target.search)) return;
    this.resume({ mayFind: matcherOf(grunt, target.search)?.matches });
    target.units();
    this.resume();
  }

  afterTarget(context: TargetContext, { entries, gap, reuse, holdsEnvironment }: TargetResult): void {
    if (gap) this.giveUp(gap, reuse?.kind === 'none');
    if (this.gap) return;
    const { target, policy } = context;
    this.pause();
    if (policy.onlyDeletes) this.afterCleaner(context);
    else
      this.stages.push({
        looks: looksOf(entries, { root: context.root, gruntMain: '' }),
        outputs: entries.flatMap((entry) => entry.outputs),
      });
    if (holdsEnvironment)
      for (const subject of [ALL_NAMES, ...Object.keys(this.startingEnv)])
        if (!isNeutralVariable(subject)) this.use({ kind: 'env', subject });
    // The build's key leaves out flags such as --verbose, so they must be an input where a target has read one.
    if (inputsOf(entries).some(({ kind, subject }) => kind === 'flag' && OUTPUT_FLAG.test(`--${subject}`)))
      this.use({ kind: 'process', subject: COMMAND_LINE });
    for (const entry of entries) this.entries.push(entry);
    const prints = entries.flatMap((entry) => entry.prints);
    if (policy.runsTasks) this.targets.push(...entries.flatMap((entry) => entry.targets ?? []));
    else if (!policy.onlyDeletes)
      this.targets.push({
        id: target.id,
        units: Math.max(policy.hasUnits ? target.units().length : 1, 1),
        prints: policy.repeatsAllPrints ? prints : withoutRepeats(prints),
      });
    this.resume();
    // A path that its `outputs` match, and that this run has not met, calls for a run. `Planner` says why.
    declaredOutputs(this.grunt, context.declared);
  }

  /** What counts is that its search finds nothing more. So the search is made again, now that it has run. */
  private afterCleaner({ grunt, target }: TargetContext): void {
    const removed = target.units().flatMap((unit) => unit.sources);
    this.resume({ cleans: { removed, matcher: matcherOf(grunt, target.search) } });
    const left = finderFor(grunt, target.search)
      .units()
      .flatMap((unit) => unit.sources);
    if (left.length > 0) this.giveUp(`${target.id} has left some of its files`);
  }

  /** Tools use these all the time, to no effect on a result. So they count only where the user's own code asks. */
  private tapUserCode(looks: Look[]): () => void {
    const { grunt } = this;
    const useIfByUser = (input: NamedInput): void => notify(() => isCalledByUser() && this.use(input));
    const commandLine = { kind: 'process', subject: COMMAND_LINE } as const;
    const useFlag = (name: string): unknown =>
      (name === '*' || OUTPUT_FLAG.test(`--${name}`)) && useIfByUser(commandLine);
    return releaseAll([
      tapUserCalls(grunt, (input) => this.use(input)),
      tapStats((kind, file) => looks.push(fileInput(kind, file))),
      tapEnv((subject) => isNeutralVariable(subject) && useIfByUser({ kind: 'env', subject }), true),
      spy(grunt, 'option', ([name]) => useFlag(String(name))),
      tapFlagObject(grunt, useFlag),
      spy(grunt.option, 'flags', () => useIfByUser(commandLine)),
    ]);
  }

  private isScratch(file: string): boolean {
    return (this.options && isWithin(this.options.cacheDir, file)) || (TOOL_CACHE.test(file) && !isCalledByUser());
  }

  private use(input: NamedInput): void {
    if (input.value === UNSURE) this.giveUp(`the Gruntfile asks for ${input.subject}, which differs each time`);
    this.named.set(`${input.kind} ${input.subject} ${input.value}`, input);
  }

  private take(event: TraceEvent): void {
    if (event.kind === 'use') this.use(event.input);
    if (event.kind === 'escape') this.giveUp(`the Gruntfile ${event.how}`);
    if (event.kind === 'interrupted') this.giveUp(event.how);
    if (event.kind === 'change' && !this.isScratch(event.file))
      this.giveUp(`the Gruntfile writes ${relativeName(event.file)}`);
  }
}

function inputsOf(entries: Entry[]): Entry['inputs'] {
  return [...new Set(entries.flatMap((entry) => [entry.inputs, ...entry.shared]))].flat();
}

/** What comes from Grunt is left out: the Gruntfile has worked it out from what the other stages have seen. */
function looksOf(entries: Entry[], scope: Scope): Look[] {
  return inputsOf(entries).flatMap((input): Look | [] => {
    const { kind, subject, value } = input;
    if (KINDS[kind].source === 'grunt') return [];
    if (kind === 'code') return { kind: 'content', subject, value };
    const isAsListed =
      (kind === 'listing' || kind === 'strays') && holds(input, KINDS[kind].valueNow(subject, scope, value));
    return isAsListed ? { ...input, names: namesIn(subject) } : input;
  });
}
