import { parentPort, workerData } from 'node:worker_threads';
import { takeSlice, type WorkQueue } from './threads';

for (let results; (results = takeSlice(workerData as WorkQueue)).length > 0;) parentPort?.postMessage(results);
