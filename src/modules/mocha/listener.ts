/** Hands Mocha's command its files, and reports how the run went. Mocha alone decides the exit status. */
import path from 'node:path';
import { inspect } from 'node:util';
import { fileInput } from '../../files/inputs';
import { relativeName } from '../../files/paths';
import { isRecord } from '../../simplebuild/contract';
import { foldersNamedBy } from '../../simplebuild/sources';
import { because, word, type Reason } from '../../text/reasons';
import { messageOf } from '../../text/words';
import { TraceFile } from '../../trace/children/trace-file';
import { override, spy } from '../../trace/hooks/override';
import { untraced } from '../../trace/hooks/untraced';
import { Blame } from './blame';
import { putOwnLast } from './flags';
import { importEsModules } from './import-tests';
import { internal, type Mocha, type Options } from './internals';
import { limitWait, restoreTimers } from './linger';
import type { Outcome, Report, Request, StartOptions } from './protocol';
import { needsSearch, NO_TESTS, testsOfSuite } from './test-files';
import type { TestInputs } from './test-inputs';

/** With `delay`, one file starts the tests of all. A reporter's `output` is one file about all of them. */
function spanningOption({ options: { delay, reporterOption } }: Mocha): Reason | undefined {
  if (delay) return because('spanning-option', 'delay');
  const hasOutput = isRecord(reporterOption) && reporterOption.output;
  return hasOutput ? because('spanning-option', 'reporter-option.output') : undefined;
}

/** Calls `last` once, after the user's listeners of `exit`. One of those may itself end the process. */
function afterExit(last: () => void): void {
  let isDone = false;
  const finish = (): void => {
    if (isDone) return;
    isDone = true;
    last();
  };
  const emitter: NodeJS.EventEmitter = process;
  const { emit } = emitter;
  override(emitter, 'emit', (event, ...values) => {
    try {
      return emit.call(process, event, ...values);
    } finally {
      if (event === 'exit') finish();
    }
  });
  spy(process, 'reallyExit', finish);
}

export class Listener {
  private request: Request | undefined;
  private runFile: TraceFile<Request | Report> | undefined;
  /** Set once the command has come to its files. */
  private run: { options: Options; blame: Blame } | undefined;
  private readonly outcome: Omit<Outcome, 'blameless'> = {};
  /** One test of the suite, where the request has files that are none. */
  private someTest: string | undefined;
  private failsZero = false;
  private hasOnly = false;

  /** To be made before Mocha's command is loaded, which keeps the functions that it finds then. */
  constructor(
    private readonly start: StartOptions,
    private readonly observer: TestInputs | undefined,
  ) {
    const helpers = untraced(() => internal(start.tool, 'cli/run-helpers'));
    const { runMocha } = helpers;
    spy(
      helpers,
      'handleRequires',
      ([modules]) => this.request && putOwnLast(modules as string[], 'require', this.request),
    );
    helpers.runMocha = async (mocha, options) => {
      // A rehearsal ends here.
      if (!this.request) return;
      this.prepare(mocha, options, this.request);
      let loading: string | undefined;
      mocha.suite.on('pre-require', (_context, file) => (loading = file));
      await runMocha(mocha, options).catch((error: unknown) => {
        const place = loading ? `Cannot load ${relativeName(loading)}` : 'Mocha could not start';
        this.outcome.error = `${place}: ${messageOf(error).split('\n')[0]}`;
        // The command would print it on stderr, where a task must not.
        process.stdout.write(`${inspect(error)}\n`, () => process.exit(1));
      });
    };
    if (observer) untraced(() => importEsModules(start.tool));
  }

  begin(file: string): Request {
    const runFile = untraced(() => new TraceFile<Request | Report>(file));
    const [request] = untraced(() => runFile.read()) as [Request];
    const folder = process.cwd();
    this.request = request;
    this.runFile = runFile;
    this.observer?.start();
    afterExit(() => {
      restoreTimers();
      untraced(() => runFile.write(this.report(request, folder)));
    });
    return request;
  }

