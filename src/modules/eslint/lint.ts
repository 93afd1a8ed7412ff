/** One run of ESLint, on whichever thread calls it, with what its command does around the `ESLint` class. */
import type { ESLint as Linter } from 'eslint';
import path from 'node:path';
import { relativeName } from '../../files/paths';
import { isFile } from '../../spec/deglob';
import { codeOf } from '../../text/words';
import type { Finding } from '../tool-task';
import { markUnproven, noteConfig, noteLoad, type Config } from './reuse';

export interface LintRequest {
  tool: string;
  /** Absolute paths. */
  files: string[];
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

function createLinter({ tool, options, quiet, maxWarnings }: LintRequest, applySuppressions: boolean): Linter {
  const { ESLint } = require(tool) as typeof import('eslint');
  const isError = ({ severity }: { severity: number }): boolean => severity === ERROR;
  const { suppressionsLocation, ...own }: Linter.Options = {
    warnIgnored: false,
    ...(quiet && maxWarnings === Infinity && { ruleFilter: isError }),
    ...options,
    ...(quiet && options.fix === true && { fix: isError }),
    globInputPaths: false,
    passOnNoPatterns: true,
  };
  delete own.applySuppressions;
  try {
    // An ESLint that knows this option leaves what is suppressed unfixed, as its command does.
    return new ESLint({ ...own, ...(applySuppressions && { applySuppressions, suppressionsLocation }) });
  } catch (error) {
    if (codeOf(error) !== 'ESLINT_INVALID_OPTIONS') throw error;
    return new ESLint(own);
  }
}

/** Puts back what the class has suppressed, so that it can be counted against the list. */
function unsuppressed(result: Linter.LintResult): Linter.LintResult {
  const listed = result.suppressedMessages.filter(({ suppressions }) => suppressions[0]?.kind === 'file');
  const suppressedMessages = result.suppressedMessages.filter((message) => !listed.includes(message));
  return { ...result, messages: [...result.messages, ...listed], suppressedMessages };
}

export async function lintFiles(request: LintRequest): Promise<LintResult> {
  const { tool, files, options, quiet, maxWarnings, format, color } = request;
  const { ESLint } = require(tool) as typeof import('eslint');
  const suppressions = suppressionsFor(request);
  const [linter, configs, formatter] = await noteLoad(async () => {
    require(tool);
    const linter = createLinter(request, suppressions !== undefined);
    const configs = (await Promise.all(files.map((file) => linter.calculateConfigForFile(file)))) as (
      Config | undefined
    )[];
    for (const [index, file] of files.entries()) noteConfig(await linter.findConfigFile(file), configs[index]);
    return [linter, configs, format === undefined ? undefined : await linter.loadFormatter(format)] as const;
  });
  const usesTypes = configs.some((config) =>
    TYPE_OPTIONS.some((name) => config?.languageOptions?.parserOptions?.[name]),
  );
  // typescript-eslint keeps the types of files that it is not given, and a formatter's path leads to the user's code.
  if (usesTypes || /[\\/]/.test(format ?? '')) markUnproven();

  const all = await linter.lintFiles(files);
  if (options.fix) await ESLint.outputFixes(all);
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
  };
}
