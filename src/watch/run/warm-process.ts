/**
 * Says whether a process that has done a run may do the next. That must leave what a fresh one would. So the Gruntfile's
 * load must have depended on nothing that has changed, and no tool may hold anything that has.
 */
import { getHeapStatistics } from 'node:v8';
import { hostOf } from '../../builds/host';
import type { Input } from '../../files/inputs';
import { gruntMainOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { KINDS } from '../../inputs/kinds';
import { LoadedCode } from '../../inputs/loaded-code';
import { tapDateFormats } from '../../observe/user-code-tap';
import { untappedBuiltIns } from '../../trace/escape-tap';
import type { NamedInput, TraceEvent } from '../../trace/events';
import { releaseAll } from '../../trace/hooks/override';
import { earliestLoadTime } from '../../trace/modules/commonjs';
import { isCalledByUser } from '../../trace/stack';

/** Tools fill caches, and some leak. */
const MOST_BYTES = 1e9;

/** The variables and the command line are the watch's to compare. It starts another process where they differ. */
function isChecked(input: NamedInput): input is Input {
  return input.value !== undefined && input.kind !== 'env' && KINDS[input.kind].source !== 'grunt';
}

export class WarmProcess {
  private readonly code: LoadedCode;
  private isRetired = false;

  constructor(private readonly grunt: Internals) {
    this.code = new LoadedCode(gruntMainOf(grunt));
    this.code.addInstallLogs();
  }

  readonly retire = (): void => {
    this.isRetired = true;
  };

  /** Takes each event of the Gruntfile's load. A load that does work of its own must be done for each run. */
  readonly take = (event: TraceEvent): void => {
    if (event.kind === 'look' || event.kind === 'use') {
      if (isChecked(event.input)) this.code.add(event.input);
    } else if (event.kind !== 'print' && event.kind !== 'kept') this.retire();
  };

  /** The taps for the load beyond those of any `Observation`. */
  tapLoad(): () => void {
    // A listener of the user's would do its work once for the whole watch, and not once a run.
    const onListener = (event: string): void => {
      this.isRetired ||= /^(?:exit|beforeExit)$/.test(event) && isCalledByUser();
    };
    process.on('newListener', onListener);
    return releaseAll([
      () => process.off('newListener', onListener),
      tapDateFormats(this.grunt, (input) => this.take({ kind: 'use', input })),
    ]);
  }

  /** To be asked after a run that has passed. */
  mayStay(): boolean {
    const isSmall = process.memoryUsage.rss() < Math.min(MOST_BYTES, getHeapStatistics().heap_size_limit / 2);
    if (this.isRetired || !isSmall || this.grunt.fail.warncount > 0 || untappedBuiltIns().length > 0) return false;
    for (const file of Object.keys(require.cache)) this.code.addFile(file, earliestLoadTime(file));
    return this.isCurrent();
  }

  /** To be asked before the next. */
  isCurrent(): boolean {
    return this.code.isCurrent(hostOf(this.grunt).memory.heldByTools().filter(isChecked));
  }
}
