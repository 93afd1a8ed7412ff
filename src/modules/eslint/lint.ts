/** One run of ESLint, on whichever thread calls it, with what its command does around the `ESLint` class. */
import type { ESLint as Linter } from 'eslint';
import path from 'node:path';
import { serialize } from 'node:v8';
import { relativeName } from '../../files/paths';
import { isFile } from '../../simplebuild/deglob';
import { codeOf } from '../../text/words';
import type { Finding } from '../tool-task';
import { requireLinted } from './ignored';
import { hiddenByOuterConfig } from './nested-configs';
import { markUnproven, noteConfig, noteLoad, type Config } from './reuse';

export interface LintRequest {
  tool: string;
  /** The task's `files`, as they are configured. */
  globs: string[];
  /** Absolute paths. */
  files: string[];
  /** Those of them whose fixes are written. */
  fixable: string[];
  options: Linter.Options;
  quiet: boolean;
  /** `Infinity` where there is no limit. */
  maxWarnings: number;
  format: string | undefined;
  color: boolean;
  passOnUnprunedSuppressions: boolean;
}

export interface LintResult {
  findings: (Finding & { isError: boolean })[];
  /** The text of the formatter, where one was asked for. */
  report: string | undefined;
  /** Some rule may ask TypeScript for types, which come from other files. */
  usesTypes: boolean;
  /** Without these files, some pattern might match only ignored ones, which fails the task. */
  needed: string[];
}

/** By file and rule. */
type Suppressions = Record<string, Record<string, { count: number }>>;

interface SuppressionsService {
  load(): Promise<Suppressions>;
  applySuppressions(all: Linter.LintResult[], list: Suppressions): { results: typeof all; unused: Suppressions };
}

const ERROR = 2;
const TYPE_OPTIONS = ['project', 'projectService', 'programs', 'EXPERIMENTAL_useProjectService'];

/** The class does not tell of suppressions that are left over, for which the command fails. So this uses what the command does. */
function suppressionsFor({ tool, options }: LintRequest): SuppressionsService | undefined {
  const cwd = options.cwd ?? process.cwd();
  const filePath = path.resolve(cwd, options.suppressionsLocation ?? 'eslint-suppressions.json');
  const source = path.join(tool, '../services/suppressions-service.js');
  if (options.suppressionsLocation && !isFile(filePath))
    throw new Error(`options.suppressionsLocation must name a file, but there is none at ${filePath}.`);
  if (options.applySuppressions === false || !isFile(filePath) || !isFile(source)) return undefined;
  return new (require(source).SuppressionsService as new (where: object) => SuppressionsService)({ filePath, cwd });
}

const isError = ({ severity }: { severity: number }): boolean => severity === ERROR;

/** No function can be sent to ESLint's threads. So, as its command does, this gives it a module that makes the options. */
function createForThreads(ESLint: typeof Linter, options: Linter.Options): Promise<Linter> {
  const ours = Object.entries(options).filter(([, value]) => value === isError);
  const data = serialize(Object.fromEntries(Object.entries(options).filter(([, value]) => value !== isError)));
  const source = `import { deserialize } from 'node:v8';
    export default {
      ...deserialize(Buffer.from('${data.toString('base64')}', 'base64')),
      ${ours.map(([name]) => `${name}: ({ severity }) => severity === ${ERROR}`).join()}
    };`;
  return ESLint.fromOptionsModule(new URL(`data:text/javascript,${encodeURIComponent(source)}`));
}

async function createLinter(request: LintRequest, applySuppressions: boolean): Promise<Linter> {
  const { tool, options, quiet, maxWarnings } = request;
  const { ESLint } = require(tool) as typeof import('eslint');
  const { suppressionsLocation, ...own }: Linter.Options = {
    warnIgnored: false,
    // ESLint's cache would give a result without warnings to a run that wants them.
    ...(quiet && maxWarnings === Infinity && !options.cache && { ruleFilter: isError }),
    ...options,
    ...(quiet && options.fix === true && { fix: isError }),
    globInputPaths: false,
    passOnNoPatterns: true,
  };
  delete own.applySuppressions;
  const usesThreads = quiet && (options.concurrency ?? 'off') !== 'off' && 'fromOptionsModule' in ESLint;
  const create = async (all: Linter.Options): Promise<Linter> =>
    usesThreads ? createForThreads(ESLint, all) : new ESLint(all);
  try {
    // An ESLint that knows this option leaves what is suppressed unfixed, as its command does.
    return await create({ ...own, ...(applySuppressions && { applySuppressions, suppressionsLocation }) });
  } catch (error) {
    if (codeOf(error) !== 'ESLINT_INVALID_OPTIONS') throw error;
    return create(own);
  }
}

