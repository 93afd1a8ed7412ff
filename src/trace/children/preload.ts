/**
 * Loaded with `--require` into a child process or a worker of a traced task. It hides that it was.
 * The child may be a much older Node, so this file has no imports and no recent syntax.
 */
import type { ChildSettings } from './trace-file';

const NAME: typeof import('./trace-file').SETTINGS_VARIABLE = 'GRUNT_SIMPLEBUILD_TRACE';

function takeSettings(): ChildSettings | undefined {
  const threads = require('worker_threads') as typeof import('node:worker_threads');
  if (!threads.isMainThread) {
    const settings = threads.getEnvironmentData(NAME) as ChildSettings | undefined;
    threads.setEnvironmentData(NAME, undefined as never);
    if (settings && settings.execArgv) process.execArgv = settings.execArgv;
    return settings;
  }
  const settings = JSON.parse(process.env[NAME] || '') as ChildSettings;
  Reflect.deleteProperty(process.env, NAME);
  if (settings.nodeOptions === undefined) delete process.env.NODE_OPTIONS;
  else process.env.NODE_OPTIONS = settings.nodeOptions;
  return settings;
}

try {
  const settings = takeSettings();
  // The taps were proved on one version only.
  if (settings && settings.version === process.version) {
    (require('../../files/compile-cache') as typeof import('../../files/compile-cache')).useCompileCache();
    (require('./child') as typeof import('./child')).traceChild(settings);
  }
} catch {
  // It runs as it would have, and does not report.
}
