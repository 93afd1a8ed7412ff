/** Tests run in a process of their own: only that can load ES modules afresh, and outlive `process.exit` or a timer. */
import path from 'node:path';
import type { TaskFunction } from '../spec/contract';
import type { Globs } from '../spec/deglob';
import { NARROWED, type Narrowed } from '../spec/narrowing';
import { RECORDER, recorderHolder } from '../trace/recorder';
import { normalizeOptions } from '../spec/normalize-options';
import { count } from '../text/words';
import { keepSpare, runInChild } from './mocha/process';
import type { Reply, StartOptions } from './mocha/protocol';
import { answer, filesToRun, findTool, whileIdle } from './tool-task';

export interface MochaOptions {
  files: Globs;
  /** Mocha's own options. They override its config file. */
  options?: {
    /** Modules to load before the tests. */
    require?: string | string[];
    reporter?: string;
    ui?: string;
    timeout?: number | string;
    grep?: string | RegExp;
    bail?: boolean;
    [option: string]: unknown;
  };
}

/** The last run's, since the next is likely to want the same. */
let usual: StartOptions | undefined;

whileIdle('mocha', (tool) => keepSpare({ observe: true, nodeFlags: [], ...usual, tool }));

export const runTests: TaskFunction<MochaOptions> = (user, succeed, fail) =>
  answer(
    async () => {
      const { options } = normalizeOptions(user, { options: {} }, { files: [String, Array], options: Object });
      const tool = findTool('mocha');
      const recorder = recorderHolder[RECORDER];
      const run = (start: StartOptions, spanning?: string): Promise<Reply> =>
        runInChild((usual = start), {
          files: filesToRun(user, spanning).map((name) => path.resolve(name)),
          options: { ...(process.argv.includes('--no-color') && { color: false }), ...options },
          isNarrowed: NARROWED in user && !spanning,
        });
      const start = { tool, observe: recorder !== undefined, nodeFlags: usual?.nodeFlags ?? [] };
      let reply = await run(start);
      if (reply.kind === 'restart') reply = await run({ ...start, nodeFlags: reply.nodeFlags }, reply.spanning);
      if (reply.kind !== 'done') return reply.kind === 'error' ? reply.message : "Mocha's config keeps changing.";
      if (reply.usage) recorder?.usage(reply.usage);
      // `affected:` skips no file that was without tests, so any file that was left out has some.
      if (reply.failsAsEmpty && ((user as Narrowed)[NARROWED]?.isWhole() ?? true))
        return 'No test ran, and fail-zero is set.';
      recorder?.passed(reply.passed);
      return reply.failures > 0 ? `${count(reply.failures, 'test')} failed.` : undefined;
    },
    succeed,
    fail,
  );
runTests.title = 'Mocha';
runTests.description = 'Run tests with Mocha.';