/** Puts back what the class has suppressed, so that it can be counted against the list. */
function unsuppressed(result: Linter.LintResult): Linter.LintResult {
  const listed = result.suppressedMessages.filter(({ suppressions }) => suppressions[0]?.kind === 'file');
  const suppressedMessages = result.suppressedMessages.filter((message) => !listed.includes(message));
  return { ...result, messages: [...result.messages, ...listed], suppressedMessages };
}

export async function lintFiles(request: LintRequest): Promise<LintResult> {
  const { tool, globs, files, options, quiet, maxWarnings, format, color } = request;
  const { ESLint } = require(tool) as typeof import('eslint');
  const suppressions = suppressionsFor(request);
  const { linter, configs, ignored, needed, formatter } = await noteLoad(async () => {
    require(tool);
    const linter = await createLinter(request, suppressions !== undefined);
    const isHidden = hiddenByOuterConfig(ESLint, linter, globs, options);
    const configs: (Config | undefined)[] = [];
    for (const file of files) {
      const configFile = await linter.findConfigFile(file);
      const isLeftOut = configFile !== undefined && (await isHidden(configFile));
      configs.push(isLeftOut ? undefined : await linter.calculateConfigForFile(file));
      if (!isLeftOut) noteConfig(configFile, configs.at(-1));
    }
    const ignored = new Set(files.filter((_, index) => !configs[index]));
    const mayHaveNothing = ignored.size > 0 || files.length === 0;
    const needed =
      mayHaveNothing && options.errorOnUnmatchedPattern !== false ? await requireLinted(linter, globs, ignored) : [];
    const formatter = format === undefined ? undefined : await linter.loadFormatter(format);
    return { linter, configs, ignored, needed, formatter };
  });
  const usesTypes = configs.some((config) =>
    TYPE_OPTIONS.some((name) => config?.languageOptions?.parserOptions?.[name]),
  );
  // typescript-eslint keeps the types of files that it is not given, and a formatter's path leads to the user's code.
  if (usesTypes || /[\\/]/.test(format ?? '')) markUnproven();

  // `warnIgnored` is about the files that are named one by one.
  const named = new Set(globs.map((glob) => path.resolve(glob)));
  const all = await linter.lintFiles(files.filter((file) => !ignored.has(file) || named.has(file)));
  const fixable = new Set(request.fixable);
  if (options.fix) await ESLint.outputFixes(all.filter(({ filePath }) => fixable.has(filePath)));
  const { results = all, unused = {} } =
    suppressions?.applySuppressions(all.map(unsuppressed), await suppressions.load()) ?? {};
  const foundWarnings = results.reduce((sum, { warningCount }) => sum + warningCount, 0);
  const meta = { color, ...(foundWarnings > maxWarnings && { maxWarningsExceeded: { maxWarnings, foundWarnings } }) };
  const found = results.flatMap(({ filePath, messages }) =>
    messages.map(({ line, column, message, ruleId, severity }) => ({
      file: relativeName(filePath),
      line: line ?? 1,
      column: column ?? 1,
      message: severity === ERROR ? message : `Warning: ${message}`,
      rule: ruleId ?? 'eslint',
      isError: severity === ERROR,
    })),
  );
  const leftOver = Object.entries(request.passOnUnprunedSuppressions ? {} : unused).flatMap(([file, rules]) =>
    Object.keys(rules).map((rule) => ({
      file: relativeName(path.resolve(options.cwd ?? '', file)),
      line: 1,
      column: 1,
      message: 'A suppression is no longer needed. Run "eslint --prune-suppressions".',
      rule,
      isError: true,
    })),
  );
  return {
    findings: [...found, ...leftOver],
    report: await formatter?.format(quiet ? ESLint.getErrorResults(results) : results, meta),
    usesTypes,
    needed,
  };
}
