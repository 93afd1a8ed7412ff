/**
 * Runs a target of grunt-concurrent. The plugin does the work, with its own limit and logging, but each Grunt that it
 * starts is this package's command. So each task is planned in a fresh Grunt, as it would run plainly. Where the entry
 * of that whole command holds, no process is started.
 */
import { EventEmitter } from 'node:events';
import path from 'node:path';
import { PassThrough } from 'node:stream';
import { fileInput } from '../../files/inputs';
import { gruntfileOf, gruntMainOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { withColoursOnly } from '../../text/words';
import { TraceFile } from '../../trace/children/trace-file';
import { override, releaseAll } from '../../trace/override';
import { entryInUse, type Entry } from '../cache/record';
import { Store } from '../cache/store';
import type { TargetContext } from '../context';
import { WHOLE } from '../parts';
import type { TargetResult } from '../target';
import { usageLink, UsageReport } from '../usage/watch-usage';
import { cacheDirOf, wholeAddressOf, type Invocation } from '../whole/address';
import { takeShortcut, type Shortcut } from '../whole/shortcut';
import { PARENT_VARIABLE, type ChildLine, type ParentSettings } from './parent-link';

type Spawn = Internals['util']['spawn'];
type SpawnRequest = Parameters<Spawn>[0] & { opts?: { env?: NodeJS.ProcessEnv; stdio?: unknown } };
type SpawnCallback = Parameters<Spawn>[1];

const COMMAND = path.join(__dirname, '../../command/main.js');
let lanes = 0;

/** Stands in for a process that prints `text` and passes. */
function finishedChild(text: string, { opts }: SpawnRequest, done: SpawnCallback): ReturnType<Spawn> {
  const isInherited = opts?.stdio === 'inherit';
  const child = Object.assign(new EventEmitter(), {
    stdout: new PassThrough(),
    stderr: new PassThrough(),
    kill: () => false,
  });
  if (isInherited) process.stdout.write(text);
  child.stdout.end(text);
  child.stderr.end();
  setImmediate(() => done(null, { stdout: isInherited ? '' : text.trimEnd(), stderr: '' }, 0));
  return child;
}

class TaskList {
  readonly result: TargetResult = { entries: [] };
  private readonly files = new Set<TraceFile<ChildLine>>();

  constructor(
    private readonly context: TargetContext,
    private readonly spawn: Spawn,
  ) {}

  start(request: SpawnRequest, done: SpawnCallback): ReturnType<Spawn> {
    const { grunt, target } = this.context;
    const args = [...(request.args ?? [])];
    const tasks = args.filter((arg) => !arg.startsWith('-'));
    // A watch builds by its own config, and never ends.
    if (!request.grunt || tasks.some((task) => /^watch(?::|$)/.test(task))) {
      this.result.gap ??= `${target.id} starts a watch`;
      this.context.observer?.giveUp(this.result.gap);
      return grunt.option('dry-run') ? finishedChild('', request, done) : this.spawn(request, done);
    }
    const gruntfile = gruntfileOf(grunt) ?? '';
    const base = path.resolve(String(grunt.option('base') ?? path.dirname(gruntfile)));
    const invocation = { args, cwd: process.cwd(), gruntfile, gruntMain: gruntMainOf(grunt), base, isChild: true };
    const shortcut = takeShortcut(invocation);
    if (typeof shortcut === 'string') return this.startCommand(invocation, request, done);
    return finishedChild(this.takeIn(shortcut), request, done);
  }

  readonly removeFiles = (): void => {
    for (const file of this.files) file.remove();
    this.files.clear();
  };

  /** Returns what the task would have printed. */
  private takeIn({ entry, events, lines }: Shortcut): string {
    const { root, emit } = this.context;
    this.result.entries.push(entry);
    for (const event of events) emit({ ...event, lane: 0 });
    const usage = UsageReport.for(this.context);
    const inputs = entry.inputs.map((input) => (input.kind === 'strays' ? fileInput('listing', input.subject) : input));
    usage?.used({ key: '' }, { inputs, shared: [], outputs: entry.outputs });
    usage?.send('all', entry.signature);
    const warnings = new Set(entry.warnings.map(({ text }) => withColoursOnly(root.reveal(text))));
    return `${[...warnings].join('')}${lines.join('\n')}\n`;
  }

  private startCommand(invocation: Invocation, request: SpawnRequest, done: SpawnCallback): ReturnType<Spawn> {
    const file = new TraceFile<ChildLine>();
    this.files.add(file);
    const skipsRemote = this.context.remote?.isLeftAlone === true;
    const settings: ParentSettings = { file: file.file, wantsUsage: usageLink.report !== undefined, skipsRemote };
    const env = { ...(request.opts?.env ?? process.env), [PARENT_VARIABLE]: JSON.stringify(settings) };
    const onEnd: SpawnCallback = (...outcome) => {
      if (this.files.delete(file)) {
        this.readReport(invocation, file.read());
        file.remove();
      }
      done(...outcome);
    };
    // Grunt starts the script that it was itself started as.
    const release = override(process, 'argv', process.argv.with(1, COMMAND));
    try {
      return this.spawn({ ...request, opts: { ...request.opts, env } }, onEnd);
    } finally {
      release();
    }
  }

  private readReport(invocation: Invocation, lines: ChildLine[]): void {
    const lane = ++lanes;
    let entry: Entry | undefined;
    for (const line of lines) {
      if (line.kind === 'usage') usageLink.report?.(line.usage);
      else if (line.kind !== 'stored') this.context.emit({ ...line, lane });
      else entry = entryInUse(Store.open(wholeAddressOf(invocation, cacheDirOf(invocation))).record, WHOLE);
    }
    if (entry) this.result.entries.push(entry);
    else this.result.gap ??= `${invocation.args[0]}, in ${this.context.target.id}, must run again`;
  }
}

export async function runConcurrently(context: TargetContext): Promise<TargetResult> {
  const { grunt, target } = context;
  const list = new TaskList(context, grunt.util.spawn);
  process.on('exit', list.removeFiles);
  const release = releaseAll([
    override(grunt.util, 'spawn', (request, done) => list.start(request, done)),
    () => process.off('exit', list.removeFiles),
    list.removeFiles,
  ]);
  await target.run().finally(release);
  return list.result;
}
