/**
 * Works out, in the test process, what each test file depends on. The process is traced as any Node child is, and this
 * only says whose each event is.
 *
 * A read belongs to the test file that is loading or running, and to every module on the call stack. A test then
 * inherits the reads of the modules that it uses, because a module may keep what it once read for a later test.
 */
import fs from 'node:fs';
import path from 'node:path';
import { fileInput, heldThroughout, isSetting, keyOf, lateInput, packageSubject, type Input } from '../../files/inputs';
import { isWithin, packageFolder, relativeName } from '../../files/paths';
import { isTemporary } from '../../files/root';
import { realPathOf } from '../../files/stamp';
import { isFile } from '../../simplebuild/deglob';
import { because, type Reason } from '../../text/reasons';
import { traceOwnProcess } from '../../trace/children/own-process';
import type { Followed } from '../../trace/escape-tap';
import { fileOf, type NamedInput, type TraceEvent } from '../../trace/events';
import { untraced } from '../../trace/hooks/untraced';
import { declaredPackages, loadedInput, packageNameOf, requiredPackages } from '../../trace/modules/code-inputs';
import { codeIdentity, isOwnFile, markUserCodeLoad, moduleClosure } from '../../trace/modules/commonjs';
import { ImportTap } from '../../trace/modules/es-modules';
import type { Usage } from '../../trace/recorder';
import { callers } from '../../trace/stack';
import { Tracer, withPlace } from '../../trace/tracer';
import { internalFile, type Mocha, type Runner, type Suite } from './internals';
import type { Report } from './protocol';

interface OwnReads {
  inputs: Map<string, Input>;
  named: Map<string, NamedInput>;
  written: Set<string>;
  escape?: Reason;
}

const SHARED = '';
const NOBODY = '-';
const HOOKS = ['beforeAll', 'beforeEach', 'afterAll', 'afterEach'];

/** A test's own temporary files are gone by the end, and are no input. */
function isScratch(input: Input): boolean {
  return isTemporary(input.subject) && !isWithin(process.cwd(), input.subject) && !heldThroughout(input);
}

/**
 * tsx has esbuild compile each file on a thread or in a process, which reads only the text that it is handed. It keeps the
 * result in the temporary folder, under the digest of that text. What its module hooks load shows as imports.
 */
function isWorkOfTsx(event: TraceEvent): boolean {
  const file = fileOf(event);
  const isOfCache = file !== undefined && isTemporary(file) && !isWithin(process.cwd(), file) && !packageFolder(file);
  if (event.kind !== 'escape' && !(isOfCache && /[\\/]tsx(?:-[^\\/]+)?(?:[\\/]|$)/.test(file))) return false;
  const packages = callers(40).flatMap((caller) => (path.isAbsolute(caller) ? packageNameOf(caller) : []));
  const addsHooks = event.kind === 'escape' && event.reason.subject === 'module.register';
  return packages.find((name) => name !== 'esbuild') === 'tsx' && (isOfCache || addsHooks || packages[0] === 'esbuild');
}

