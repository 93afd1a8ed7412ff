/**
 * Works out, in the test process, what each test file depends on.
 *
 * A read belongs to the test file that is loading or running, and to every module on the call stack. A test then
 * inherits the reads of the modules that it uses, because a module may keep what it once read for a later test.
 */
import fs from 'node:fs';
import path from 'node:path';
import { fileInput, heldThroughout, isSetting, keyOf, lateInput, packageSubject, type Input } from '../../files/inputs';
import { isWithin, packageFolder, relativeName } from '../../files/paths';
import { isTemporary } from '../../files/root';
import { isFile } from '../../spec/deglob';
import { because, type Reason } from '../../text/reasons';
import { fileOf, type NamedInput, type TraceEvent } from '../../trace/events';
import { loadedInput, packageNameOf, requiredPackages } from '../../trace/modules/code-inputs';
import { codeIdentity, isOwnFile, markUserCodeLoad, moduleClosure } from '../../trace/modules/commonjs';
import { ImportTap } from '../../trace/modules/es-modules';
import type { Usage, UsageBySource } from '../../trace/recorder';
import { callers } from '../../trace/stack';
import { Tracer, withPlace } from '../../trace/tracer';
import { internalFiles, type Mocha, type Runner, type Suite } from './api';

interface OwnReads {
  inputs: Map<string, Input>;
  named: Map<string, NamedInput>;
  written: Set<string>;
  escape?: Reason;
}

const SHARED = '';
const HOOKS = ['beforeAll', 'beforeEach', 'afterAll', 'afterEach'];

/** A test's own temporary files are gone by the end, and are no input. */
function isScratch(input: Input): boolean {
  return isTemporary(input.subject) && !isWithin(process.cwd(), input.subject) && !heldThroughout(input);
}

/**
 * tsx has esbuild compile each file on a thread or in a process, which reads only the text that it is handed. It keeps the
 * result in the temporary folder, under the digest of that text.
 */
function isWorkOfTsx(event: TraceEvent): boolean {
  const file = fileOf(event);
  const isOfCache = file !== undefined && isTemporary(file) && !isWithin(process.cwd(), file) && !packageFolder(file);
  if (event.kind !== 'escape' && !(isOfCache && /[\\/]tsx(?:-[^\\/]+)?(?:[\\/]|$)/.test(file))) return false;
  const packages = callers(40).flatMap((caller) => (path.isAbsolute(caller) ? packageNameOf(caller) : []));
  return packages.find((name) => name !== 'esbuild') === 'tsx' && (isOfCache || packages[0] === 'esbuild');
}

function isLeftInProject(file: string): boolean {
  return isWithin(process.cwd(), file) && !packageFolder(file) && isFile(file);
}

export class TestInputs {
  private readonly reads = new Map<string, OwnReads>();
  private readonly setupFiles = new Set<string>();
  private readonly withoutTests = new Set<string>();
  private readonly tracer = new Tracer((event) => this.onEvent(event));
  private readonly imports = new ImportTap();
  /** These are on every stack. */
  private readonly bystanders: string[];
  private current = SHARED;
  private files: string[] = [];
  private startedAt = 0;
  private stop = (): void => {};

  constructor(private readonly tool: string) {
    this.bystanders = [codeIdentity(tool), codeIdentity(__filename)];
  }

  /** Runs the taps once, on nothing of the user's, so that the real run finds their code compiled. */
  rehearse(tool: string): void {
    const release = new Tracer(() => callers(200)).start();
    fs.readFileSync(require.resolve(tool));
    require(tool);
    release();
    this.toolInputs();
  }

  /** To be called before any of the user's code is loaded. */
  start(): void {
    if (this.startedAt) return;
    this.startedAt = Date.now();
    markUserCodeLoad();
    this.stop = this.tracer.start();
  }

  begin(files: string[]): void {
    this.files = files;
    this.start();
  }

  async loading(file: string, mocha: Mocha, load: () => Promise<void>): Promise<void> {
    const root = mocha.suite;
    const globalState = (): number =>
      Object.keys(globalThis).length + HOOKS.flatMap((name) => root.getHooks(name)).length;
    // The first file would otherwise be credited with `describe` and `it`.
    root.emit('pre-require', globalThis, file, mocha);
    const [stateBefore, testsBefore] = [globalState(), root.suites.length + root.tests.length];
    this.current = file;
    this.add(file, this.tracer.input('content', fs.realpathSync(file)));
    await load();
    this.current = SHARED;
    if (globalState() > stateBefore) this.setupFiles.add(file);
    if (root.suites.length + root.tests.length === testsBefore) this.withoutTests.add(file);
  }

  follow(runner: Runner): void {
    const enter = ({ file }: Suite): void => void (this.current = file ?? SHARED);
    runner.prependListener('suite', (suite) => suite.root || enter(suite));
    runner.prependListener('test', enter);
    runner.prependListener('suite end', (suite) => suite.parent?.root && (this.current = SHARED));
  }

