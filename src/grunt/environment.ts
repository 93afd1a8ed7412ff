/**
 * A Gruntfile may set variables as it loads, as with dotenv, which leaves alone those that are set already. So each
 * load in a followed build must start without what an earlier load has set.
 */
import fs from 'node:fs';
import { override } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import type { Internals } from './internals';

type Variables = NodeJS.ProcessEnv;

let load: { before: Variables; after: Variables } | undefined;

/** This package may be loaded after dotenv. Linux still knows what the process began with. */
function startingEnvironment(): Variables | undefined {
  try {
    const pairs = fs.readFileSync('/proc/self/environ', 'utf8').split('\0');
    return Object.fromEntries(pairs.map((pair) => pair.split(/=([^]*)/, 2)));
  } catch {
    return undefined;
  }
}

/** To be called before the Gruntfile has finished loading. */
export function noteEnvironment({ task }: Internals): void {
  const [before, { start }] = [untraced(() => ({ ...process.env })), task];
  const release = override(task, 'start', (options) => {
    release();
    load = { before, after: untraced(() => ({ ...process.env })) };
    return start.call(task, options);
  });
}

/** Takes out of `env` what the Gruntfile's load has set. What a task has set since then stays. */
export function undoLoad(env: Variables): Variables {
  if (!load) return env;
  const before = startingEnvironment() ?? load.before;
  for (const name of Object.keys({ ...before, ...load.after })) {
    if (env[name] !== load.after[name] || name.startsWith('GRUNT_SIMPLEBUILD_')) continue;
    if (before[name] === undefined) Reflect.deleteProperty(env, name);
    else env[name] = before[name];
  }
  return env;
}

/** Loads the Gruntfile again in this process, from the variables that the first load had. */
export function withFreshEnvironment(reload: () => void): void {
  const before = { ...undoLoad(process.env) };
  try {
    reload();
  } finally {
    // What the new load has left as it found it is not its doing.
    const changed = Object.entries(process.env).filter(([name, value]) => value !== before[name]);
    if (load) load.after = { ...load.after, ...Object.fromEntries(changed) };
  }
}
