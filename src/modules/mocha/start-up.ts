/** Loaded first in the test process, so that it also sees what Node's flags preload, as with `"node-option": ["import=..."]`. */
import { isMainThread } from 'node:worker_threads';
import type { StartOptions } from './protocol';

export const startOptions = JSON.parse((isMainThread && process.argv.pop()) || '{}') as StartOptions;
export const observer = startOptions.observe
  ? new (require('./test-inputs') as typeof import('./test-inputs')).TestInputs(startOptions.tool)
  : undefined;

// Or whatever a test forks would load this too.
if (isMainThread) process.execArgv.splice(process.execArgv.indexOf(__filename) - 1, 2);
if (!startOptions.isSpare) observer?.start();
