/**
 * Runs a target of grunt-concurrent. The plugin does the work, with its own limit and logging, but each Grunt that it
 * starts is this package's command. So each task is planned in a fresh Grunt, as it would run plainly. Where the entry
 * of that whole command holds, no process is started.
 */
import { EventEmitter } from 'node:events';
import path from 'node:path';
import { PassThrough } from 'node:stream';
import type { TargetContext } from '../../affected/context';
import type { TargetResult } from '../../affected/target';
import { entryInUse, WHOLE, type Entry } from '../../cache/record';
import { Store } from '../../cache/store';
import { fileInput } from '../../files/inputs';
import { Root } from '../../files/root';
import { gruntfileOf, gruntMainOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { findStep } from '../../grunt/queue';
import { repeat, textOf } from '../../report/terminal';
import { because, type Reason } from '../../text/reasons';
import { TraceFile } from '../../trace/children/trace-file';
import type { Print } from '../../trace/events';
import { override, releaseAll } from '../../trace/hooks/override';
import { expectChild, type BuildLine } from '../child-report';
import type { BuildHost } from '../host';
import { cacheDirOf, wholeAddressOf, type Invocation } from '../whole/address';
import { takeShortcut, type Shortcut } from '../whole/shortcut';

type Spawn = Internals['util']['spawn'];
type SpawnRequest = Parameters<Spawn>[0] & { opts?: { env?: NodeJS.ProcessEnv; stdio?: unknown } };
type SpawnCallback = Parameters<Spawn>[1];

const COMMAND = path.join(__dirname, '../../command/main.js');
let lanes = 0;

/** Stands in for a process that prints this and passes. */
function finishedChild(prints: Print[], { opts }: SpawnRequest, done: SpawnCallback): ReturnType<Spawn> {
  const child = Object.assign(new EventEmitter(), {
    stdout: new PassThrough(),
    stderr: new PassThrough(),
    kill: () => false,
  });
  const result = { stdout: '', stderr: '' };
  const root = new Root();
  if (opts?.stdio === 'inherit') repeat(root, prints);
  else for (const print of prints) result[print.stream] += textOf(root, print);
  child.stdout.end(result.stdout);
  child.stderr.end(result.stderr);
  setImmediate(() => done(null, { stdout: result.stdout.trimEnd(), stderr: result.stderr.trimEnd() }, 0));
  return child;
}

class TaskList {
  readonly result: TargetResult = { entries: new Map() };
  /** The report of each process that is running, with its task. */
  readonly files = new Map<TraceFile<BuildLine>, string>();

  constructor(
    private readonly context: TargetContext,
    private readonly spawn: Spawn,
    private readonly host: BuildHost,
    /** The remote cache has already failed. */
    private readonly skipsRemote: boolean,
  ) {}

  start(request: SpawnRequest, done: SpawnCallback): ReturnType<Spawn> {
    const { grunt, target } = this.context;
    const args = [...(request.args ?? [])];
    const tasks = args.filter((arg) => !arg.startsWith('-'));
    const [name = ''] = tasks;
    const step = findStep(grunt, name);
    // The tasks of a list start together, so the end that one of them makes does not keep back the next.
    if (step && this.host.steps?.givesWay(step, true)) return finishedChild([], request, done);
    // A watch builds by its own config, and never ends.
    if (!request.grunt || tasks.some((task) => /^watch(?::|$)/.test(task))) {
      this.startsGrunt([{ kind: 'never-ends', actor: target.id }]);

      return grunt.option('dry-run') ? finishedChild([], request, done) : this.spawn(request, done);
    }
    const gruntfile = gruntfileOf(grunt) ?? '';
    const base = path.resolve(String(grunt.option('base') ?? path.dirname(gruntfile)));
    const invocation = { args, cwd: process.cwd(), gruntfile, gruntMain: gruntMainOf(grunt), base, isChild: true };
    const shortcut = takeShortcut(invocation);
    if ('kind' in shortcut) return this.startCommand(invocation, request, done);
    return finishedChild(this.takeIn(shortcut), request, done);
  }

  readonly removeFiles = (): void => {
    for (const file of this.files.keys()) file.remove();
    this.files.clear();
  };

  private startsGrunt(reasons: Reason[]): void {
    (this.result.whyGruntStarts ??= []).push(...reasons);
  }

  private add(entry: Entry): void {
    this.result.entries.set(String(this.result.entries.size), entry);
  }

  /** Returns what the task would have printed. */
  private takeIn({ entry, events, prints }: Shortcut): Print[] {
    const { emit } = this.context;
    this.add(entry);
    for (const event of events) emit({ ...event, lane: 0 });
    const usage = this.host.follow?.(this.context, this.context.target.search);
    const inputs = entry.inputs.map((input) => (input.kind === 'strays' ? fileInput('listing', input.subject) : input));
    usage?.used({ key: '', units: [] }, { inputs, shared: [], outputs: entry.outputs });
    usage?.send('all', entry.signature);
    return this.context.options.quiet ? [] : prints;
  }

  private startCommand(invocation: Invocation, request: SpawnRequest, done: SpawnCallback): ReturnType<Spawn> {
    const settings = { wantsUsage: this.host.takeUsage !== undefined, skipsRemote: this.skipsRemote };
    const { report: file, env: own } = expectChild<BuildLine>(settings);
    this.files.set(file, invocation.args.find((arg) => !arg.startsWith('-')) ?? '');
    const env = { ...(request.opts?.env ?? process.env), ...own };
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

  private readReport(invocation: Invocation, lines: BuildLine[]): void {
    const lane = ++lanes;
    let reasons = [because('not-passed', invocation.args[0])];
    for (const line of lines) {
      if (line.kind === 'usage') this.host.takeUsage?.(line.usage);
      else if (line.kind === 'ended') reasons = line.whyGruntStarts;
      else this.context.emit({ ...line, lane });
    }
    const address = wholeAddressOf(invocation, cacheDirOf(invocation));
    const entry = reasons.length === 0 && entryInUse(Store.open(address).record, WHOLE);
    if (entry) this.add(entry);
    else this.startsGrunt(reasons.length > 0 ? reasons : [because('no-build')]);
  }
}

export async function runConcurrently(
  context: TargetContext,
  host: BuildHost,
  skipsRemote: boolean,
): Promise<TargetResult> {
  const { grunt, target } = context;
  const list = new TaskList(context, grunt.util.spawn, host, skipsRemote);
  process.on('exit', list.removeFiles);
  const release = releaseAll([
    override(grunt.util, 'spawn', (request, done) => list.start(request, done)),
    () => process.off('exit', list.removeFiles),
    list.removeFiles,
  ]);
  try {
    await target.run();
    for (const name of list.files.values()) host.steps?.noteServer(name);
  } finally {
    release();
  }
  return list.result;
}
