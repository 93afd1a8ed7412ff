/** The processes in which tests run. In a watch, the next is started ahead, with Mocha loaded and none of the user's code. */
import { fork, type ChildProcess } from 'node:child_process';
import channels from 'node:diagnostics_channel';
import { once } from 'node:events';
import { LoadedCode } from '../../inputs/loaded-code';
import { TraceFile } from '../../trace/children/trace-file';
import { ALL_NAMES } from '../../trace/env-tap';
import { untraced } from '../../trace/hooks/untraced';
import { codeIdentity } from '../../trace/modules/commonjs';
import type { Go, Report, Request, StartOptions } from './protocol';
import { startVariables } from './start-variables';
import type { Ending } from './verdict';

/** A watch marks the processes of each run in a variable of this kind. */
const OWN_VARIABLE = /^GRUNT_SIMPLEBUILD_/;

/** `code` is all that the process took on at its start. Config and set-up files are read only when the request comes. */
let spare: { child: ChildProcess; key: string; code: LoadedCode } | undefined;

const keyOf = ({ tool, observe }: StartOptions): string => JSON.stringify([tool, observe, process.cwd()]);

function start(startOptions: StartOptions): ChildProcess {
  return fork(require.resolve('./child'), [], {
    execArgv: [],
    env: { ...process.env, ...startVariables(startOptions, process.env.NODE_OPTIONS) },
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
  // What NODE_OPTIONS loads is the user's code, and would run too early.
  const preloads = /(?:^|\s)(?:-r|--require|--import|--(?:experimental-)?loader|--env-file|--inspect)/;
  if (isUsable(startOptions) || preloads.test(process.env.NODE_OPTIONS ?? '')) return;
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

function createRunFile(): TraceFile<Request | Report> {
  try {
    return new TraceFile();
  } catch {
    // Tests must run where the temporary folder is not writable, too.
    return new TraceFile(TraceFile.create(process.cwd()));
  }
}

export function runInChild(startOptions: StartOptions, request: Request): Promise<Ending> {
  return untraced(async () => {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => OWN_VARIABLE.test(name)));
    const runFile = createRunFile();
    try {
      runFile.write(request);
      const child = take(startOptions);
      // A process that has died already shows that in its exit status.
      child.send({ runFile: runFile.file, env } satisfies Go, () => {});
      const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
      const reports = runFile.read().slice(1) as Report[];
      return { code, signal, reports, outcome: reports.findLast(({ outcome }) => outcome)?.outcome };
    } finally {
      runFile.remove();
    }
  });
}
