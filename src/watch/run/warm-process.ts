/**
 * Says whether a process that has done a run may do the next. That must leave what a fresh one would. So the Gruntfile's
 * load must have depended on nothing that has changed, and no tool may hold anything that has.
 */
import { getHeapStatistics } from 'node:v8';
import { ToolMemory, warmth } from '../../affected/learn/memory';
import { ChangeDetector } from '../../affected/plan/change-detector';
import type { Input } from '../../files/inputs';
import { Root } from '../../files/root';
import { changeTimeOf, stampOf, statOf } from '../../files/stamp';
import { gruntMainOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { KINDS } from '../../inputs/kinds';
import { tapDateFormats } from '../../observe/user-code-tap';
import { untappedBuiltIns } from '../../trace/escape-tap';
import type { NamedInput, TraceEvent } from '../../trace/events';
import { releaseAll } from '../../trace/hooks/override';
import { earliestLoadTime } from '../../trace/modules/commonjs';
import { isCalledByUser } from '../../trace/stack';
import { installLogsAbove } from './preload';

/** Tools fill caches, and some leak. */
const MOST_BYTES = 1e9;

export class WarmProcess {
  /** What the Gruntfile's load has used. */
  private readonly inputs: NamedInput[] = [];
  /** Its load does work of its own, or has an input that cannot be checked. Each run must then have its own load. */
  private mustLoadAnew = false;
  private readonly stamps = new Map<string, string>();

  constructor(private readonly grunt: Internals) {
    warmth.isWanted = true;
    for (const file of installLogsAbove(process.cwd())) this.stamps.set(file, stampOf(statOf(file)));
  }

  /** Takes each event of the Gruntfile's load. */
  readonly take = (event: TraceEvent): void => {
    if (event.kind === 'look' || event.kind === 'use') this.inputs.push(event.input);
    else if (event.kind !== 'print' && event.kind !== 'kept') this.mustLoadAnew = true;
  };

  /** The taps for the load beyond those of any observer. */
  tapLoad(): () => void {
    // A listener of the user's would do its work once for the whole watch, and not once a run.
    const onListener = (event: string): void =>
      void (this.mustLoadAnew ||= /^(?:exit|beforeExit)$/.test(event) && isCalledByUser());
    process.on('newListener', onListener);
    return releaseAll([
      () => process.off('newListener', onListener),
      tapDateFormats(this.grunt, (input) => this.inputs.push(input)),
    ]);
  }

  /** To be asked after a run that has passed. */
  mayStay(): boolean {
    const isSmall = process.memoryUsage.rss() < Math.min(MOST_BYTES, getHeapStatistics().heap_size_limit / 2);
    if (
      this.mustLoadAnew ||
      warmth.isSpoiled ||
      !isSmall ||
      this.grunt.fail.warncount > 0 ||
      untappedBuiltIns().length > 0
    )
      return false;
    for (const file of Object.keys(require.cache).filter((each) => !this.stamps.has(each))) {
      const stats = statOf(file);
      if (!stats || (changeTimeOf(stats) ?? 0) >= earliestLoadTime(file)) return false;
      this.stamps.set(file, stampOf(stats));
    }
    return this.isUnchanged();
  }

  /** To be asked before the next. */
  isCurrent(): boolean {
    for (const [file, stamp] of this.stamps) if (stampOf(statOf(file)) !== stamp) return false;
    return this.isUnchanged();
  }

  /** The variables and the command line are the watch's to compare. It starts another process where they differ. */
  private isUnchanged(): boolean {
    const scope = { root: new Root(), gruntMain: gruntMainOf(this.grunt) };
    const hasValue = (input: NamedInput): input is Input =>
      input.value !== undefined && input.kind !== 'env' && KINDS[input.kind].source !== 'grunt';
    return (
      new ChangeDetector(scope).firstChange([...this.inputs, ...ToolMemory.everything()].filter(hasValue)) === undefined
    );
  }
}
