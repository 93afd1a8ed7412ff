/** Runs some units of a target, once, with the taps on. */
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import { fileInput, isSetting, lateInput, UNSURE, type Input } from '../../files/inputs';
import { isWithin, packageFolder } from '../../files/paths';
import { CLOCK_TICK_MS } from '../../files/stamp';
import { troubleCount } from '../../grunt/internals';
import { tapLog } from '../../grunt/log-tap';
import { abortable } from '../../grunt/scope';
import { tapTemplates } from '../../grunt/template-tap';
import { TreeTracer } from '../../trace/children/tree-tracer';
import { READS_STDIN, untappedBuiltIns } from '../../trace/escape-tap';
import type { NamedInput, TraceEvent } from '../../trace/events';
import { proveTaps } from '../../trace/files/proof';
import { tapStats } from '../../trace/files/stats-tap';
import { override, releaseAll, spy } from '../../trace/override';
import { RECORDER, recorderHolder, type Recorder } from '../../trace/recorder';
import { callers, isCalledByUser } from '../../trace/stack';
import { untraced } from '../../trace/untraced';
import type { Unit } from '../../units/types';
import type { TargetContext } from '../context';
import type { TargetInputs } from '../inputs/target-inputs';
import type { Observation } from '../learn/observation';
import { declaredInputsOf } from '../parts';
import { tapWrittenData, watchUnfinishedWork, watchUnseenOutputs } from './output-checks';
import { tapState, watchEnv } from './state-checks';
import { TOOL_CACHE } from './tool-cache';

export interface RunRequest {
  units: Unit[];
  /** They are all that the target has, so it may see its config unchanged. */
  areAll: boolean;
  /** Files that it is likely to say it depends on. They are looked at before it reads them. */
  expected: string[];
  /** Gets what was seen of a run that fails. Outside a watch, the process ends right after. */
  onFailure(observation: Observation): void;
}

/** The package that is reading, and not one that it reads through. */
function readerOnStack(): string | undefined {
  const folders = callers(20).map(packageFolder);
  return folders.find((folder) => folder !== undefined && !['grunt', 'graceful-fs'].includes(path.basename(folder)));
}

function recorderFor(seen: Observation, inputOf: (file: string) => Input): Recorder {
  return {
    depend(name, files) {
      const source = path.resolve(name);
      seen.recorded.set(source, [
        ...(seen.recorded.get(source) ?? []),
        ...files.map((file) => inputOf(path.resolve(file))),
      ]);
    },
    usage: (usage) => (seen.usage = usage),
    independent: () => (seen.claimsIndependence = true),
    together: (reason) => (seen.together ??= reason),
    passed: (sources) => (seen.passed = new Set(sources.map((source) => path.resolve(source)))),
  };
}

/** Gives the function that adds an event to `seen`. */
function collectorFor(
  { options, policy, plugin }: TargetContext,
  units: Unit[],
  seen: Observation,
): (event: TraceEvent) => void {
  const isToolsOwn = (file: string): boolean =>
    isWithin(options.cacheDir, file) ||
    (TOOL_CACHE.test(file) && !units.some(({ output }) => output && TOOL_CACHE.test(output)) && !isCalledByUser());
  return (event) => {
    const file = event.kind === 'look' ? event.input.subject : 'file' in event && event.file;
    if (file && isToolsOwn(file)) return;
    if (event.kind === 'look' && file && isSetting(file) && !packageFolder(file) && !seen.readers.has(event.input))
      seen.readers.set(event.input, readerOnStack());
    if (event.kind === 'change' && event.operation !== 'touch' && event.operation !== 'chmod')
      seen.digests.delete(event.file);
    // grunt-shell hands its input on to the command, which says itself if it reads any.
    if (event.kind === 'escape' && event.how === READS_STDIN && !event.byChild && plugin?.kind === 'command') return;
    // webpack ends its idle workers.
    if (event.kind === 'interrupted' && !(event.onPurpose && policy.isProved)) seen.unfinished ??= event.how;
    seen.events.push(event);
  };
}

/** The taps on what the user's functions and templates use. A test's use of the clock is no part of a build. */
function tapUserCode(
  { grunt, plugin, policy }: TargetContext,
  inputs: TargetInputs,
  take: (event: TraceEvent) => void,
): () => void {
  // A task that the user wants cached may well time itself.
  const use = (input: NamedInput): unknown =>
    (policy.isCachedOnRequest && input.value === UNSURE) || take({ kind: 'use', input });
  if (plugin?.runsTests) return () => {};
  const templates = tapTemplates(grunt, use, inputs.hasUserCode);
  return inputs.hasUserCode ? releaseAll([templates, tapStats((kind, file) => use(fileInput(kind, file)))]) : templates;
}

export async function observe(context: TargetContext, inputs: TargetInputs, request: RunRequest): Promise<Observation> {
  const { grunt, target, declared, plugin } = context;
  const { units, areAll } = request;
  const seen: Observation = {
    units: new Map(),
    events: [],
    state: [],
    recorded: new Map(),
    readers: new Map(),
    passed: new Set(),
    digests: new Map(),
    unseenWrites: new Set(),
    unproved: await proveTaps(),
    hasFailed: false,
    milliseconds: 0,
  };
  const take = collectorFor(context, units, seen);
  const tree = new TreeTracer((event) => {
    if (event.kind === 'look') state.onLook(event.input.subject);
    take(event);
  });
  const { tracer } = tree;
  for (const unit of units)
    seen.units.set(
      unit,
      [...unit.sources, ...declaredInputsOf(unit, declared)].map((file) => tracer.input('content', file)),
    );
  for (const file of request.expected) tracer.input('content', file);
  const addUnseenOutputs = watchUnseenOutputs(context, units);
  const changedVariable = plugin ? undefined : watchEnv();
  const [troubleBefore, startedAt, clock] = [troubleCount(grunt), Date.now(), performance.now()];
  // The task may have read the file long before it says so.
  const recorder = recorderFor(
    seen,
    (file) => tracer.known('content', file) ?? untraced(() => lateInput(file, startedAt - CLOCK_TICK_MS)),
  );

  let isOver = false;
  const state = tapState(context, inputs, seen);
  const release = releaseAll([
    state.release,
    syncBuiltinESMExports,
    override(recorderHolder, RECORDER, recorder),
    plugin?.tap?.(grunt, recorder, units, target) ?? (() => {}),
    tapUserCode(context, inputs, take),
    tapLog(grunt, (event) => tree.add(event)),
    tapWrittenData(seen.digests),
    watchUnfinishedWork(context, seen),
    // Outside a watch, a failure ends the process from within the task.
    spy(grunt.util, 'exit', () => finish(true)),
    spy(process, 'exit', () => finish(true)),
    tree.start(),
  ]);
  function finish(hasFailed: boolean): void {
    if (isOver) return;
    isOver = true;
    release();
    if (inputs.hasUserCode || !plugin) for (const how of untappedBuiltIns()) take({ kind: 'escape', how });
    const variable = changedVariable?.();
    if (variable) seen.effect ??= `sets $${variable}`;
    addUnseenOutputs(seen);
    Object.assign(seen, { hasFailed, milliseconds: performance.now() - clock });
    if (hasFailed) request.onFailure(seen);
  }
  try {
    await (units.length > 0 ? target.run(units, areAll) : target.run());
    await abortable(tree.settle());
  } catch (error) {
    finish(true);
    throw error;
  }
  finish(troubleCount(grunt) > troubleBefore);
  return seen;
}