  private prepare(mocha: Mocha, options: Options, request: Request): void {
    Object.assign(mocha.options, request.objects);
    putOwnLast(options.file, 'file', request);
    // The task's `files` replace the config's, and it is for Grunt to watch them.
    Object.assign(options, {
      spec: untraced(() => this.chooseFiles(mocha, options, request)),
      ignore: [],
      watch: false,
    });
    // Only the parent knows whether these files are the whole suite. In parallel, Mocha asks each file for a test.
    this.failsZero = Boolean(mocha.options.failZero) && !mocha.options.parallel;
    if (this.failsZero) mocha.options.failZero = false;
    const blame = new Blame(request.files, mocha);
    this.run = { options, blame };
    this.reportSoFar();
    this.observer?.followLoading(mocha);

    const { run } = mocha;
    mocha.run = (done) => {
      this.hasOnly = mocha.suite.hasOnly();
      const runner = run.call(mocha, (failures) => {
        this.outcome.failures = failures;
        if (failures > 0 && !blame.hasFailedTest) this.outcome.error = 'Mocha failed outside its tests.';
        this.reportSoFar();
        blame.end(failures);
        limitWait();
        done?.(failures);
      });
      blame.follow(runner);
      this.observer?.follow(runner);
      return runner;
    };
  }

  private chooseFiles(mocha: Mocha, options: Options, { globs, files, isNarrowed }: Request): string[] {
    const spanning = isNarrowed ? spanningOption(mocha) : undefined;
    if (!spanning && !needsSearch(globs, files, options)) return files;
    const suite = testsOfSuite(this.start.tool, globs, options);
    const folders = globs.flatMap(foldersNamedBy);
    // Mocha fails where it has no test file. For a pattern that matches nothing, the task only warns.
    if (suite.length === 0) return files.length + folders.length > 0 ? [] : [NO_TESTS];

    const [asked, tests] = [new Set(files), new Set(suite)];
    const other = files.find((file) => !tests.has(file));
    if (other) this.someTest = suite[0];
    // It may be a helper or a fixture in the tests' folder. `affected:` knows which tests use it.
    const isHelper = other !== undefined && isNarrowed && folders.length > 0 && !this.observer;
    this.outcome.widenedBy = spanning ?? (isHelper ? because('no-test-file', relativeName(other)) : undefined);
    if (this.outcome.widenedBy && !this.observer) console.log(`It runs whole, as ${word(this.outcome.widenedBy)}.`);
    const chosen = this.outcome.widenedBy ? suite : suite.filter((file) => asked.has(file));
    return chosen.length > 0 ? chosen : [NO_TESTS];
  }

  /** After an uncaught error, the process may have no chance to report. */
  private reportSoFar(): void {
    untraced(() => this.runFile?.write({ outcome: { ...this.outcome, blameless: [] } }));
  }

  private report({ files }: Request, folder: string): Report {
    if (!this.run) return { usage: this.observer?.finish([], []) };
    const { options, blame } = this.run;
    const { failures } = this.outcome;
    const blameless = blame.blameless();
    const usage = this.observer?.finish(files, options.file?.map((file) => path.resolve(folder, file)) ?? []);
    if (usage && blame.isParallel) usage.shared.escape = because('parallel');
    const tests = new Set(options.spec);
    for (const [file, source] of usage?.sources ?? []) {
      // The others have not run, and the file with `.only` must be in each run for as long as it hides them.
      if (this.hasOnly) source.escape = because('only');
      if (this.failsZero && !blame.withTests.has(file)) source.escape ??= because('has-no-test');
      // With `pass-on-failing-test-suite`, the task passes all the same.
      if (failures && !blameless.has(file)) source.escape ??= because('not-passed', 'it');
      // A file that is no test passes only for as long as the suite has one that is.
      if (this.someTest && !tests.has(file)) source.inputs.push(fileInput('presence', this.someTest));
    }
    const failsAsEmpty =
      this.failsZero && !options.passOnFailingTestSuite && failures === 0 && blame.withTests.size === 0;
    return { outcome: { ...this.outcome, failsAsEmpty, blameless: [...blameless] }, usage };
  }
}
