/** Sees which environment variables are read. */
import path from 'node:path';
import { packageFolder } from '../files/paths';
import { override, reportingReads } from './hooks/override';
import { notify, untraced } from './hooks/untraced';
import { callers, isCalledByUser } from './stack';

/** Stands for the list of all names. */
export const ALL_NAMES = '*';

/** These say where and how a command was typed, or how its output looks, and not what it makes, unless the user's code asks. */
const NEUTRAL = new Set(
  `_ SHLVL PWD OLDPWD INIT_CWD TERM TERM_PROGRAM TERM_PROGRAM_VERSION TERM_SESSION_ID TERMINAL_EMULATOR COLORTERM NO_COLOR
  FORCE_COLOR COLUMNS LINES NODE_DEBUG NODE_CHANNEL_FD NODE_CHANNEL_SERIALIZATION_MODE NODE_V8_COVERAGE
  WATCH_REPORT_DEPENDENCIES`.split(/\s+/),
);
/** Node's loader reads these for each module, and a look at the stack each time is slow. */
const READ_BY_LOADER = ['WATCH_REPORT_DEPENDENCIES', 'NODE_V8_COVERAGE'];
/** These look through the environment only to decide how to print, to find a program, or to hand it to a child. */
const BYSTANDERS = [
  ...['debug', 'supports-color', 'chalk', 'picocolors', 'colors', 'colorette'],
  ...['npm-run-path', 'path-key', 'execa', 'cross-spawn', 'jest-worker', 'grunt-shell', 'which', 'isexe'],
];

/** Each listener, and whether it wants every read. */
const listeners = new Map<(name: string) => void, boolean>();
const proxies = new WeakMap<object, NodeJS.ProcessEnv>();

export function isNeutralVariable(name: string): boolean {
  return NEUTRAL.has(name) || name.startsWith('GRUNT_SIMPLEBUILD_');
}

/** c8 and nyc set these for the processes that they measure. */
export function isCoverageMeasured(): boolean {
  return untraced(() => Boolean(process.env.NODE_V8_COVERAGE || process.env.NYC_CONFIG));
}

export function isBystander(file: string): boolean {
  return BYSTANDERS.includes(path.basename(packageFolder(file) ?? ''));
}

function read(name: string): void {
  if (listeners.size === 0) return;
  for (const [listener, everyRead] of listeners) if (everyRead) listener(name);
  if (name.startsWith('GRUNT_SIMPLEBUILD_') || READ_BY_LOADER.includes(name)) return;
  notify(() => {
    // Node copies all of it for each child process. What a child reads is the child's to report.
    const [caller = 'node:'] = callers(10);
    if (caller.startsWith('node:') || isBystander(caller)) return;
    if (isNeutralVariable(name) && !isCalledByUser()) return;
    for (const [listener, everyRead] of listeners) if (!everyRead) listener(name);
  });
}

/** Whether `value` is the environment, as it is outside a trace or inside one. */
export function isEnvironment(value: object): boolean {
  return value === process.env || proxies.has(value);
}

/** There is only one, so a module that keeps `process.env` from one trace is still seen in the next. */
function proxyOf(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const proxy = proxies.get(env) ?? reportingReads(env, read, ALL_NAMES);
  proxies.set(env, proxy).set(proxy, proxy);
  return proxy;
}

/** With `everyRead`, the listener also hears of reads that cannot reach a task's result. */
export function tapEnv(listener: (name: string) => void, everyRead = false): () => void {
  listeners.set(listener, everyRead);
  const release = override(process, 'env', proxyOf(process.env));
  return () => {
    listeners.delete(listener);
    release();
  };
}
