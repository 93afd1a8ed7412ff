/**
 * Works out, in the test process, what each test file depends on.
 *
 * A read belongs to the test file that is loading or running, and to every module on the call stack. A test then
 * inherits the reads of the modules that it uses, because a module may keep what it once read for a later test.
 */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Account, SourceAccount } from '../../spec/recorder';
import { segmentsBelow } from '../../files/paths';
import { ImportTap } from '../../trace/es-modules';
import { heldThroughout, keyOf, lateFact, type Fact } from '../../trace/facts';
import { canTapFiles } from '../../trace/file-tap';
import { codeIdentity } from '../../trace/modules';
import { override, releaseAll } from '../../trace/override';
import { Tracer, type TraceEvent } from '../../trace/trace';
import type { Mocha, Runner, Suite } from './api';

interface Reads {
  facts: Map<string, Fact>;
  escape?: string;
}

const SHARED = '';
const HOOKS = ['beforeAll', 'beforeEach', 'afterAll', 'afterEach'];

function filesOnStack(): string[] {
  const release = releaseAll([
    override(Error, 'stackTraceLimit', 200),
    override(Error, 'prepareStackTrace', (_error, frames) => frames),
  ]);
  const frames = new Error().stack as unknown as NodeJS.CallSite[];
  release();
  return frames
    .map((frame) => frame.getFileName() ?? '')
    .map((name) => (name.startsWith('file:') ? fileURLToPath(name) : name))
    .filter(path.isAbsolute);
}

/** A test's own temporary files are gone by the end, and are no input. */
function isScratch(fact: Fact): boolean {
  return (
    segmentsBelow(os.tmpdir(), fact.subject) !== undefined &&
    !segmentsBelow(process.cwd(), fact.subject) &&
    !heldThroughout(fact)
  );
}

export class TestObserver {
  private readonly reads = new Map<string, Reads>();
  private readonly support = new Set<string>();
  private readonly withoutTests = new Set<string>();
  private readonly tracer = new Tracer((event) => this.onEvent(event));
  private readonly imports = new ImportTap();
  private readonly canSee = canTapFiles();
  private readonly stop = this.tracer.start();
  /** These are on every stack. */
  private readonly bystanders: string[];
  private current = SHARED;

  constructor(
    tool: string,
    private readonly files: string[],
  ) {
    this.bystanders = [codeIdentity(tool), codeIdentity(__filename)];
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
  finish(together: string | undefined, preloaded: string[]): Account {
    this.stop();
    for (const [importer, file] of this.imports.finish()) {
      const identity = codeIdentity(file);
      this.add(
        codeIdentity(importer),
        this.tracer.known('content', identity) ?? lateFact(identity, performance.timeOrigin),
      );
    }

    const gathered = new Map(this.files.map((file) => [file, this.gather([file])]));
    const isImported = (file: string): boolean =>
      [...gathered].some(([other, { facts }]) => other !== file && facts.some((fact) => fact.subject === file));
    // A file with no tests that nobody imports can only be there for its side effects.
    for (const file of this.withoutTests) if (!isImported(file)) this.support.add(file);

    const shared = this.gather([SHARED, ...this.support, ...preloaded.map((file) => path.resolve(file))]);
    const sources = new Map<string, SourceAccount>(
      [...gathered].map(([file, reads]) => [file, { ...reads, support: this.support.has(file) }]),
    );
    return {
      shared: shared.facts,
      sources,
      together,
      escape: this.canSee ? shared.escape : 'reads files where this version of Node hides them',
    };
  }

  private readsOf(owner: string): Reads {
    const reads = this.reads.get(owner) ?? { facts: new Map() };
    this.reads.set(owner, reads);
    return reads;
  }

  private add(owner: string, fact: Fact): void {
    this.readsOf(owner).facts.set(keyOf(fact), fact);
  }

  private onEvent(event: TraceEvent): void {
    if (event.kind !== 'look' && event.kind !== 'escape') return;
    const modules = filesOnStack()
      .map(codeIdentity)
      .filter((owner) => !this.bystanders.includes(owner));
    for (const owner of new Set([this.current, ...modules])) {
      if (event.kind === 'look') this.add(owner, event.fact);
      else this.readsOf(owner).escape = event.how;
    }
  }

  private gather(start: string[]): { facts: Fact[]; escape: string | undefined } {
    const owners = new Set(start);
    const facts = new Map<string, Fact>();
    let escape: string | undefined;
    for (const owner of owners) {
      const reads = this.reads.get(owner);
      escape ??= reads?.escape;
      for (const [key, fact] of reads?.facts ?? []) {
        facts.set(key, fact);
        if (fact.aspect === 'content' && !this.bystanders.includes(fact.subject)) owners.add(fact.subject);
      }
    }
    return { facts: [...facts.values()].filter((fact) => !isScratch(fact)), escape };
  }
}
