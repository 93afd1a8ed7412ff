/** Tests run in a process of their own: only that can load ES modules afresh, and outlive `process.exit` or a timer. */
import path from 'node:path';
import type { TaskFunction } from '../spec/contract';
import type { Globs } from '../spec/deglob';
import { resolveFromProject } from '../spec/project';
import { RECORDER, recorderHolder } from '../trace/recorder';
import { normalizeOptions } from '../spec/normalize-options';
import { warmUps } from '../watch/warm-up';
import { count } from '../text/words';
import { keepSpare, runInChild } from './mocha/process';
import type { StartOptions } from './mocha/protocol';
import { answer, findTool, listFiles } from './tool-task';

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

warmUps.add(async () => {
  const tool = resolveFromProject('mocha');
  if (tool) await keepSpare({ observe: true, nodeFlags: [], ...usual, tool });
});

export const runTests: TaskFunction<MochaOptions> = (user, succeed, fail) =>
  answer(
    async () => {
      const { files, options } = normalizeOptions(user, { options: {} }, { files: [String, Array], options: Object });
      const tool = findTool('mocha');
      const names = listFiles(files as Globs);
      if (names.length === 0) return undefined;

      const recorder = recorderHolder[RECORDER];
      const request = {
        files: names.map((name) => path.resolve(name)),
        options: { ...(process.argv.includes('--no-color') && { color: false }), ...options },
      };
      usual = { tool, observe: recorder !== undefined, nodeFlags: usual?.nodeFlags ?? [] };
      let reply = await runInChild(usual, request);
      if (reply.kind === 'restart')
        reply = await runInChild((usual = { ...usual, nodeFlags: reply.nodeFlags }), request);
      if (reply.kind !== 'done')
        return reply.kind === 'error' ? reply.message : "The Node flags in Mocha's config keep changing.";
      if (reply.usage) recorder?.usage(reply.usage);
      recorder?.passed(reply.passed);
      return reply.failures > 0 ? `${count(reply.failures, 'test')} failed.` : undefined;
    },
    succeed,
    fail,
  );
runTests.title = 'Mocha';
runTests.description = 'Run tests with Mocha.';
