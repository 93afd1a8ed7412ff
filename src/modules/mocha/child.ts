/** The process in which the tests run. */
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { ancestors, relativeName } from '../../files/paths';
import { isRecord } from '../../spec/contract';
import { isFile } from '../../spec/deglob';
import { readManifest } from '../../spec/project';
import { because } from '../../text/reasons';
import { messageOf } from '../../text/words';
import { createMocha, listOf, loadOptions, rehearse, type Mocha, type Options } from './api';
import { linger, restoreTimers } from './linger';
import { observer, startOptions } from './start-up';
import type { Reply, TestRequest } from './protocol';

const { tool, nodeFlags, isSpare } = startOptions;
process.send?.('started');
const exit = process.exit.bind(process);
const send = process.send?.bind(process);

function isEsModule(file: string): boolean {
  if (path.extname(file) !== '.js') return path.extname(file) === '.mjs';
  const manifest = ancestors(path.dirname(file))
    .map((folder) => path.join(folder, 'package.json'))
    .find(isFile);
  return manifest !== undefined && readManifest(manifest).type === 'module';
}

/** Mocha would try `require` first, and the imports of a required ES module are hidden from Node 20's hooks. */
async function loadFile(mocha: Mocha, file: string): Promise<void> {
  if (!isEsModule(file)) {
    mocha.files = [file];
    return mocha.loadFilesAsync();
  }
  mocha.suite.emit('pre-require', globalThis, file, mocha);
  mocha.suite.emit('require', await import(pathToFileURL(file).href), file, mocha);
  mocha.suite.emit('post-require', globalThis, file, mocha);
}

function arrange(files: string[], options: Options): string[] {
  const patterns = listOf(options.ignore ?? options.exclude);
  const { filterMatches } =
    patterns.length > 0 ? (require('../../spec/glob-search') as typeof import('../../spec/glob-search')) : {};
  const kept = files.filter(
    (file) =>
      !patterns.some((pattern) => filterMatches?.([relativeName(file), file], pattern.replace(/^\.\//, '')).length),
  );
  return [
    ...new Set([...listOf(options.file).map((file) => path.resolve(file)), ...(options.sort ? kept.sort() : kept)]),
  ];
}

/** With `delay`, one file starts the tests of all. A reporter's `output` is one file about all of them. */
function spanningOption({ delay, reporterOption }: Options): string | undefined {
  return delay ? 'delay' : isRecord(reporterOption) && reporterOption.output ? 'reporter-option.output' : undefined;
}

async function run({ files, options: given, env, isNarrowed }: TestRequest): Promise<Reply> {
  Object.assign(process.env, env);
  observer?.begin(files);
  const options = loadOptions(tool, given);
  const spanning = isNarrowed ? spanningOption(options) : undefined;
  if (spanning || options.nodeFlags.join() !== nodeFlags.join())
    return { kind: 'restart', nodeFlags: options.nodeFlags, spanning };

  const ordered = arrange(files, options);
  // Only the parent knows whether these files are the whole suite. In parallel, Mocha asks each file for a test.
  const failsZero = Boolean(options.failZero) && (!options.parallel || ordered.length === 0);
  const mocha = await createMocha(tool, { ...options, failZero: options.failZero && !failsZero });
  for (const file of options.parallel ? [] : ordered) {
    try {
      await (observer ? observer.loading(file, mocha, () => loadFile(mocha, file)) : loadFile(mocha, file));
    } catch (error) {
      console.log(inspect(error));
      return { kind: 'error', message: `Cannot load ${relativeName(file)}: ${messageOf(error).split('\n')[0]}` };
    }
  }
  mocha.files = ordered;
  mocha.lazyLoadFiles(true);
  const hasOnly = mocha.suite.hasOnly();
  let passed = options.bail ? [] : files;
  const withTests = new Set<string | undefined>();
  const failures = await new Promise<number>((resolve) => {
    const runner = mocha.run(resolve);
    observer?.follow(runner);
    runner.prependListener('test end', ({ file }) => withTests.add(file));
    runner.prependListener('fail', (runnable, error) => {
      // A root hook stops every file, and an uncaught error may come from any.
      const file =
        runnable.parent?.root && runnable.type === 'hook' ? undefined : (runnable.file ?? runnable.parent?.file);
      passed =
        file === undefined || !files.includes(file) || error?.uncaught ? [] : passed.filter((other) => other !== file);
    });
  });
  const verdict = {
    kind: 'done' as const,
    failures: options.passOnFailingTestSuite ? 0 : failures,
    failsAsEmpty: failsZero && !options.passOnFailingTestSuite && failures + withTests.size === 0,
  };
  // The process may end before it can send the full reply. As under the command, only an error gives it an exit code.
  send?.({ mocha: { ...verdict, passed: [], usage: undefined } satisfies Reply });
  process.on('exit', () => (process.exitCode = 0));
  if (!options.exit) await linger();
  restoreTimers();

  const usage = observer?.finish(hasOnly, listOf(options.file));
  if (usage && options.parallel) usage.shared.escape = because('parallel');
  for (const [file, source] of usage?.sources ?? []) {
    if (failsZero && !withTests.has(file)) source.escape ??= because('has-no-test');
    if (failures > 0 && options.passOnFailingTestSuite && !passed.includes(file))
      source.escape ??= because('not-passed', 'it');
  }
  return { ...verdict, passed, usage };
}

function finish(reply: Reply): void {
  // Output to a pipe may be buffered, and `exit` would cut it off.
  process.stdout.write('', () => send?.({ mocha: reply }, () => exit(0)));
}

// The run meets the same error, and reports it.
const rehearsed = isSpare
  ? rehearse(tool)
      .then(() => observer?.rehearse(tool))
      .catch(() => {})
  : Promise.resolve();
process.on('disconnect', () => exit(1));
process.once('message', (request: TestRequest) => {
  // To the tests, this is a plain process: code may take `process.send` as a sign that it is a worker.
  delete process.send;
  process.channel?.unref();
  rehearsed
    .then(() => run(request))
    .then(finish, (error: unknown) => {
      console.log(inspect(error));
      finish({ kind: 'error', message: `Mocha could not start: ${messageOf(error).split('\n')[0]}` });
    });
});
