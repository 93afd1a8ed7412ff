/**
 * Runs the project's own `mocha` command, in a process of its own: only that can load ES modules afresh, and outlive
 * `process.exit` or a timer.
 */
import path from 'node:path';
import type { TaskFunction } from '../simplebuild/contract';
import type { Globs } from '../simplebuild/deglob';
import { NARROWED, type Narrowed } from '../simplebuild/narrowing';
import { normalizeOptions } from '../simplebuild/normalize-options';
import { FOLDER_RULE } from '../simplebuild/sources';
import { RECORDER, recorderHolder } from '../trace/recorder';
import { splitOptions } from './mocha/flags';
import { keepSpare, runInChild } from './mocha/process';
import { MOCHA_FOLDERS } from './mocha/test-files';
import { failureOf, usageOf } from './mocha/verdict';
import { answer, configuredFiles, filesToRun, findTool, whileIdle } from './tool-task';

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

/** As in the last run, since the next is likely to want the same. */
let observe = true;

whileIdle('mocha', (tool) => keepSpare({ tool, observe }));

export const runTests: TaskFunction<MochaOptions> = (user, succeed, fail) =>
  answer(
    async () => {
      const { options } = normalizeOptions(user, { options: {} }, { files: [String, Array], options: Object });
      const tool = findTool('mocha');
      const recorder = recorderHolder[RECORDER];
      const narrowed = (user as Narrowed)[NARROWED];
      observe = recorder !== undefined;
      const ending = await runInChild(
        { tool, observe },
        {
          globs: configuredFiles(user),
          files: filesToRun(user, MOCHA_FOLDERS).map((name) => path.resolve(name)),
          isNarrowed: narrowed !== undefined,
          ...splitOptions({ ...(process.argv.includes('--no-color') && { color: false }), ...options }),
        },
      );
      const { widenedBy, failsAsEmpty, blameless = [] } = ending.outcome ?? {};
      if (widenedBy) recorder?.together(widenedBy);
      recorder?.usage(usageOf(ending));
      // `affected:` skips no file that was without tests, so any file that was left out has some.
      if (failsAsEmpty && (widenedBy || !narrowed || narrowed.isWhole())) return 'No test ran, and fail-zero is set.';
      recorder?.passed(blameless);
      return failureOf(ending);
    },
    succeed,
    fail,
  );
Object.assign(runTests, { [FOLDER_RULE]: MOCHA_FOLDERS });
runTests.title = 'Mocha';
runTests.description = 'Run tests with Mocha.';
