/** Runs some units of a target with the taps on. */
import path from 'node:path';
import { troubleCount, type Internals } from '../grunt/internals';
import { tapGruntState } from '../grunt/state-tap';
import type { Leaf, Unit } from '../grunt/units';
import { RECORDER, recorderHolder, type Account } from '../spec/recorder';
import { lateFact, type Fact } from '../trace/facts';
import { canTapFiles } from '../trace/file-tap';
import { override, releaseAll, spy } from '../trace/override';
import { CLOCK_TICK_MS } from '../files/stamp';
import { Tracer, type TraceEvent } from '../trace/trace';
import { untraced } from '../trace/untraced';
import type { Declared } from './config';
import { inputsOf } from './plan';
import { isNeutralFlag, stateFact } from './world';

export interface Observation {
  /** Each unit that ran, with its sources and declared inputs as they were before the run. */
  units: Map<Unit, Fact[]>;
  areAll: boolean;
  events: TraceEvent[];
  /** The flags and other config that it read. */
  state: Fact[];
  /** What the task said through `recordDependencies`, by source. */
  recorded: Map<string, Fact[]>;
  account: Account | undefined;
  /** The sources that it said were not to blame for its failure. */
  passed: Set<string>;
  /** Something that it did to Grunt. A phrase that follows "it". */
  effect: string | undefined;
  /** It warned or logged an error, yet the build goes on. */
  troubled: boolean;
  milliseconds: number;
}

/** Tools keep caches here. They are checked against the real inputs, so they are neither input nor output. */
const TOOL_CACHE = /[\\/]node_modules[\\/]\.cache(?:[\\/]|$)/;

function fileOf(event: TraceEvent): string {
  return event.kind === 'look' ? event.fact.subject : event.kind === 'escape' ? '' : event.file;
}

/** `onFailure` gets what was seen of a run that does not come to an end. */
export async function observe(
  { grunt, leaf, declared }: { grunt: Internals; leaf: Leaf; declared: Declared },
  units: Unit[],
  areAll: boolean,
  onFailure: (partial: Observation) => void,
): Promise<Observation> {
  const events: TraceEvent[] = canTapFiles()
    ? []
    : [{ kind: 'escape', how: 'reads files where this version of Node hides them' }];
  const tracer = new Tracer((event) => TOOL_CACHE.test(fileOf(event)) || events.push(event));
  const before = new Map(
    units.map((unit) => [
      unit,
      [...unit.sources, ...inputsOf(unit, declared)].map((file) => tracer.fact('content', file)),
    ]),
  );
  const [troubleBefore, startedAt] = [troubleCount(grunt), Date.now()];
  const state = { flag: new Set<string>(), config: new Set<string>() };
  const recorded = new Map<string, Fact[]>();
  let account: Account | undefined;
  let effect: string | undefined;
  let passed = new Set<string>();
  let outcome: Observation | undefined;

  // The task may have read the file long before it says so.
  const recordedFact = (file: string): Fact =>
    tracer.known('content', file) ?? untraced(() => lateFact(file, startedAt - CLOCK_TICK_MS));
  const release = releaseAll([
    override(recorderHolder, RECORDER, {
      depend(name, files) {
        const source = path.resolve(name);
        recorded.set(source, [
          ...(recorded.get(source) ?? []),
          ...files.map((file) => recordedFact(path.resolve(file))),
        ]);
      },
      account: (given) => (account = given),
      passed: (sources) => (passed = new Set(sources.map((source) => path.resolve(source)))),
    }),
    tapGruntState(grunt, leaf.configPaths, {
      flag: (name) => isNeutralFlag(name) || state.flag.add(name),
      config: (name) => state.config.add(name),
      effect: (what) => (effect ??= what),
    }),
    // Outside a watch, a failure ends the process from within the task.
    spy(grunt.util, 'exit', () => fail()),
    tracer.start(),
  ]);
  const finish = (troubled: boolean): Observation => {
    release();
    const facts = (['flag', 'config'] as const).flatMap((aspect) =>
      [...state[aspect]].map((subject) => stateFact(grunt, aspect, subject)),
    );
    return {
      units: before,
      areAll,
      events,
      state: facts,
      recorded,
      account,
      passed,
      effect,
      troubled,
      milliseconds: Date.now() - startedAt,
    };
  };
  function fail(): void {
    if (!outcome) onFailure((outcome = finish(true)));
  }
  await leaf.run(units, areAll).catch((error: unknown) => {
    fail();
    throw error;
  });
  return (outcome ??= finish(troubleCount(grunt) > troubleBefore));
}
