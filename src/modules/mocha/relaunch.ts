/** Where its options have flags for Node, Mocha's command starts a second process for the tests. That one must report too. */
import { ChildProcess } from 'node:child_process';
import path from 'node:path';
import { variableOf, type SpawnOptions } from '../../trace/children/command';
import { spy } from '../../trace/hooks/override';
import type { StartOptions } from './protocol';
import { startVariables } from './start-variables';

const PRELOAD = path.join(__dirname, 'relaunched.js');

/** Whether these are the options of a process that `followRelaunch` has taken on. */
export function isRelaunch(options: unknown): boolean {
  return (options as SpawnOptions).args?.includes(PRELOAD) === true;
}

/** Until the result is called, Mocha's second process gets `startOptions`, and is handed to `onStart`. */
export function followRelaunch(
  startOptions: StartOptions,
  script: string,
  onStart: (child: ChildProcess) => void,
): () => void {
  return spy(ChildProcess.prototype, 'spawn', ([given], child) => {
    const options = given as Required<SpawnOptions>;
    if (!options.args.includes(script)) return;
    const added = Object.entries(startVariables(startOptions, variableOf(options, 'NODE_OPTIONS')));
    const kept = options.envPairs.filter((pair) => !added.some(([name]) => pair.startsWith(`${name}=`)));
    options.envPairs = [...kept, ...added.map(([name, value]) => `${name}=${value}`)];
    options.args.splice(1, 0, '--require', PRELOAD);
    onStart(child as ChildProcess);
  });
}
