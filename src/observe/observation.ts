/**
 * Observes a piece of work, and gives its trace. A task, the Gruntfile's load and a search for files all come here, so a
 * new kind of input is seen in each.
 */
import { syncBuiltinESMExports } from 'node:module';
import { fileInput, isSetting, type Input } from '../files/inputs';
import { isWithin, packageFolder, relativeName } from '../files/paths';
import type { Internals } from '../grunt/internals';
import { because } from '../text/reasons';
import { onlyGitQuestions } from '../trace/children/git';
import type { Following } from '../trace/children/trace-file';
import { TreeTracer } from '../trace/children/tree-tracer';
import { fileOf, type NamedInput, type TraceEvent } from '../trace/events';
import { tapOpenWrites } from '../trace/files/open-writes';
import { releaseAll } from '../trace/hooks/override';
import { callingPackage, isCalledByUser } from '../trace/stack';
import { tapStats } from '../trace/stats-tap';
import { Tracer, withPlace, type TraceSubject } from '../trace/tracer';
import { tapLog } from './log-tap';
import { tapWrittenData } from './output-taps';
import { tapTemplates, tapUserCalls } from './user-code-tap';

export interface Subject {
  work: TraceSubject;
  /** Which of the user's code may run. The taps for that look at the stack, which is too slow to do always. */
  userCode: 'none' | 'templates' | 'any';
  /** What happens in this folder is neither input nor output. */
  cacheDir?: string;
  /** The task's outputs, as far as its config names them. */
  outputs?: string[];
  /** For a task: how to follow it into other processes. */
  children?: Following;
  /** A watch does not follow installed code. */
  ignoresInstalledCode?: boolean;
}

/** Tools keep caches here. They check those against the real inputs, so the caches are neither input nor output. */
const TOOL_CACHE = /[\\/]node_modules[\\/]\.cache(?:[\\/]|$)/;

export class Observation {
  /** The trace so far, in order. */
  readonly events: TraceEvent[] = [];
  readonly tracer: Tracer;
  readonly stop: () => void;
  private readonly tree: TreeTracer | undefined;
  private readonly writesToToolCache: boolean;
  private isOver = false;
  private readonly looked = new Set<Input>();

  /** `listener` hears of each event as it comes. */
  constructor(
    grunt: Internals,
    private readonly subject: Subject,
    private readonly listener?: (event: TraceEvent) => void,
  ) {
    const { work, userCode, outputs = [] } = subject;
    this.writesToToolCache = outputs.some((file) => TOOL_CACHE.test(file));
    // Only a task is followed into its child processes.
    const tree = (this.tree = work === 'task' ? new TreeTracer(this.take, subject.children) : undefined);
    this.tracer = tree?.tracer ?? new Tracer(this.take, work, subject.ignoresInstalledCode);
    const use = (input: NamedInput): void => this.take({ kind: 'use', input });
    this.stop = releaseAll([
      // A tap that someone has wrapped meanwhile stays in place.
      () => (this.isOver = true),
      syncBuiltinESMExports,
      userCode !== 'none' &&
        (work === 'task' ? tapTemplates(grunt, use, userCode === 'any') : tapUserCalls(grunt, use)),
      userCode === 'any' && tapStats((kind, file) => use(fileInput(kind, file))),
      work !== 'planning' && tapLog(grunt, (event) => (tree ? tree.add(event) : this.take(event))),
      work === 'task' && tapWrittenData(this.take),
      work === 'task' &&
        tapOpenWrites(
          (file) => this.take({ kind: 'interrupted', reason: because('left-writing', relativeName(file)) }),
          () => this.take({ kind: 'escape', reason: because('older-file') }),
        ),
      tree ? tree.start() : this.tracer.start(onlyGitQuestions(use)),
    ]);
  }

  /** Gives the children, and the calls of `fs` that are under way, a moment to end. */
  async settle(): Promise<void> {
    await this.tree?.settle();
  }

  /** Also takes what a tap of the caller's own has seen. */
  readonly take = (event: TraceEvent): void => {
    const file = fileOf(event);
    if (this.isOver || (file && this.isScratch(file))) return;
    this.events.push(withPlace(event));
    this.listener?.(event);
    if (event.kind === 'look' && !event.byChild) this.noteKeeper(event.input);
  };

  /** A library may read its settings once, for whichever plugin comes first. Later tasks use them unseen. */
  private noteKeeper(input: Input): void {
    if (this.subject.work !== 'task' || !isSetting(input.subject)) return;
    if (this.looked.has(input) || packageFolder(input.subject)) return;
    this.looked.add(input);
    const by = callingPackage();
    if (by) this.take({ kind: 'kept', input, by });
  }

  private isScratch(file: string): boolean {
    const { cacheDir } = this.subject;
    if (cacheDir && isWithin(cacheDir, file)) return true;
    return TOOL_CACHE.test(file) && !this.writesToToolCache && !isCalledByUser();
  }
}