/** Mocha's own code, most of which is loaded outside the trace. */
function inputsOfMocha(tool: string): Input[] {
  const roots = [tool, internalFile(tool, 'cli/cli'), internalFile(tool, 'cli/run-helpers')];
  const files = [...moduleClosure(roots)].filter((file) => packageFolder(file));
  // Node does not tell what Mocha's ES modules import.
  const packages = new Set([...requiredPackages(files), ...declaredPackages(path.dirname(tool))]);
  return [
    fileInput('content', codeIdentity(tool)),
    ...files.map(loadedInput),
    ...[...packages].map((subject) => fileInput('package', subject)),
  ];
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
  /** The starts of the paths that `mkdtemp` has made. */
  private readonly scratchFolders: string[] = [];
  private startedAt = 0;
  private toolInputs: Input[] | undefined;
  private endTrace = (): void => {};

  constructor(
    private readonly tool: string,
    private readonly children: Followed,
  ) {
    this.bystanders = [codeIdentity(tool), codeIdentity(__filename)];
  }

  /** Runs the taps once, on nothing of the user's, so that the real run finds their code compiled. */
  rehearse(): void {
    const release = new Tracer(() => callers(200)).start();
    fs.readFileSync(this.tool);
    require(this.tool);
    release();
    this.toolInputs = inputsOfMocha(this.tool);
  }

  /** To be called before any of the user's code is loaded. */
  start(): void {
    if (this.startedAt) return;
    this.startedAt = Date.now();
    markUserCodeLoad();
    this.endTrace = traceOwnProcess(this.tracer, (event) => this.onEvent(event), this.children);
  }

  followLoading({ suite: root }: Mocha): void {
    const globalState = (): number =>
      Object.keys(globalThis).length + HOOKS.flatMap((name) => root.getHooks(name)).length;
    const testCount = (): number => root.suites.length + root.tests.length;
    let before = { state: 0, tests: 0 };
    // Mocha now makes sure that each file is there, which makes none of them an input of the others.
    this.current = NOBODY;
    // Mocha's own listener has come first, so no file is credited with `describe` and `it`.
    root.on('pre-require', (_context, file) => {
      before = { state: globalState(), tests: testCount() };
      this.current = isOwnFile(file) ? SHARED : file;
      if (this.current === SHARED) return;
      this.add(
        file,
        untraced(() => this.tracer.input('content', realPathOf(file) ?? file)),
      );
    });
    root.on('post-require', (_context, file) => {
      if (this.current !== file) return;
      this.current = SHARED;
      if (globalState() > before.state) this.setupFiles.add(file);
      if (testCount() === before.tests) this.withoutTests.add(file);
    });
  }

  follow(runner: Runner): void {
    const enter = ({ file }: Suite): void => {
      this.current = file ?? SHARED;
    };
    runner.prependListener('suite', (suite) => suite.root || enter(suite));
    runner.prependListener('test', enter);
    runner.prependListener('suite end', (suite) => suite.parent?.root && (this.current = SHARED));
  }

  /** `preloaded` are the files that Mocha's `file` option loads before every test. */
  finish(files: string[], preloaded: string[]): NonNullable<Report['usage']> {
    this.endTrace();
    for (const input of this.toolInputs ?? inputsOfMocha(this.tool)) this.add(SHARED, input);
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

    const gathered = new Map(files.map((file) => [file, this.gather([file])]));
    const isImported = (file: string): boolean =>
      [...gathered].some(([other, { inputs }]) => other !== file && inputs.some((input) => input.subject === file));
    // A file with no tests that nobody imports can only be there for its side effects.
    for (const file of this.withoutTests) if (!isImported(file)) this.setupFiles.add(file);

    const shared = this.gather([SHARED, ...this.setupFiles, ...preloaded]);
    const [report] = this.filesLeftBy(SHARED);
    if (report) shared.escape ??= because('test-report', relativeName(report));
    return { shared, sources: [...gathered], setupFiles: [...this.setupFiles] };
  }

  /** Wherever they lie. What is in a package's folder is a tool's cache. */
  private filesLeftBy(owner: string): string[] {
    const isScratchFile = (file: string): boolean =>
      this.scratchFolders.some((start) => file.startsWith(start)) && !isWithin(process.cwd(), file);
    return [...this.readsOf(owner).written].filter(
      (file) => !packageFolder(file) && !isScratchFile(file) && isFile(file),
    );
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
    if (this.current === NOBODY || isWorkOfTsx(event)) return;
    if (event.kind === 'change') {
      if (event.operation === 'temp') this.scratchFolders.push(event.file);
      this.readsOf(this.current).written.add(event.file);
    }
    if (event.kind !== 'look' && event.kind !== 'escape' && event.kind !== 'use' && event.kind !== 'interrupted')
      return;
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
      else this.readsOf(owner).escape ??= withPlace(event).reason;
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
    const left = start.flatMap((owner) => this.filesLeftBy(owner));
    for (const input of left.map((file) => fileInput('content', file))) inputs.set(keyOf(input), input);
    return { inputs: [...inputs.values()].filter((input) => !isScratch(input)), named: [...named.values()], escape };
  }
}
