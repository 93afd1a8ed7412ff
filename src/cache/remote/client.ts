/** The build's side of the thread that talks to the remote cache. */
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { untraced } from '../../trace/hooks/untraced';
import { Gauge, type Reply, type Request, type WorkerSettings } from './protocol';

const PROGRESS_AFTER_MS = 1000;
const PROGRESS_EVERY_MS = 200;
/** At exit, a thread that shows no sign of life for this long is not waited for. */
const SILENCE_MS = 5000;

export class Client {
  private readonly gauges = new Int32Array(new SharedArrayBuffer(4 * Object.keys(Gauge).length));
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private readonly worker: Worker;
  private requests = 0;

  constructor(options: WorkerSettings['options']) {
    const workerData: WorkerSettings = { options, gauges: this.gauges };
    // Without the flags of this process, which may preload the user's code. Those about certificates are kept.
    const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(' ')].filter((flag) =>
      /^--(?:no-)?use-system-ca$/.test(flag),
    );
    const env = { ...process.env, NODE_OPTIONS: flags.join(' ') };
    // Under Yarn's Plug'n'Play, only its loader finds our dependencies.
    const execArgv = process.versions.pnp ? ['--require', require.resolve('pnpapi')] : [];
    this.worker = untraced(() => new Worker(path.join(__dirname, 'worker.js'), { workerData, execArgv, env }));
    this.worker.on('message', (reply: Reply) => this.waiting.get(reply.id)?.(reply));
    this.worker.on('error', (error) => {
      for (const [id, resolve] of this.waiting)
        resolve({ id, failure: `its client failed (${error.message})`, notes: [] });
    });
    this.worker.unref();
    process.on('exit', this.finishUploads);
  }

  /** Never rejects. */
  send(request: Request): Promise<Reply> {
    const id = ++this.requests;
    if (request.kind === 'upload') Atomics.add(this.gauges, Gauge.uploads, 1);
    untraced(() => this.worker.postMessage({ id, request }));
    return new Promise<Reply>((resolve) => this.waiting.set(id, resolve)).finally(() => this.waiting.delete(id));
  }

  /** Keeps the process alive meanwhile, and on a terminal shows how a long transfer is getting on. */
  async waitFor<Result>(work: Promise<Result>, doing: string): Promise<Result> {
    const [startedAt, before] = [performance.now(), Atomics.load(this.gauges, Gauge.kilobytes)];
    let isShown = false;
    const show = (): void => {
      if (!process.stdout.isTTY || performance.now() - startedAt < PROGRESS_AFTER_MS) return;
      const megabytes = (Atomics.load(this.gauges, Gauge.kilobytes) - before) / 1000;
      process.stdout.write(`\r${doing} the remote cache: ${megabytes.toFixed(1)} MB`);
      isShown = true;
    };
    const timer = untraced(() => setInterval(show, PROGRESS_EVERY_MS));
    const result = await work;
    clearInterval(timer);
    if (isShown) process.stdout.write('\r\x1b[K');
    return result;
  }

  close(): void {
    process.off('exit', this.finishUploads);
    void this.worker.terminate();
  }

  /** Grunt ends a failed build on the spot. What has passed before is still worth sharing. */
  private readonly finishUploads = (): void => {
    for (let beat, left; (left = Atomics.load(this.gauges, Gauge.uploads)) > 0;) {
      beat = Atomics.load(this.gauges, Gauge.heartbeat);
      const isSilent = Atomics.wait(this.gauges, Gauge.uploads, left, SILENCE_MS) === 'timed-out';
      if (isSilent && beat === Atomics.load(this.gauges, Gauge.heartbeat)) return;
    }
  };
}