  /** `preloaded` are the files that Mocha's `file` option loads before every test. */
  finish(hasOnly: boolean, preloaded: string[]): UsageBySource {
    this.stop();
    for (const input of this.toolInputs()) this.add(SHARED, input);
    const contentOf = (file: string): Input => this.tracer.known('content', file) ?? lateInput(file, this.startedAt);
    for (const [importer, file] of this.imports.finish()) {
      if (isOwnFile(file)) continue;
      // What a flag of Node's imports has the working folder for its importer.
      const [owner, folder] = [importer.endsWith(path.sep) ? SHARED : codeIdentity(importer), packageFolder(file)];
      this.add(owner, contentOf(codeIdentity(file)));
      if (!folder) continue;
      this.add(codeIdentity(file), contentOf(file));
      const from = packageFolder(importer) ?? path.dirname(importer);
      if (from !== folder) this.add(owner, this.tracer.input('package', packageSubject(from, packageNameOf(folder))));
    }

    const gathered = new Map(this.files.map((file) => [file, this.gather([file])]));
    const isImported = (file: string): boolean =>
      [...gathered].some(([other, { inputs }]) => other !== file && inputs.some((input) => input.subject === file));
    // A file with no tests that nobody imports can only be there for its side effects.
    for (const file of this.withoutTests) if (!isImported(file)) this.setupFiles.add(file);

    const shared = this.gather([SHARED, ...this.setupFiles, ...preloaded.map((file) => path.resolve(file))]);
    // The others have not run, and the file with `.only` must be in each run for as long as it hides them.
    if (hasOnly) for (const usage of gathered.values()) usage.escape = because('only');
    const report = [...this.readsOf(SHARED).written].find(isLeftInProject);
    if (report) shared.escape ??= because('test-report', relativeName(report));
    return { shared, sources: gathered, setupFiles: [...this.setupFiles] };
  }

  /** Mocha's own code, most of which was loaded before the trace began. */
  private toolInputs(): Input[] {
    const files = [...moduleClosure([this.tool, ...internalFiles()])].filter((file) => packageFolder(file));
    return [
      fileInput('content', codeIdentity(this.tool)),
      ...files.map(loadedInput),
      ...[...requiredPackages(files)].map((subject) => fileInput('package', subject)),
    ];
  }

  private readsOf(owner: string): OwnReads {
    const reads = this.reads.get(owner) ?? { inputs: new Map(), named: new Map(), written: new Set() };
    this.reads.set(owner, reads);
    return reads;
  }

  private add(owner: string, input: Input): void {
    this.readsOf(owner).inputs.set(keyOf(input), input);
  }

  private onEvent(event: TraceEvent): void {
    if (isWorkOfTsx(event)) return;
    if (event.kind === 'change') return void this.readsOf(this.current).written.add(event.file);
    if (event.kind !== 'look' && event.kind !== 'escape' && event.kind !== 'use') return;
    // Installed code is reported once only. It goes to its package, which every test that uses it inherits from.
    if (event.kind === 'look' && this.tracer.isLoading && packageFolder(event.input.subject)) {
      const { kind, subject } = event.input;
      const owner = codeIdentity(kind === 'package' ? subject.slice(0, subject.lastIndexOf('node_modules')) : subject);
      if (packageFolder(owner) && owner !== subject)
        return this.add(this.bystanders.includes(owner) ? SHARED : owner, event.input);
    }
    // tsx is on the stack for each file that it loads, but keeps only its settings.
    const mayKeep = (owner: string): boolean =>
      !this.bystanders.includes(owner) && (packageNameOf(owner) !== 'tsx' || isSetting(fileOf(event) ?? '.'));
    // What is shared reaches every test anyway.
    const modules = (this.current === SHARED ? [] : callers(200))
      .filter(path.isAbsolute)
      .map(codeIdentity)
      .filter(mayKeep);
    for (const owner of new Set([this.current, ...modules])) {
      if (event.kind === 'look') this.add(owner, event.input);
      else if (event.kind === 'use') this.readsOf(owner).named.set(keyOf(event.input), event.input);
      else this.readsOf(owner).escape = withPlace(event).reason;
    }
  }

  private gather(start: string[]): Usage {
    const owners = new Set(start);
    const inputs = new Map<string, Input>();
    const named = new Map<string, NamedInput>();
    let escape: Reason | undefined;
    for (const owner of owners) {
      const reads = this.reads.get(owner);
      escape ??= reads?.escape;
      for (const [key, input] of reads?.named ?? []) named.set(key, input);
      for (const [key, input] of reads?.inputs ?? []) {
        inputs.set(key, input);
        if (input.kind === 'content' && !this.bystanders.includes(input.subject)) owners.add(input.subject);
      }
    }
    // A file that a test leaves behind, such as a snapshot, must still be there for the test to be skipped.
    const left = start.flatMap((owner) => [...(this.reads.get(owner)?.written ?? [])]).filter(isLeftInProject);
    for (const input of left.map((file) => fileInput('content', file))) inputs.set(keyOf(input), input);
    return { inputs: [...inputs.values()].filter((input) => !isScratch(input)), named: [...named.values()], escape };
  }
}
