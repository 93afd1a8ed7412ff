/**
 * Observes what a build does outside its tasks: the Gruntfile's load, the templates in its config, and the searches for
 * files. Together with the entries of its targets, that is all that the build rests on.
 */
import { declaredOutputs } from '../../affected/config/declared';
import type { Options } from '../../affected/config/options';
import type { TargetContext } from '../../affected/context';
import { optionsOf } from '../../affected/plugins/lookup';
import type { TargetResult } from '../../affected/target';
import { inputsIn, routeFinder, type BuiltTarget, type Entry } from '../../cache/record';
import { fileInput, holds, namesIn, UNSURE, type Input } from '../../files/inputs';
import { relativeName } from '../../files/paths';
import { Root } from '../../files/root';
import { linkTargetOf } from '../../files/stamp';
import type { Internals } from '../../grunt/internals';
import { asFileInput, isAboutWorkTree, KINDS, type Scope } from '../../inputs/kinds';
import { COMMAND_LINE } from '../../inputs/subjects';
import { LoadTracer, type LoadTrace } from '../../observe/load-trace';
import { Observation } from '../../observe/observation';
import { tapDateFormats } from '../../observe/user-code-tap';
import { withoutRepeats } from '../../report/terminal';
import { THE_GRUNTFILE, type Reason } from '../../text/reasons';
import { ALL_NAMES, isNeutralVariable } from '../../trace/env-tap';
import { untappedBuiltIns } from '../../trace/escape-tap';
import type { NamedInput, Print, TraceEvent } from '../../trace/events';
import { untraced } from '../../trace/hooks/untraced';
import { isOwnFile } from '../../trace/modules/commonjs';
import { placeOfCaller } from '../../trace/stack';
import { finderFor, isPlainData } from '../../units/search';
import { OUTPUT_FLAG } from './address';
import type { Stage } from './fold';
import { matcherOf } from './matcher';

export class BuildRecorder {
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
  /** A target has run that could have been skipped, had its inputs been the same. */
  hasChangedTarget = false;
  /** Why this build cannot be skipped as a whole, if it cannot. */
  readonly whyGruntStarts: Reason[] = [];
  /** One of those is a target that always runs. */
  hasTargetThatRuns = false;

  private observation: Observation | undefined;
  private load: LoadTracer | undefined;
  private readonly releaseLasting: () => void;

  /** Observing makes a Gruntfile load about a third slower, so it is left out where that `isFutile`. */
  constructor(
    readonly grunt: Internals,
    readonly isFutile: boolean,
  ) {
    const loaded = isFutile ? [] : Object.keys(require.cache).filter((file) => !isOwnFile(file));
    this.stages.push({ looks: loaded.map((file) => fileInput('content', file)), outputs: [] });
    // This stays on while tasks run, because the entries of targets leave out the dates in the config.
    this.releaseLasting = tapDateFormats(grunt, (input) => this.use(input));
    if (!isFutile) this.load = new LoadTracer(grunt);
    this.resume();
  }

  /** The Gruntfile has loaded. Gives the trace of that, where it was observed. */
  endLoad(): LoadTrace | undefined {
    const trace = this.load?.finish();
    this.load = undefined;
    return trace;
  }

  setOptions(options: Options): void {
    this.options = options;
    for (const reason of untappedBuiltIns()) this.blameGruntfile(reason);

    this.resume();
  }

  private get hasGivenUp(): boolean {
    return this.isFutile || this.whyGruntStarts.length > 0;
  }

  /** Begins a new stage. */
  resume(stage?: Partial<Stage>): void {
    this.pause();
    if (this.hasGivenUp) return;
    const looks: Input[] = [];
    this.stages.push({ looks, outputs: [], ...stage });
    const seen = new Set<Input>();
    const onEvent = (event: TraceEvent): void => {
      this.load?.take(event);
      const isOfPath = event.kind === 'look' || (event.kind === 'use' && KINDS[event.input.kind].subject === 'path');
      if (!isOfPath) return this.take(event);
      const input = event.input as Input;
      if (!seen.has(input)) looks.push(input);
      seen.add(input);
    };
    // A stage that is given is a search by plain patterns, in which none of the user's code runs.
    const subject = {
      work: this.options ? 'planning' : 'gruntfile',
      userCode: stage ? 'none' : 'any',
      cacheDir: this.options?.cacheDir,
    } as const;
    this.observation = new Observation(this.grunt, subject, onEvent);
  }

  pause(): void {
    this.observation?.stop();
    this.observation = undefined;
  }

  stop(): void {
    this.pause();
    this.releaseLasting();
  }

  /** The stage that is under way goes on, so that all its reasons are found. */
  giveUp(reason: Reason): void {
    const isSame = ({ kind, actor }: Reason): boolean => kind === reason.kind && actor === reason.actor;
    if (!this.whyGruntStarts.some(isSame)) this.whyGruntStarts.push(reason);
  }

