/**
 * Whether ESLint on this thread would still give what a new one does. Node never loads a config's imports again, and a
 * plugin may keep what it has read of other files, as eslint-plugin-import does. So only a *proven* config is used twice:
 * one whose packages are all listed here, and that brings no code of the user's into a run.
 */
import { isMainThread } from 'node:worker_threads';
import { findPackage, heldThroughout, keyOf, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { isRecord } from '../../spec/contract';
import type { TraceEvent } from '../../trace/events';
import { traceable, untraced } from '../../trace/hooks/untraced';
import { declaredPackages, packageNameOf } from '../../trace/modules/code-inputs';
import { Tracer } from '../../trace/tracer';

/** test/build/verdicts.test.js holds each of these against the `eslint` command, in a watch. Their dependencies count too. */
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
const variables = new Map<string, string | undefined>();
const configTimes = new Map<string, number | undefined>();
/** The plugins, parsers and processors that have been in a config. */
const hosted = new Set<unknown>();
let isUnproven = false;

const isProvenPackage = (folder: string): boolean =>
  [...PROVEN, UNDECLARED].includes(packageNameOf(folder).replace('\\', '/'));
const variable = (name: string): string | undefined => (name === '*' ? JSON.stringify(process.env) : process.env[name]);

export function markUnproven(): void {
  isUnproven = true;
}

export function noteConfig(file: string | undefined, { plugins, processor, languageOptions }: Config = {}): void {
  if (file) configTimes.set(file, untraced(() => statOf(file))?.mtimeMs);
  // ESLint's own rules are the plugin `@`, to which no config can add.
  const added = Object.entries(plugins ?? {}).flatMap(([name, plugin]) => (name === '@' ? [] : [plugin]));
  for (const code of [...added, processor, languageOptions?.parser]) if (code) hosted.add(code);
}

/** Notes all that `load` uses. */
export async function noteLoad<Result>(load: () => Promise<Result>): Promise<Result> {
  const note = (event: TraceEvent): void => {
    if (event.kind === 'look') loaded.set(keyOf(event.input), event.input);
    else if (event.kind === 'use') variables.set(event.input.subject, variable(event.input.subject));
    else markUnproven();
  };
  // A worker's inputs go into the cache, which needs their content. On the main thread, `affected:` has its own trace.
  const stop = new Tracer(note, 'gruntfile', isMainThread ? 'times' : 'content').start();
  try {
    return await traceable(load);
  } catch (error) {
    // Node remembers an import that has failed.
    markUnproven();
    throw error;
  } finally {
    stop();
  }
}

export function loadEvents(): TraceEvent[] {
  return [
    ...[...loaded.values()].map((input): TraceEvent => ({ kind: 'look', input, opened: false })),
    ...[...variables.keys()].map((subject): TraceEvent => ({ kind: 'use', input: { kind: 'env', subject } })),
  ];
}

let proof = { size: 0, holds: true };

function prove(): boolean {
  const files = [...loaded.values()].flatMap(({ kind, subject }) => (kind === 'package' ? [] : subject));
  const used = new Set(files.filter((file) => statOf(file)?.isFile()).flatMap((file) => packageFolder(file) ?? []));
  const allowed = new Set([...used].filter(isProvenPackage));
  for (const folder of allowed)
    for (const subject of declaredPackages(folder)) allowed.add(findPackage(subject) ?? folder);
  const offered = Object.entries(require.cache).flatMap(([file, module]): unknown[] => {
    const exports: unknown = isProvenPackage(packageFolder(file) ?? '') && module?.exports;
    return isRecord(exports)
      ? [exports, ...(Object.hasOwn(exports, 'configs') ? [exports.plugin, exports.parser] : [])]
      : [];
  });
  return [...used].every((folder) => allowed.has(folder)) && [...hosted].every((code) => offered.includes(code));
}

export function isProven(): boolean {
  const size = loaded.size + hosted.size;
  if (!isUnproven && size !== proof.size) proof = { size, holds: untraced(prove) };
  return !isUnproven && proof.holds;
}

/** Whether all that this thread has loaded is still as it was. */
export function isCurrent(): boolean {
  const holds = (input: Input): boolean => {
    const { subject } = input;
    // ESLint loads a config file again once its time has changed, but not where another config imports it.
    const isReloaded =
      configTimes.size === 1 && configTimes.has(subject) && configTimes.get(subject) !== statOf(subject)?.mtimeMs;
    // A package's manifest stands for all its files.
    const isCovered = packageFolder(subject) !== undefined && !subject.endsWith('package.json');
    return isReloaded || isCovered || heldThroughout(input);
  };
  return untraced(
    () => [...variables].every(([name, was]) => variable(name) === was) && [...loaded.values()].every(holds),
  );
}
