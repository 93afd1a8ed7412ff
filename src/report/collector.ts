/** Turns the events of a build into its report. */
import { AccessIndex } from '../cache/access-index';
import { word, type Reason } from '../text/reasons';
import { adviceFor, type TargetFacts } from './advice';
import type { BuildEvent, Finished, UnitOutcome } from './events';
import type { BuildReport, LaneReport, TargetReport } from './types';

interface Seen {
  report: TargetReport;
  units: UnitOutcome[];
  finished?: Finished;
  /** It was up to date together with its whole Grunt, which was never started. */
  isTimeless?: boolean;
}

const inSeconds = (milliseconds: number): number => Math.max(Math.round(milliseconds), 0) / 1000;

function longestPathOf(targets: TargetReport[]): string[] {
  const chains = new Map<string, { seconds: number; names: string[] }>();
  const slowest = (names: string[]): { seconds: number; names: string[] } =>
    names.flatMap((name) => chains.get(name) ?? []).sort((a, b) => b.seconds - a.seconds)[0] ?? {
      seconds: 0,
      names: [],
    };
  for (const { name, needs, seconds, ran, restored, upToDate } of targets) {
    const before = slowest(needs);
    // The time of a grunt-concurrent target is that of the targets in it.
    if (ran + restored + upToDate > 0)
      chains.set(name, { seconds: before.seconds + seconds, names: [...before.names, name] });
  }
  return slowest([...chains.keys()]).names;
}

export class Collector {
  private readonly seen: Seen[] = [];
  private readonly lanes = new Map<number, { launchedAt: number; firstAt?: number }>();
  private savedMs = 0;
  private readonly gruntfileReasons: Reason[] = [];

  constructor(private readonly origin: number) {
    this.lanes.set(0, { launchedAt: origin });
  }

  take(event: BuildEvent, now: number): void {
    const lane = event.lane ?? 0;
    if (event.kind === 'launched') this.lanes.set(lane, { launchedAt: event.at });
    if (event.kind === 'gruntfileStartsGrunt') this.gruntfileReasons.push(event.reason);
    if (event.kind === 'started') this.start(event.id, lane, event.at);
    if (event.kind === 'always')
      Object.assign(this.current(event.id, lane, now).report, {
        ran: 1,
        reason: `runs whole, as ${word(event.reason)}`,
      });
    if (event.kind === 'planned') {
      const { savedMs, ...counts } = event.counts;
      const seen = this.current(event.id, lane, now);
      Object.assign(seen.report, counts, { reason: event.reason });
      seen.units = event.units;
      this.savedMs += savedMs;
    }
    if (event.kind === 'finished') this.current(event.id, lane, now).finished = event;
  }

  report(task: string, hasPassed: boolean, now: number): BuildReport {
    const seen = this.seen.toSorted((a, b) => a.report.start - b.report.start);
    const index = new AccessIndex();
    const facts = seen.map(({ report, units, finished, isTimeless }): TargetFacts => {
      const { reads = [], writes = [], unitTimes = [], isMovable = false, whyWhole, whyGruntStarts } = finished ?? {};
      const access = { key: report.name, reads, writes };
      const needs = [...new Set(reads.flatMap((file) => index.writerOf(file, report.name) ?? []))];
      index.add(access);
      const times = new Map(unitTimes);
      const seconds = isTimeless ? 0 : inSeconds((finished?.at ?? now) - this.origin - report.start * 1000);
      const target: TargetReport = {
        ...report,
        seconds,
        needs,
        failed: !finished && !isTimeless,
        units: units.map(({ key, ...unit }) => ({ ...unit, seconds: Math.round((times.get(key) ?? 0) * 10) / 10_000 })),
      };
      return { target, access, isMovable, whyWhole, whyGruntStarts };
    });
    const targets = facts.map(({ target }) => target);
    const lanes = [...this.lanes.values()].map(({ launchedAt, firstAt = now }): LaneReport => ({
      start: inSeconds(launchedAt - this.origin),
      startupSeconds: inSeconds(firstAt - launchedAt),
    }));
    return {
      version: 1,
      task,
      outcome: hasPassed ? 'passed' : 'failed',
      seconds: inSeconds(now - this.origin),
      savedSeconds: inSeconds(this.savedMs),
      lanes,
      targets,
      longestPath: longestPathOf(targets),
      advice: adviceFor(facts, lanes[0]?.startupSeconds ?? 0, this.gruntfileReasons),
    };
  }

  private start(name: string, lane: number, at: number): Seen {
    const times = this.lanes.get(lane);
    if (times) times.firstAt ??= at;
    const report: TargetReport = {
      ...{ name, ran: 0, restored: 0, upToDate: 0, fromRemote: 0, start: inSeconds(at - this.origin), seconds: 0 },
      ...{
        reason: 'runs other tasks',
        needs: [],
        lane: [...this.lanes.keys()].indexOf(lane),
        failed: false,
        units: [],
      },
    };
    this.seen.push({ report, units: [] });
    return this.seen.at(-1) as Seen;
  }

  private current(name: string, lane: number, now: number): Seen {
    const index = [...this.lanes.keys()].indexOf(lane);
    const open = this.seen.findLast(
      ({ report, finished, isTimeless }) => report.name === name && report.lane === index && !finished && !isTimeless,
    );
    return open ?? Object.assign(this.start(name, lane, now), { isTimeless: true });
  }
}
