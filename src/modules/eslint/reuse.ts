/**
 * Whether ESLint on this thread would still give what a new one does. Node never loads a config's imports again, and a
 * plugin may keep what it has read of other files, as eslint-plugin-import does. So only a *proven* config is used twice:
 * one whose packages are all listed here, and that brings no code of the user's into a run.
 */
import { isMainThread } from 'node:worker_threads';
import { keyOf, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { LoadedCode } from '../../inputs/loaded-code';
import { isRecord } from '../../simplebuild/contract';
import type { TraceEvent } from '../../trace/events';
import { traceable, untraced } from '../../trace/hooks/untraced';
import { areWithin, packageNameOf } from '../../trace/modules/code-inputs';
import { codeIdentity } from '../../trace/modules/commonjs';
import { Tracer } from '../../trace/tracer';

/** test/stories/tool-verdicts.test.js holds each of these against the `eslint` command, in a watch. Their dependencies count too. */
const PROVEN = ['eslint', 'espree', '@eslint/js', 'globals', 'typescript-eslint'];
/** ESLint's `debug` takes this where it is installed, without declaring it. */
const UNDECLARED = 'supports-color';

export interface Config {
  plugins?: Record<string, unknown>;
  processor?: unknown;
  languageOptions?: { parser?: unknown; parserOptions?: Record<string, unknown> };
}

/** What the configs have used as they loaded, which later runs use without a look. */
const loaded = new Map<string, Input>();
const variables = new Set<string>();
const packages = new Set<string>();
const code = new LoadedCode();
const configTimes = new Map<string, number | undefined>();
/** The plugins, parsers and processors that have been in a config. */
const hosted = new Set<unknown>();
let isUnproven = false;

const isProvenPackage = (folder: string): boolean =>
  [...PROVEN, UNDECLARED].includes(packageNameOf(folder).replace('\\', '/'));

export function markUnproven(): void {
  isUnproven = true;
}

export function noteConfig(file: string | undefined, { plugins, processor, languageOptions }: Config = {}): void {
  if (file) configTimes.set(file, untraced(() => statOf(file))?.mtimeMs);
  // ESLint's own rules are the plugin `@`, to which no config can add.
  const added = Object.entries(plugins ?? {}).flatMap(([name, plugin]) => (name === '@' ? [] : [plugin]));
  for (const each of [...added, processor, languageOptions?.parser]) if (each) hosted.add(each);
}

/** Notes all that `load` uses. */
export async function noteLoad<Result>(load: () => Promise<Result>): Promise<Result> {
  const note = (event: TraceEvent): void => {
    if (event.kind === 'look') loaded.set(keyOf(event.input), event.input);
    else if (event.kind === 'use') {
      variables.add(event.input.subject);
      code.addVariable(event.input.subject, process.env);
    } else markUnproven();
  };
  // A worker's inputs go into the cache, which needs their content. On the main thread, `affected:` has its own trace.
  const tracer = new Tracer(note, 'gruntfile', isMainThread);
  const stop = tracer.start();
  try {
    return await traceable(load);
  } catch (error) {
    // Node remembers an import that has failed.
    markUnproven();
    throw error;
  } finally {
    stop();
    // A package's manifest stands for all its files.
    for (const file of [...tracer.code].filter(packageFolder)) {
      packages.add(packageFolder(file) ?? '');
      code.addFile(codeIdentity(file));
    }
  }
}

export function loadEvents(): TraceEvent[] {
  return [
    ...[...loaded.values()].map((input): TraceEvent => ({ kind: 'look', input, opened: false })),
    ...[...variables].map((subject): TraceEvent => ({ kind: 'use', input: { kind: 'env', subject } })),
  ];
}

let proof = { size: 0, holds: true };

function prove(): boolean {
  const areListed = areWithin([...packages].filter(isProvenPackage), packages);
  const offered = Object.entries(require.cache).flatMap(([file, module]): unknown[] => {
    const exports: unknown = isProvenPackage(packageFolder(file) ?? '') && module?.exports;
    return isRecord(exports)
      ? [exports, ...(Object.hasOwn(exports, 'configs') ? [exports.plugin, exports.parser] : [])]
      : [];
  });
  return areListed && [...hosted].every((each) => offered.includes(each));
}

export function isProven(): boolean {
  const size = packages.size + hosted.size;
  if (!isUnproven && size !== proof.size) proof = { size, holds: untraced(prove) };
  return !isUnproven && proof.holds;
}

/** Whether all that this thread has loaded is still as it was. */
export function isCurrent(): boolean {
  // ESLint loads a config file again once its time has changed, but not where another config imports it.
  const isReloaded = (file: string): boolean =>
    configTimes.size === 1 && configTimes.has(file) && configTimes.get(file) !== untraced(() => statOf(file))?.mtimeMs;
  return code.isCurrent([...loaded.values()].filter(({ subject }) => !packageFolder(subject) && !isReloaded(subject)));
}