  private blameGruntfile(reason: Reason): void {
    this.giveUp({ ...reason, actor: THE_GRUNTFILE });
  }

  /** Makes the target's search a stage of its own, so that what its patterns cannot match does not count. */
  beforeTarget({ grunt, target, policy }: TargetContext): void {
    if (this.hasGivenUp || !policy.hasUnits || (policy.alwaysRuns && !policy.onlyDeletes)) return;
    if (policy.onlyDeletes) {
      if (!isPlainData(target.search) || optionsOf(grunt, target)['no-write'])
        this.giveUp({ kind: 'chooses-files', actor: target.id });
      untraced(() => target.units());
      return;
    }
    if (!isPlainData(target.search)) return;
    this.resume({ mayFind: matcherOf(grunt, target.search)?.matches });
    target.units();
    this.resume();
  }

  afterTarget(context: TargetContext, result: TargetResult): void {
    const { whyGruntStarts = [], reuse, holdsEnvironment } = result;
    this.hasChangedTarget ||= result.hasChanged === true;
    for (const reason of whyGruntStarts) this.giveUp(reason);
    this.hasTargetThatRuns ||= whyGruntStarts.length > 0 && (!!context.policy.alwaysRuns || reuse?.kind === 'none');
    if (this.hasGivenUp) return;
    const { target, policy } = context;
    const entries = [...result.entries.values()];
    const inputs = inputsIn(entries);
    if (policy.onlyDeletes) this.afterCleaner(context);
    else
      this.stages.push({
        looks: looksOf(inputs, { root: context.root, gruntMain: '' }),
        outputs: entries.flatMap((entry) => entry.outputs),
      });
    if (holdsEnvironment)
      for (const subject of [ALL_NAMES, ...Object.keys(this.startingEnv)])
        if (!isNeutralVariable(subject)) this.use({ kind: 'env', subject });
    for (const input of inputs) if (input.kind === 'flag' && input.subject !== '*') this.use(input);
    // Halfway through a build, what counts as modified also depends on which outputs are committed.
    for (const { subject } of inputs.filter(isAboutWorkTree))
      this.use({ kind: 'git', subject: JSON.stringify([JSON.parse(subject)[0], 'rev-parse', 'HEAD']) });
    for (const entry of entries) this.entries.push(entry);
    const prints = entries.flatMap((entry) => entry.prints);
    if (policy.isList) this.targets.push(...entries.flatMap((entry) => entry.targets ?? []));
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
    if (left.length > 0) this.giveUp({ kind: 'left-files', actor: target.id });
  }

  private use(input: NamedInput): void {
    // The build's key has the flags, other than those such as --verbose. They count only where someone has read one.
    if (input.kind === 'flag') {
      if (input.subject === '*' || OUTPUT_FLAG.test(`--${input.subject}`))
        this.use({ kind: 'process', subject: COMMAND_LINE });
      return;
    }
    // `withoutUnusedTime` may yet find that the answer goes nowhere in this build.
    if (input.value === UNSURE && !input.answer)
      this.blameGruntfile({ kind: 'calls', subject: input.subject, place: input.place });
    this.named.set(`${input.kind} ${input.subject} ${input.answer ?? input.value}`, input);
  }

  private take(event: TraceEvent): void {
    if (event.kind === 'use') this.use(event.input);
    if (event.kind === 'escape') this.blameGruntfile(event.reason);
    if (event.kind === 'interrupted') this.giveUp(event.reason);
    // Grunt goes on after an error such as a plugin that is not installed, so that counts as a warning.
    if (event.kind === 'print' && event.isWarning) this.warnings.push(event);
    if (event.kind !== 'change') return;
    // To make sure of a folder is an output like any other.
    if (event.operation === 'mkdir')
      this.stages.at(-1)?.outputs.push({
        kind: 'folder',
        file: event.file,
        createMode: event.createMode,
        route: routeFinder(new Root())({ kind: 'folder', file: event.file }, linkTargetOf(event.file)),
      });
    else this.blameGruntfile({ kind: 'writes', subject: relativeName(event.file), place: placeOfCaller() });
  }
}

/** What comes from Grunt is left out: the Gruntfile has worked it out from what the other stages have seen. */
function looksOf(inputs: Input[], scope: Scope): Input[] {
  return inputs.map(asFileInput).flatMap((input): Input | [] => {
    const { kind, subject, value } = input;
    if (KINDS[kind].source === 'grunt') return [];
    if (input.names) return input;
    const isAsListed =
      (kind === 'listing' || kind === 'strays') && holds(input, KINDS[kind].valueNow(subject, scope, value));
    return isAsListed ? { ...input, names: namesIn(subject) } : input;
  });
}
