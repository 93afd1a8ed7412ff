/** One run of ESLint, on whichever thread calls it. */
import type { ESLint as Linter } from 'eslint';
import path from 'node:path';
import { relativeName } from '../../files/paths';
import type { Finding } from '../tool-task';

export interface LintRequest {
  tool: string;
  /** Absolute paths. */
  files: string[];
  options: Linter.Options;
}

export interface LintResult {
  findings: (Finding & { isError: boolean })[];
  /** Some rule may ask TypeScript for types, which come from other files. */
  usesTypes: boolean;
}

interface Config {
  languageOptions?: { parserOptions?: Record<string, unknown> };
}

const ERROR = 2;
const TYPE_OPTIONS = ['project', 'projectService', 'programs', 'EXPERIMENTAL_useProjectService'];

/** `onConfigs` gets the config files in use, even where they then fail to load. */
export async function lintFiles(
  { tool, files, options }: LintRequest,
  onConfigs?: (files: string[]) => void,
): Promise<LintResult> {
  const { ESLint } = require(tool) as typeof import('eslint');
  const linter = new ESLint({ warnIgnored: false, ...options, globInputPaths: false });
  const oneInEachFolder = [...new Map(files.map((file) => [path.dirname(file), file])).values()];
  const configs = new Set(await Promise.all(oneInEachFolder.map((file) => linter.findConfigFile(file))));
  const results = await linter
    .lintFiles(files)
    .finally(() => onConfigs?.([...configs].filter((file) => file !== undefined)));
  if (options.fix) await ESLint.outputFixes(results);

  const settings = (await Promise.all(files.map((file) => linter.calculateConfigForFile(file)))) as (
    Config | undefined
  )[];
  return {
    findings: results.flatMap(({ filePath, messages }) =>
      messages.map(({ line, column, message, ruleId, severity }) => ({
        file: relativeName(filePath),
        line: line ?? 1,
        column: column ?? 1,
        message: severity === ERROR ? message : `Warning: ${message}`,
        rule: ruleId ?? 'eslint',
        isError: severity === ERROR,
      })),
    ),
    usesTypes: settings.some((config) => TYPE_OPTIONS.some((name) => config?.languageOptions?.parserOptions?.[name])),
  };
}
