/** A large scan leaves tens of megabytes of garbage, which an idle process would hold for half a minute. */
const LARGE_SCAN = 5000;
/** Lets `Waiting...` and the first run begin before the pause. */
const AFTER_MS = 300;

export function shrinkHeapAfterScan(files: number): void {
  if (files < LARGE_SCAN || !process.features.inspector) return;
  setTimeout(() => {
    // A session within the process: it opens no port.
    const session = new (require('node:inspector') as typeof import('node:inspector')).Session();
    session.connect();
    session.post('HeapProfiler.collectGarbage', () => setImmediate(() => session.disconnect()));
  }, AFTER_MS).unref();
}
