/** A thread that loads ESLint at once, and the user's config only when it is asked to lint. */
import { parentPort, workerData } from 'node:worker_threads';
import { TreeTracer } from '../../trace/children/tree-tracer';
import type { TraceEvent } from '../../trace/events';
import { lintFiles, type LintRequest, type LintResult } from './lint';
import { isCurrent, isProven, loadEvents, noteLoad } from './reuse';

export interface Job extends LintRequest {
  observe: boolean;
  /** The thread was started before this run. */
  hasWaited: boolean;
}

export interface Reply {
  /** Missing where this thread is out of date, so that another must do the work. */
  result?: LintResult;
  events: TraceEvent[];
  isProven: boolean;
}

const ready = noteLoad(async () => require(workerData as string));

async function serve(request: Job): Promise<Reply> {
  await ready;
  if (request.hasWaited && (request.tool !== workerData || !isCurrent())) return { events: [], isProven: false };
  const events: TraceEvent[] = [];
  const tracer = request.observe ? new TreeTracer((event) => events.push(event)) : undefined;
  const stop = tracer?.start();
  const result = await lintFiles(request);
  await tracer?.settle();
  stop?.();
  return { result, events: tracer ? [...events, ...loadEvents()] : [], isProven: isProven() };
}

// An error ends the thread, and the parent gets it. What a plugin has printed must arrive before the reply.
parentPort?.on('message', async (request: Job) => {
  const reply = await serve(request);
  process.stdout.write('', () => parentPort?.postMessage(reply));
});
