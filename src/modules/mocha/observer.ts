/**
 * Works out, in the test process, what each test file depends on.
 *
 * A read belongs to the test file that is loading or running, and to every module on the call stack. A test then
 * inherits the reads of the modules that it uses, because a module may keep what it once read for a later test.
 */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { isFile } from '../../spec/deglob';
import type { Account, Usage } from '../../spec/recorder';
import { isWithin, packageFolder, relativeName } from '../../files/paths';
import type { TraceEvent } from '../../trace/events';
import { ImportTap } from '../../trace/modules/es-modules';
import { fileFact, heldThroughout, keyOf, lateFact, type Fact } from '../../files/facts';
import { codeIdentity, markUserCodeLoad } from '../../trace/modules/commonjs';
import { callers } from '../../trace/stack';
import { Tracer } from '../../trace/tracer';
import type { Mocha, Runner, Suite } from './api';

interface Reads {
  facts: Map<string, Fact>;
  env: Set<string>;
  written: Set<string>;
  escape?: string;
}

const SHARED = '';
const HOOKS = ['beforeAll', 'beforeEach', 'afterAll', 'afterEach'];

/** A test's own temporary files are gone by the end, and are no input. */
function isScratch(fact: Fact): boolean {
  return isWithin(os.tmpdir(), fact.subject) && !isWithin(process.cwd(), fact.subject) && !heldThroughout(fact);
}

function isLeftInProject(file: string): boolean {
  return isWithin(process.cwd(), file) && !packageFolder(file) && isFile(file);
}

export class TestObserver {
  private readonly reads = new Map<string, Reads>();
  private readonly support = new Set<string>();
  private readonly withoutTests = new Set<string>();
  private readonly tracer = new Tracer((event) => this.onEvent(event));
  private readonly imports = new ImportTap();
  /** These are on every stack. */
  private readonly bystanders: string[];
  private current = SHARED;
  private files: string[] = [];
  private startedAt = 0;
  private stop = (): void => {};

  constructor(tool: string) {
    this.bystanders = [codeIdentity(tool), codeIdentity(__filename)];
  }

  /** Runs the taps once, on nothing of the user's, so that the real run finds their code compiled. */
  rehearse(tool: string): void {
    const release = new Tracer(() => callers(200)).start();
    fs.readFileSync(require.resolve(tool));
    require(tool);
    release();
  }

  begin(files: string[]): void {
    this.files = files;
    this.startedAt = Date.now();
    markUserCodeLoad();
    this.stop = this.tracer.start();
    const [tool = ''] = this.bystanders;
    this.add(SHARED, this.tracer.fact('content', tool));
  }

  async loading(file: string, mocha: Mocha, load: () => Promise<void>): Promise<void> {
    const root = mocha.suite;
    const globalState = (): number =>
      Object.keys(globalThis).length + HOOKS.flatMap((name) => root.getHooks(name)).length;
    // The first file would otherwise be credited with `describe` and `it`.
    root.emit('pre-require', globalThis, file, mocha);
    const [stateBefore, testsBefore] = [globalState(), root.suites.length + root.tests.length];
    this.current = file;
    this.add(file, this.tracer.fact('content', fs.realpathSync(file)));
    await load();
    this.current = SHARED;
    if (globalState() > stateBefore) this.support.add(file);
    if (root.suites.length + root.tests.length === testsBefore) this.withoutTests.add(file);
  }

  follow(runner: Runner): void {
    const enter = ({ file }: Suite): void => void (this.current = file ?? SHARED);
    runner.prependListener('suite', (suite) => suite.root || enter(suite));
    runner.prependListener('test', enter);
    runner.prependListener('suite end', (suite) => suite.parent?.root && (this.current = SHARED));
  }

  /** `preloaded` are the files that Mocha's `file` option loads before every test. */
  finish(hasOnly: boolean, preloaded: string[]): Account {
    this.stop();
    for (const [importer, file] of this.imports.finish()) {
      const identity = codeIdentity(file);
      this.add(codeIdentity(importer), this.tracer.known('content', identity) ?? lateFact(identity, this.startedAt));
    }

    const gathered = new Map(this.files.map((file) => [file, this.gather([file])]));
    const isImported = (file: string): boolean =>
      [...gathered].some(([other, { facts }]) => other !== file && facts.some((fact) => fact.subject === file));
    // A file with no tests that nobody imports can only be there for its side effects.
    for (const file of this.withoutTests) if (!isImported(file)) this.support.add(file);

    const shared = this.gather([SHARED, ...this.support, ...preloaded.map((file) => path.resolve(file))]);
    // The others have not run, and the file with `.only` must be in each run for as long as it hides them.
    if (hasOnly) for (const usage of gathered.values()) usage.escape = 'ran beside a test that is marked .only';
    const report = [...this.readsOf(SHARED).written].find(isLeftInProject);
    if (report) shared.escape ??= `writes ${relativeName(report)} from all its tests`;
    return { shared, sources: gathered, support: [...this.support] };
  }

  private readsOf(owner: string): Reads {
    const reads = this.reads.get(owner) ?? { facts: new Map(), env: new Set(), written: new Set() };
    this.reads.set(owner, reads);
    return reads;
  }

  private add(owner: string, fact: Fact): void {
    this.readsOf(owner).facts.set(keyOf(fact), fact);
  }

  private onEvent(event: TraceEvent): void {
    if (event.kind === 'change') return void this.readsOf(this.current).written.add(event.file);
    if (event.kind !== 'look' && event.kind !== 'escape' && event.kind !== 'env') return;
    const modules = callers(200)
      .filter(path.isAbsolute)
      .map(codeIdentity)
      .filter((owner) => !this.bystanders.includes(owner));
    for (const owner of new Set([this.current, ...modules])) {
      if (event.kind === 'look') this.add(owner, event.fact);
      else if (event.kind === 'env') this.readsOf(owner).env.add(event.name);
      else this.readsOf(owner).escape = event.how;
    }
  }

  private gather(start: string[]): Usage {
    const owners = new Set(start);
    const facts = new Map<string, Fact>();
    const env = new Set<string>();
    let escape: string | undefined;
    for (const owner of owners) {
      const reads = this.reads.get(owner);
      escape ??= reads?.escape;
      for (const name of reads?.env ?? []) env.add(name);
      for (const [key, fact] of reads?.facts ?? []) {
        facts.set(key, fact);
        if (fact.aspect === 'content' && !this.bystanders.includes(fact.subject)) owners.add(fact.subject);
      }
    }
    // A file that a test leaves behind, such as a snapshot, must still be there for the test to be skipped.
    const left = start.flatMap((owner) => [...(this.reads.get(owner)?.written ?? [])]).filter(isLeftInProject);
    for (const fact of left.map((file) => fileFact('content', file))) facts.set(keyOf(fact), fact);
    return { facts: [...facts.values()].filter((fact) => !isScratch(fact)), env: [...env], escape };
  }
}
