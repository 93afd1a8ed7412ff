/** Shares a long list among the cores. Each thread takes the next file from one counter, so none waits for another. */
import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { checkFile, type Checked, type LintJob } from './check';

export interface WorkQueue {
  tool: string;
  jobs: LintJob[];
  counter: Int32Array;
}

export type Result = [index: number, checked: Checked];

/** A worker takes about as long to start as this many files take to lint. */
const FILES_PER_WORKER = 100;
const SLICE_MS = 25;

/** Lints for a short while, so that progress shows and the thread stays responsive. Empty when no file is left. */
export function takeSlice({ tool, jobs, counter }: WorkQueue): Result[] {
  const results: Result[] = [];
  const end = performance.now() + SLICE_MS;
  do {
    const index = Atomics.add(counter, 0, 1);
    const job = jobs[index];
    if (!job) break;
    results.push([index, checkFile(tool, job)]);
  } while (performance.now() < end);
  return results;
}

/** The results, in the order of `jobs`. */
export async function checkAll(tool: string, jobs: LintJob[]): Promise<Checked[]> {
  if (jobs.length < FILES_PER_WORKER) return jobs.map((job) => checkFile(tool, job));

  const queue: WorkQueue = { tool, jobs, counter: new Int32Array(new SharedArrayBuffer(4)) };
  const workers = Array.from(
    { length: Math.min(availableParallelism() - 1, Math.floor(jobs.length / FILES_PER_WORKER)) },
    () => new Worker(require.resolve('./worker'), { workerData: queue, execArgv: [] }),
  );
  const checked = new Array<Checked>(jobs.length);
  try {
    await new Promise<void>((resolve, reject) => {
      let left = jobs.length;
      const collect = (results: Result[]): void => {
        for (const [index, found] of results) checked[index] = found;
        process.stdout.write('.'.repeat(results.length));
        if ((left -= results.length) === 0) resolve();
      };
      for (const worker of workers) worker.on('message', collect).on('error', reject);
      const joinIn = async (): Promise<void> => {
        for (let results; (results = takeSlice(queue)).length > 0; await nextTurn()) collect(results);
      };
      joinIn().catch(reject);
    });
  } finally {
    Atomics.store(queue.counter, 0, jobs.length);
    process.stdout.write('\n');
    for (const worker of workers) void worker.terminate();
  }
  return checked;
}
