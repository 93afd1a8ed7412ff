/** The process that the Mocha module starts. It loads Mocha, waits for its request, and then becomes the `mocha` command. */
import { observer, startOptions } from './start-up';
import type { ChildProcess } from 'node:child_process';
import { untraced } from '../../trace/hooks/untraced';
import { commandOf, internal, internalFile } from './internals';
import { Listener } from './listener';
import type { Go } from './protocol';
import { followRelaunch } from './relaunch';

const { tool, observe, isSpare } = startOptions;
process.send?.('started');
const exit = process.exit.bind(process);
const listener = new Listener(startOptions, observer);
const cli = untraced(() => internal(tool, 'cli/cli'));
const [command, script] = untraced(() => [commandOf(tool), internalFile(tool, 'cli/cli')]);
let relaunched: ChildProcess | undefined;

/** Goes through Mocha's set-up once, with none of the user's options, so that the real one finds its code compiled. */
function rehearse(): void {
  if (!process.env.MOCHA_OPTIONS) cli.main(['--no-config', '--no-package']);
  observer?.rehearse();
}

function runCommand({ runFile, env }: Go): void {
  // To the tests, this is a plain process: code may take `process.send` as a sign that it is a worker.
  delete process.send;
  process.channel?.unref();
  Object.assign(process.env, env);
  const { flags } = listener.begin(runFile);
  process.argv = [process.execPath, command, ...flags];
  const release = followRelaunch({ tool, observe, runFile }, script, (child) => (relaunched = child));
  require(command);
  release();
}

process.on('disconnect', () => {
  relaunched?.kill('SIGKILL');
  exit(1);
});
if (isSpare) rehearse();
// The rehearsal has ended by the next turn of the event loop.
process.once('message', (go: Go) => setImmediate(runCommand, go));
