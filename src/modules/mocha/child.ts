/** The process that the Mocha module starts. It loads Mocha, waits for its request, and then becomes the `mocha` command. */
import { observer, startOptions } from './start-up';
import type { ChildProcess } from 'node:child_process';
import { untraced } from '../../trace/hooks/untraced';
import { internal, internalFile, rehearseCommand, runCommand } from './internals';
import { Listener } from './listener';
import type { Go } from './protocol';
import { followRelaunch } from './relaunch';

const { tool, observe, isSpare } = startOptions;
process.send?.('started');
const exit = process.exit.bind(process);
const listener = new Listener(startOptions, observer);
untraced(() => internal(tool, 'cli/cli'));
const script = untraced(() => internalFile(tool, 'cli/cli'));
let relaunched: ChildProcess | undefined;

function run({ runFile, env }: Go): void {
  // To the tests, this is a plain process: code may take `process.send` as a sign that it is a worker.
  delete process.send;
  process.channel?.unref();
  Object.assign(process.env, env);
  const { flags } = listener.begin(runFile);
  const release = followRelaunch({ tool, observe, runFile }, script, (child) => (relaunched = child));
  runCommand(tool, flags);
  release();
}

process.on('disconnect', () => {
  relaunched?.kill('SIGKILL');
  exit(1);
});
if (isSpare) {
  rehearseCommand(tool);
  observer?.rehearse();
}
// The rehearsal has ended by the next turn of the event loop.
process.once('message', (go: Go) => setImmediate(run, go));
