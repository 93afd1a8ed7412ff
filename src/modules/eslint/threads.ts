/** Chooses the thread for a run of ESLint: one that may lint again, or else a fresh one, which a watch keeps ready. */
import { once } from 'node:events';
import threads from 'node:worker_threads';
import { untraced } from '../../trace/hooks/untraced';
import { RUN_MARK } from '../../watch/run/process-tree';
import type { Recorder } from '../../trace/recorder';
import { lintFiles, type LintRequest, type LintResult } from './lint';
import { isCurrent, isProven } from './reuse';
import type { Job, Reply } from './worker';

let idle: threads.Worker | undefined;
/** Tells the run of a watch in which this thread first linted from the later ones. */
let firstRun: { mark: string | undefined } | undefined;

function start(tool: string): threads.Worker {
  const worker = new threads.Worker(require.resolve('./worker'), { workerData: tool, env: threads.SHARE_ENV });
  return worker.on('error', () => idle === worker && (idle = undefined));
}

export function keepThread(tool: string): void {
  (idle ??= start(tool)).unref();
}

async function lintInWorker(request: LintRequest, recorder: Recorder | undefined): Promise<LintResult> {
  const [worker, hasWaited] = [idle ?? start(request.tool), idle !== undefined];
  idle = undefined;
  worker.ref();
  worker.postMessage({ ...request, observe: recorder !== undefined, hasWaited } satisfies Job);
  const exited = new AbortController();
  const onExit = (): void => exited.abort();
  const [reply] = (await once(worker.once('exit', onExit), 'message', exited).catch((error: unknown) => {
    throw exited.signal.aborted ? new Error("ESLint's config or one of its plugins has called process.exit.") : error;
  })) as [Reply];
  worker.off('exit', onExit).unref();
  if (reply.isProven && !idle) idle = worker;
  else void worker.terminate();
  if (!reply.result) return lintInWorker(request, recorder);
  recorder?.take(reply.events);
  return reply.result;
}

function isSendable(request: LintRequest): boolean {
  try {
    return Boolean(structuredClone(request));
  } catch {
    return false;
  }
}

export async function lintAfresh(request: LintRequest, recorder: Recorder | undefined): Promise<LintResult> {
  const mark = process.env[RUN_MARK];
  const mayLintHere = isProven() && isCurrent();
  if (isSendable(request)) {
    if (idle || !mayLintHere) return untraced(() => lintInWorker(request, recorder));
  } else if (firstRun && firstRun.mark !== mark && !mayLintHere) {
    throw new Error(
      'ESLint needs a fresh thread, but its options hold a function, which cannot be sent to one. ' +
        'Move that to its config file, or set "spawn: true".',
    );
  }
  firstRun ??= { mark };
  return lintFiles(request).finally(() => recorder && !isProven() && recorder.unproven());
}
