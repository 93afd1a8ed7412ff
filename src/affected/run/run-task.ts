/** Runs some units of a target, once, with the taps on. */
import { lateInput, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { CLOCK_TICK_MS } from '../../files/stamp';
import { troubleCount } from '../../grunt/internals';
import { failStuckTasks } from '../../grunt/queue';
import { abortable } from '../../grunt/scope';
import { Observation, type Subject } from '../../observe/observation';
import { tapTimers, watchUnseenOutputs } from '../../observe/output-taps';
import type { Reason } from '../../text/reasons';
import { tapWaits } from '../../trace/clock-tap';
import type { NamedInput, TraceEvent } from '../../trace/events';
import { proveTaps } from '../../trace/files/proof';
import { override, releaseAll, spy } from '../../trace/hooks/override';
import { untraced } from '../../trace/hooks/untraced';
import { tapFirstDraw, tapProcessId } from '../../trace/random-tap';
import { RECORDER, recorderHolder } from '../../trace/recorder';
import type { Unit } from '../../units/types';
import { declaredOutputs } from '../config/declared';
import type { TargetContext } from '../context';
import { leavesProcessFit } from '../inherit/process-reuse';
import type { TargetInputs } from '../inputs/target-inputs';
import type { Claims, TaskRun } from '../learn/task-run';
import { declaredInputsOf } from '../parts';
import { whyTogether } from '../plan/together';
import { optionsOf } from '../plugins/lookup';
import type { TaskOptions } from '../plugins/table';
import { recorderFor } from './claims';
import { ReadNotes } from './read-notes';
import { finalEvents } from './run-events';
import { StateInputs } from './state-inputs';
import { whyToolsSpan } from './value-checks';

export interface RunRequest {
  units: Unit[];
  /** They are all that the target has, so it may see its config unchanged. */
  areAll: boolean;
  /** Files that it is likely to say it depends on. They are looked at before it reads them. */
  expected: string[];
  /** Gets what was seen of a run that fails. Outside a watch, the process ends right after. */
  onFailure(observation: TaskRun): void;
}

/** Which of the user's code the taps must expect. */
function userCodeOf({ plugin }: TargetContext, inputs: TargetInputs): Subject['userCode'] {
  // A test's use of the clock is no part of a build.
  if (plugin?.runsTests) return 'none';
  return inputs.hasUserCode || inputs.inheritance.isConfigured() ? 'any' : 'templates';
}

/** A run from the moment at which its taps are set. */
class ObservedRun {
  readonly reads: ReadNotes;
  readonly observation: Observation;
  private readonly claims: Claims = { recorded: new Map(), passed: new Set() };
  private readonly state: StateInputs;
  private readonly addUnseenOutputs: (events: TraceEvent[]) => void;
  /** Each unit's sources and declared inputs, as they were before the task could read them. */
  private readonly sources: Map<Unit, Input[]>;
  private readonly startedAt: { date: number; clock: number };
  private readonly release: () => void;
  private draw: NamedInput | undefined;
  private result: TaskRun | undefined;

  constructor(
    private readonly context: TargetContext,
    private readonly inputs: TargetInputs,
    private readonly request: RunRequest,
    private readonly whyTapsFail: Reason | undefined,
  ) {
    const { grunt, declared, plugin, policy } = context;
    const { units } = request;
    const outputs = [...new Set(units.flatMap((unit) => unit.output ?? unit.folder ?? []))];
    const listDeclared = declared.outputs.length > 0 ? () => declaredOutputs(grunt, declared) : undefined;
    this.addUnseenOutputs = watchUnseenOutputs(plugin?.kind === 'each' ? [] : outputs, listDeclared);
    const userCode = untraced(() => userCodeOf(context, inputs));
    this.state = new StateInputs(context, inputs);
    this.reads = new ReadNotes(policy, units);
    this.observation = this.observe(userCode, outputs);

    const lookAt = (file: string): Input => untraced(() => this.observation.tracer.input('content', file));
    const filesOf = (unit: Unit): string[] => [...unit.sources, ...untraced(() => declaredInputsOf(unit, declared))];
    this.sources = new Map(units.map((unit) => [unit, filesOf(unit).map(lookAt)]));
    request.expected.forEach(lookAt);
    this.startedAt = { date: Date.now(), clock: performance.now() };
    this.release = releaseAll([this.state.release, this.observation.stop, this.tapClaims(), this.tapTask()]);
  }

  /** Ends the taps. Only the first call counts. */
  finish(hasFailed: boolean, hasOnlyLogged = false): TaskRun {
    if (this.result) return this.result;
    this.release();
    const { context, inputs, claims, reads } = this;
    const { tracer } = this.observation;
    const events = finalEvents(context, inputs, [...this.observation.events, ...this.state.events]);
    this.addUnseenOutputs(events);
    const taskOptions = (): TaskOptions => optionsOf(context.grunt, context.target);
    claims.together ??= whyTogether(context, taskOptions, this.request.units) ?? whyToolsSpan(context, inputs);
    for (const file of tracer.loadedUserFiles) context.memory.loadedByTasks.add(file);
    let verdict: boolean | undefined;
    const isProven = (): boolean => (verdict ??= inputs.proof.coversRun(tracer.code));
    this.result = {
      units: this.sources,
      events,
      claims,
      looks: reads.looks,
      showsUnits: reads.showsUnits,
      forgotten: untraced(() => reads.forgotten(inputs.proof, isProven)),
      required: tracer.code,
      draw: this.draw,
      isProven,
      whyTapsFail: this.whyTapsFail,
      hasFailed,
      hasOnlyLogged,
      milliseconds: performance.now() - this.startedAt.clock,
    };
    this.retireUnfitProcess(this.result);
    if (hasFailed) this.request.onFailure(this.result);
    return this.result;
  }

  private observe(userCode: Subject['userCode'], outputs: string[]): Observation {
    const { grunt, root, plugin, policy, options } = this.context;
    const children = { folder: root.folder, seesUserCode: policy.mayHaveSideEffects, programs: plugin?.programs ?? [] };
    return new Observation(
      grunt,
      { work: 'task', userCode, cacheDir: options.cacheDir, outputs, children },
      (event) => {
        this.state.take(event);
        if (event.kind === 'look' || event.kind === 'change') this.reads.take(event, this.observation.tracer.isLoading);
      },
    );
  }

  /** Lets the task, or its plugin's row in the table, say what the taps cannot see. */
  private tapClaims(): () => void {
    const { grunt, target, plugin } = this.context;
    const { tracer } = this.observation;
    // The task may have read the file long before it says so.
    const inputOf = (file: string): Input =>
      tracer.known('content', file) ?? untraced(() => lateInput(file, this.startedAt.date - CLOCK_TICK_MS));
    const takeAll = (events: TraceEvent[]): void => untraced(() => events.forEach((event) => tracer.take(event)));
    const recorder = recorderFor(this.claims, inputOf, takeAll);
    return releaseAll([
      override(recorderHolder, RECORDER, recorder),
      untraced(() => plugin?.tap?.(grunt, recorder, this.request.units, target)),
    ]);
  }

  /** The taps that only some tasks need. */
  private tapTask(): () => void {
    const { grunt, target, plugin, policy } = this.context;
    const { take } = this.observation;
    const countsDrawOf = (reader: string): boolean => !this.inputs.proof.coversDrawsOf(reader);
    return releaseAll([
      !plugin && tapTimers(packageFolder(target.code[0] ?? ''), policy.mayHaveSideEffects, take),
      policy.mayHaveSideEffects && tapWaits(take),
      policy.mayHaveSideEffects && tapProcessId((input) => take({ kind: 'use', input })),
      !policy.existsForOutputs && tapFirstDraw(countsDrawOf, (input) => (this.draw = input)),
      // Plain Grunt would have passed it all its files, and it may be waiting for the others.
      !this.request.areAll && failStuckTasks(),
      // Outside a watch, a failure ends the process from within the task.
      spy(grunt.util, 'exit', () => this.finish(true)),
      spy(process, 'exit', () => this.finish(true)),
    ]);
  }

  private retireUnfitProcess({ events, claims, required, isProven }: TaskRun): void {
    const { host, policy } = this.context;
    const reachesLibrary = required.size + this.inputs.values.modules.size > 0;
    const run = { events, reachesLibrary, hostsUnproven: claims.isUnproven === true, isProven };
    if (host.retireProcess && !leavesProcessFit(policy, run)) host.retireProcess();
  }
}

export async function runTask(context: TargetContext, inputs: TargetInputs, request: RunRequest): Promise<TaskRun> {
  const { grunt, target, policy } = context;
  const { units, areAll } = request;
  const whyTapsFail = await proveTaps();
  const [warningsBefore, troubleBefore] = [grunt.fail.warncount, troubleCount(grunt)];
  const run = new ObservedRun(context, inputs, request, whyTapsFail);
  try {
    await (units.length > 0 ? run.reads.follow((onUnit) => target.run(units, areAll, onUnit)) : target.run());
    await abortable(run.observation.settle());
  } catch (error) {
    run.finish(true);
    throw error;
  }
  const hasOnlyLogged = grunt.fail.warncount === warningsBefore;
  // grunt-exec logs whatever its command prints on stderr as an error. A skip repeats that.
  const hasFailed = troubleCount(grunt) > troubleBefore && !(hasOnlyLogged && policy.runsCommands);
  return run.finish(hasFailed, hasFailed && hasOnlyLogged);
}
