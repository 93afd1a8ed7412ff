import { parentPort, workerData } from 'node:worker_threads';
import { takeSlice, type Share } from './share';

for (let results; (results = takeSlice(workerData as Share)).length > 0;) parentPort?.postMessage(results);
