/**
 * ESLint runs in this process for as long as that gives what a new one would. It reads its config file again when that
 * changes, but not what the file imports; and typescript-eslint keeps the types of files that it is not given.
 */
import { once } from 'node:events';
import threads from 'node:worker_threads';
import { changeTimeOf, statOf } from '../../files/stamp';
import { messageOf } from '../../text/words';
import { codeClosure, isUserFile } from '../../trace/modules/commonjs';
import { untraced } from '../../trace/hooks/untraced';
import { lintFiles, type LintRequest, type LintResult } from './lint';

/** What the config files have imported, each with a time before which it was not loaded. */
const imported = new Map<string, number>();
let keepsTypes = false;

function isOutdated(): boolean {
  return keepsTypes || [...imported].some(([file, loadedAt]) => (changeTimeOf(statOf(file)) ?? Infinity) >= loadedAt);
}

async function lintInWorker(request: LintRequest): Promise<LintResult> {
  let worker: threads.Worker;
  try {
    worker = new threads.Worker(require.resolve('./worker'), { workerData: request });
  } catch (error) {
    const cause = `its options cannot be sent to one (${messageOf(error).slice(-60)})`;
    throw new Error(`ESLint needs a fresh thread, but ${cause}. Move them to its config file, or set "spawn: true".`, {
      cause: error,
    });
  }
  const [result] = (await once(worker, 'message')) as [LintResult];
  await worker.terminate();
  return result;
}

export async function lintAfresh(request: LintRequest): Promise<LintResult> {
  if (untraced(isOutdated)) return lintInWorker(request);
  const startedAt = Date.now();
  const noteImports = (configs: string[]): void => {
    for (const file of untraced(() => codeClosure(configs)))
      if (isUserFile(file) && !configs.includes(file) && !imported.has(file)) imported.set(file, startedAt);
  };
  const result = await lintFiles(request, noteImports);
  keepsTypes = result.usesTypes;
  return result;
}
