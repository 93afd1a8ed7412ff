/** Tests run in a process of their own: only that can load ES modules afresh, and outlive `process.exit` or a timer. */
import { fork } from 'node:child_process';
import path from 'node:path';
import type { TaskFunction } from '../spec/contract';
import type { Globs } from '../spec/deglob';
import { RECORDER, recorderHolder } from '../spec/recorder';
import { normalizeOptions } from '../spec/normalize-options';
import { count, messageOf } from '../text/words';
import type { Reply, Request } from './mocha/protocol';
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

function ask(request: Request, execArgv: string[]): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const child = fork(require.resolve('./mocha/child'), [], {
      execArgv,
      serialization: 'advanced',
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    let reply: Reply | undefined;
    child.on('message', (message: { mocha?: Reply }) => (reply = message?.mocha ?? reply));
    child.on('error', reject);
    child.on('close', (code, signal) => {
      const how = signal ? `was killed by ${signal}` : `exited with code ${code}`;
      resolve(reply ?? { kind: 'error', message: `The test process ${how} before the tests ended.` });
    });
    try {
      child.send(request);
    } catch (error) {
      child.kill();
      reject(
        new Error(`Mocha's options go to another process, so name functions by their module: ${messageOf(error)}`),
      );
    }
  });
}

export const runTests: TaskFunction<MochaOptions> = (user, succeed, fail) =>
  answer(
    async () => {
      const { files, options } = normalizeOptions(user, { options: {} }, { files: [String, Array], options: Object });
      const tool = findTool('mocha');
      const names = listFiles(files as Globs);
      if (names.length === 0) return undefined;

      const recorder = recorderHolder[RECORDER];
      const request: Request = {
        tool,
        files: names.map((name) => path.resolve(name)),
        options: { ...(process.argv.includes('--no-color') && { color: false }), ...options },
        observe: recorder !== undefined,
      };
      let reply = await ask(request, []);
      if (reply.kind === 'restart') reply = await ask(request, reply.nodeFlags);
      if (reply.kind !== 'done')
        return reply.kind === 'error' ? reply.message : 'Node did not take the flags in "node-option".';
      if (reply.account) recorder?.account(reply.account);
      recorder?.passed(reply.passed);
      return reply.failures > 0 ? `${count(reply.failures, 'test')} failed.` : undefined;
    },
    succeed,
    fail,
  );
runTests.title = 'Mocha';
runTests.description = 'Run tests with Mocha.';
