/** Loaded first in a process of Mocha's, so that the trace also sees what Node's flags preload. */
import { isMainThread } from 'node:worker_threads';
import { START_VARIABLE, type StartOptions } from './protocol';
import { isRelaunch } from './relaunch';

// Node loads this on its thread for module hooks too, where there is nothing to do.
const given = (isMainThread && process.env[START_VARIABLE]) || '{}';
const { nodeOptions, ...startOptions } = JSON.parse(given) as StartOptions;
Reflect.deleteProperty(process.env, START_VARIABLE);
if (nodeOptions) process.env.NODE_OPTIONS = nodeOptions;

/** A test file that starts a process always runs, so only the process that Mocha itself starts is followed. */
const children = { takesProcess: isRelaunch, has: () => false };

export { startOptions };
export const observer = startOptions.observe
  ? new (require('./test-inputs') as typeof import('./test-inputs')).TestInputs(startOptions.tool, children)
  : undefined;

if (!startOptions.isSpare) observer?.start();
