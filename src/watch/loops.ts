/**
 * Follows changes that runs cause themselves, so that a formatter settles and a real loop ends.
 *
 * A change made during a run may be the user's, and must then be built. So the first one always runs. Runs
 * report what they write, and only a change that a run made, and then makes again, can be dropped.
 */
import { fileInput } from '../files/inputs';
import { isWithin } from '../files/paths';
import { changeTimeOf, CLOCK_TICK_MS, realPathOf, statOf } from '../files/stamp';
import type { Changes } from './changes';

export interface RunTrace {
  target: string;
  /** How many runs in a row have led to this one. */
  generation: number;
  startedAt: number;
  endedAt: number;
  written: Set<string>;
  /** It started a process, which may have written anything. */
  escaped: boolean;
}

export interface Filtered {
  changes: Changes;
  /** Files whose changes were dropped as a loop. */
  looping: string[];
  /** Extra milliseconds to wait. In a pause, a loop stands still and a typing user does not. */
  pause: number;
}

const LIMIT_SEEN_WRITING = 8;
const LIMIT_ONLY_SUSPECTED = 25;
const PAUSE_MS = 700;
const PAUSES = 2;
const RUNS_KEPT = 8;
/** A deletion has no time of its own, so it goes by when it was noticed. */
const NOTICE_MS = 150;

/** A build may link `dist/current` to `dist/v1`, and the watch then hears of each file under both names. */
function hasWritten({ written }: RunTrace, file: string): boolean {
  return written.has(file) || written.has(realPathOf(file) ?? file);
}

export class LoopGuard {
  private runs: RunTrace[] = [];
  /** The files that last changed during a run, with their content then. */
  private readonly echoes = new Map<string, { generation: number; content: string }>();

  begin(target: string, changes: Changes): RunTrace {
    let generation = changes.size > 0 ? Infinity : 0;
    for (const file of changes.keys()) generation = Math.min(generation, this.echoes.get(file)?.generation ?? 0);
    if (generation === 0) this.echoes.clear();
    const run: RunTrace = {
      target,
      generation,
      startedAt: Date.now(),
      endedAt: Infinity,
      written: new Set(),
      escaped: false,
    };
    this.runs = [run, ...this.runs].slice(0, RUNS_KEPT);
    return run;
  }

  ranSince(target: string, time: number): boolean {
    return this.runs.some((run) => run.target === target && run.endedAt >= time);
  }

  /** Whether a run since `time` wrote this path, or made it on the way to another. */
  wasMadeSince(name: string, time: number): boolean {
    return this.runs.some(
      ({ endedAt, written }) =>
        endedAt >= time && (written.has(name) || [...written].some((file) => isWithin(name, file))),
    );
  }

  escapedSince(time: number): boolean {
    return this.runs.some((run) => run.endedAt >= time && run.escaped);
  }

  /** A chain of targets is no loop, so each of `targetCount` allows one more run. */
  filter(given: Changes, targetCount: number): Filtered {
    const changes = new Map(given);
    const filtered: Filtered = { changes, looping: [], pause: 0 };
    for (const file of given.keys()) {
      const cause = this.causeOf(file);
      const earlier = this.echoes.get(file);
      this.echoes.delete(file);
      if (!cause) continue;

      const isSeen = hasWritten(cause, file);
      // A run can change a file under another name, through a program, or by waking another watcher.
      const mayBeOwn = cause.written.size > 0 || cause.escaped;
      const echo = { generation: mayBeOwn ? cause.generation + 1 : 1, content: fileInput('content', file).value };
      const limit = (isSeen ? LIMIT_SEEN_WRITING : LIMIT_ONLY_SUSPECTED) + targetCount;
      this.echoes.set(file, echo);
      if ((isSeen || cause.escaped) && earlier?.content === echo.content) {
        changes.delete(file);
      } else if (echo.generation > limit) {
        changes.delete(file);
        filtered.looping.push(file);
      } else if (echo.generation > limit - PAUSES) {
        filtered.pause = PAUSE_MS;
      }
    }
    return filtered;
  }

  private causeOf(file: string): RunTrace | undefined {
    const changedAt = changeTimeOf(statOf(file));
    if (changedAt === undefined) return this.runs.find((run) => Date.now() - run.endedAt < NOTICE_MS);
    // File times lag the clock, so the write of a run can bear a time from just before it.
    const during = this.runs.filter(
      (run) => changedAt >= run.startedAt - CLOCK_TICK_MS && changedAt <= run.endedAt + 1,
    );
    return during.find((run) => hasWritten(run, file)) ?? during[0];
  }
}
