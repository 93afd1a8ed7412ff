/** The processes in which tests run. In a watch, the next is started ahead, with Mocha loaded and none of the user's code. */
import { fork, type ChildProcess } from 'node:child_process';
import channels from 'node:diagnostics_channel';
import { LoadedCode } from '../../inputs/loaded-code';
import { messageOf } from '../../text/words';
import { ALL_NAMES } from '../../trace/env-tap';
import { untraced } from '../../trace/hooks/untraced';
import { codeIdentity } from '../../trace/modules/commonjs';
import type { Reply, StartOptions, TestRequest } from './protocol';

/** A watch marks the processes of each run in a variable of this kind. */
const OWN_VARIABLE = /^GRUNT_SIMPLEBUILD_/;

/** `code` is all that the process took on at its start. Config and set-up files are read only when the request comes. */
let spare: { child: ChildProcess; key: string; code: LoadedCode } | undefined;

const keyOf = ({ tool, observe, nodeFlags }: StartOptions): string =>
  JSON.stringify([tool, observe, nodeFlags, process.cwd()]);

function start(startOptions: StartOptions): ChildProcess {
  return fork(require.resolve('./child'), [JSON.stringify(startOptions)], {
    execArgv: ['--require', require.resolve('./start-up'), ...startOptions.nodeFlags],
    serialization: 'advanced',
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
}

function holdsProcessOpen(child: ChildProcess, holds: boolean): void {
  for (const handle of [child, child.channel]) handle?.[holds ? 'ref' : 'unref']();
}

function isUsable(startOptions: StartOptions): boolean {
  return (
    spare?.child.connected === true &&
    spare.child.exitCode === null &&
    spare.key === keyOf(startOptions) &&
    spare.code.isCurrent()
  );
}

/** Node notes the terminal's mode when it starts, and puts it back when it ends. So this waits for the start. */
export async function keepSpare(startOptions: StartOptions): Promise<void> {
  // What NODE_OPTIONS or a flag loads is the user's code, and would run too early.
  const preloads = /(?:^|\s)(?:-r|--require|--import|--(?:experimental-)?loader|--env-file|--inspect)/;
  if (isUsable(startOptions) || preloads.test(`${process.env.NODE_OPTIONS ?? ''} ${startOptions.nodeFlags.join(' ')}`))
    return;
  spare?.child.kill('SIGKILL');
  const child = start({ ...startOptions, isSpare: true });
  const code = new LoadedCode();
  code.addFile(codeIdentity(startOptions.tool));
  code.addVariable(ALL_NAMES, process.env);
  spare = { child, key: keyOf(startOptions), code };
  holdsProcessOpen(child, false);
  await new Promise((resolve) => child.once('message', resolve).once('exit', resolve).on('error', resolve));
}

function take(startOptions: StartOptions): ChildProcess {
  const ready = isUsable(startOptions) ? spare?.child : undefined;
  if (!ready) return start(startOptions);
  spare = undefined;
  holdsProcessOpen(ready, true);
  // From here on it is this run's child, which an interrupt must end.
  channels.channel('child_process').publish({ process: ready });
  return ready;
}

export function runInChild(startOptions: StartOptions, request: Omit<TestRequest, 'env'>): Promise<Reply> {
  const env = Object.fromEntries(
    Object.entries(untraced(() => ({ ...process.env }))).filter(([name]) => OWN_VARIABLE.test(name)),
  );
  return untraced(
    () =>
      new Promise((resolve, reject) => {
        const child = take(startOptions);
        let reply: Reply | undefined;
        child.on('message', (message: { mocha?: Reply }) => (reply = message?.mocha ?? reply));
        child.on('error', reject);
        child.on('close', (code, signal) => {
          const how = signal ? `was killed by ${signal}` : `exited with code ${code}`;
          if (reply?.kind === 'done' && code !== 0)
            reply = {
              kind: 'error',
              message: code ? 'An error was thrown after the last test.' : `The test process ${how}.`,
            };
          resolve(reply ?? { kind: 'error', message: `The test process ${how} before the tests ended.` });
        });
        try {
          child.send({ ...request, env } satisfies TestRequest);
        } catch (error) {
          child.kill();
          reject(
            new Error(`Mocha's options go to another process, so name functions by their module: ${messageOf(error)}`),
          );
        }
      }),
  );
}
