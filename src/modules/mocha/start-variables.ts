/** The variables with which a process of Mocha's is started. `start-up.ts` takes them away again. */
import path from 'node:path';
import { withSlashes } from '../../files/system';
import { START_VARIABLE, type StartOptions } from './protocol';

export function startVariables(startOptions: StartOptions, nodeOptions: string | undefined): Record<string, string> {
  if (!startOptions.observe || !nodeOptions) return { [START_VARIABLE]: JSON.stringify(startOptions) };
  // What `NODE_OPTIONS` loads comes before all else, and the trace must begin ahead of that.
  const startUp = JSON.stringify(withSlashes(path.join(__dirname, 'start-up.js')));
  return {
    [START_VARIABLE]: JSON.stringify({ ...startOptions, nodeOptions }),
    NODE_OPTIONS: `--require ${startUp} ${nodeOptions}`,
  };
}
