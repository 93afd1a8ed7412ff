/** Runs some units of a target, once, with the taps on. */
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import { isSetting, lateFact, type Fact } from '../../files/facts';
import { isWithin, packageFolder } from '../../files/paths';
import { CLOCK_TICK_MS } from '../../files/stamp';
import { troubleCount } from '../../grunt/internals';
import { abortable } from '../../grunt/scope';
import { tapGruntState } from '../../grunt/state-tap';
import { RECORDER, recorderHolder, type Recorder } from '../../spec/recorder';
import { Family } from '../../trace/children/family';
import { isNeutralVariable } from '../../trace/env-tap';
import type { TraceEvent } from '../../trace/events';
import { proveTaps } from '../../trace/files/proof';
import { override, releaseAll, spy } from '../../trace/override';
import { callers } from '../../trace/stack';
import { untraced } from '../../trace/untraced';
import { SAYS_WARNING, tapWarnings } from '../../trace/warning-tap';
import type { Unit } from '../../units/types';
import type { TargetContext } from '../context';
import type { Observation } from '../learn/observation';
import { declaredInputsOf } from '../plan/parts';
import { isNeutralFlag, presentFact, type NamedAspect } from '../plan/present';
import { LazyDigests } from './lazy-digests';
import { tapWrittenData, watchUnseenOutputs } from './output-checks';

export interface RunRequest {
  units: Unit[];
  /** They are all that the target has, so it may see its config unchanged. */
  areAll: boolean;
  /** Files that it is likely to say it depends on. They are looked at before it reads them. */
  expected: string[];
  /** Gets what was seen of a run that fails. Outside a watch, the process ends right after. */
  onFailure(observation: Observation): void;
}

/** Tools keep caches here. They are checked against the real inputs, so they are neither input nor output. */
const TOOL_CACHE = /[\\/]node_modules[\\/]\.cache(?:[\\/]|$)/;

function fileOf(event: TraceEvent): string | undefined {
  return event.kind === 'look' ? event.fact.subject : 'file' in event ? event.file : undefined;
}

/** The package that is reading, and not one that it reads through. */
function readerOnStack(): string | undefined {
  const folders = callers(20).map(packageFolder);
  return folders.find((folder) => folder !== undefined && !['grunt', 'graceful-fs'].includes(path.basename(folder)));
}

function recorderFor(seen: Observation, factOf: (file: string) => Fact): Recorder {
  return {
    depend(name, files) {
      const source = path.resolve(name);
      seen.recorded.set(source, [
        ...(seen.recorded.get(source) ?? []),
        ...files.map((file) => factOf(path.resolve(file))),
      ]);
    },
    account: (account) => (seen.account = account),
    independent: () => (seen.claimsIndependence = true),
    together: (reason) => (seen.together ??= reason),
    passed: (sources) => (seen.passed = new Set(sources.map((source) => path.resolve(source)))),
  };
}

/** grunt-env sets variables for the tasks that follow. */
function watchEnv(): () => string | undefined {
  const before = { ...process.env };
  return () =>
    Object.keys({ ...before, ...process.env }).find(
      (name) => before[name] !== process.env[name] && !isNeutralVariable(name),
    );
}

function tapGrunt(context: TargetContext, seen: Observation, take: (event: TraceEvent) => void): () => void {
  const state = new Map<string, Fact>();
  const note = (aspect: NamedAspect, subject: string): void => {
    const key = `${aspect}:${subject}`;
    if (state.has(key)) return;
    // Taking the value reads it again.
    state.set(key, { aspect, subject, value: '' });
    if (aspect === 'state')
      state.set(
        key,
        untraced(() => presentFact(context, aspect, subject)),
      );
  };
  const release = tapGruntState(context.grunt, context.target.configPaths, {
    flag: (name) => isNeutralFlag(name) || note('flag', name),
    config: (name) => note('config', name),
    data: (name) => note('state', name),
    warned: (text) => SAYS_WARNING.test(text) || take({ kind: 'warning', stream: 'stdout', text: `>> ${text}\n` }),
    effect: (what) => (seen.effect ??= what),
  });
  return () => {
    release();
    for (const { aspect, subject, value } of state.values()) {
      const now = presentFact(context, aspect as NamedAspect, subject);
      // A second target of grunt-filerev adds to the summary that the first has left.
      if (aspect === 'state' && now.value !== value) seen.effect ??= `leaves data in grunt.${subject}`;
      seen.state.push(now);
    }
  };
}

export async function observe(context: TargetContext, request: RunRequest): Promise<Observation> {
  const { grunt, target, declared, traits, cache } = context;
  const { units, areAll } = request;
  const seen: Observation = {
    units: new Map(),
    events: [],
    state: [],
    recorded: new Map(),
    readers: new Map(),
    passed: new Set(),
    digests: new Map(),
    unproved: await proveTaps(),
    hasFailed: false,
    milliseconds: 0,
  };
  const take = (event: TraceEvent): void => {
    const file = fileOf(event);
    if (file !== undefined && ((file.includes('.cache') && TOOL_CACHE.test(file)) || isWithin(cache.folder, file)))
      return;
    if (
      event.kind === 'look' &&
      !seen.readers.has(event.fact) &&
      isSetting(event.fact.subject) &&
      !packageFolder(event.fact.subject)
    )
      seen.readers.set(event.fact, readerOnStack());
    if (event.kind === 'change' && event.operation !== 'touch' && event.operation !== 'chmod')
      seen.digests.delete(event.file);
    seen.events.push(event);
  };
  const family = new Family(take);
  const { tracer } = family;
  const lazy = traits?.isCheap ? new LazyDigests() : undefined;
  for (const unit of units) {
    const files = [...unit.sources, ...declaredInputsOf(unit, declared)];
    seen.units.set(
      unit,
      files.map((file) => tracer.fact('content', file, lazy && ((each) => lazy.factOf(each)))),
    );
  }
  for (const file of request.expected) tracer.fact('content', file);
  const addUnseenOutputs = watchUnseenOutputs(context, units);
  const changedVariable = watchEnv();
  const [troubleBefore, startedAt, clock] = [troubleCount(grunt), Date.now(), performance.now()];
  // The task may have read the file long before it says so.
  const recorder = recorderFor(
    seen,
    (file) => tracer.known('content', file) ?? untraced(() => lateFact(file, startedAt - CLOCK_TICK_MS)),
  );

  let isOver = false;
  const release = releaseAll([
    syncBuiltinESMExports,
    override(recorderHolder, RECORDER, recorder),
    lazy?.start() ?? (() => {}),
    traits?.tap?.(grunt, recorder, units) ?? (() => {}),
    tapGrunt(context, seen, take),
    tapWarnings((stream, text) => take({ kind: 'warning', stream, text })),
    tapWrittenData(seen.digests),
    // Outside a watch, a failure ends the process from within the task.
    spy(grunt.util, 'exit', () => finish(true)),
    spy(process, 'exit', () => finish(true)),
    family.start(),
  ]);
  function finish(hasFailed: boolean): void {
    if (isOver) return;
    isOver = true;
    release();
    const variable = traits ? undefined : changedVariable();
    if (variable) seen.effect ??= `sets $${variable}`;
    addUnseenOutputs(seen);
    Object.assign(seen, { hasFailed, milliseconds: performance.now() - clock });
    if (hasFailed) request.onFailure(seen);
  }
  try {
    await (units.length > 0 ? target.run(units, areAll) : target.run());
    await abortable(family.settle());
  } catch (error) {
    finish(true);
    throw error;
  }
  finish(troubleCount(grunt) > troubleBefore);
  return seen;
}
