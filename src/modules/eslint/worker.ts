import { parentPort, workerData } from 'node:worker_threads';
import { lintFiles, type LintRequest } from './lint';

void lintFiles(workerData as LintRequest).then((result) => parentPort?.postMessage(result));
