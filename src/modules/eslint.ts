import path from 'node:path';
import type { TaskFunction } from '../spec/contract';
import type { Globs } from '../spec/deglob';
import { normalizeOptions } from '../spec/normalize-options';
import { relativeName } from '../files/paths';
import { answer, findTool, listFiles, printFindings, summarize, type Finding } from './tool-task';

export interface ESLintOptions {
  files: Globs;
  /** The options of ESLint's `ESLint` class. */
  options?: {
    /** Writes the fixes to the files. */
    fix?: boolean | ((message: { ruleId: string | null; severity: number }) => boolean);
    overrideConfigFile?: string | true | null;
    overrideConfig?: object | object[];
    cache?: boolean;
    [option: string]: unknown;
  };
}

const ERROR = 2;

/** Errors fail the task; warnings are only printed. */
export const lint: TaskFunction<ESLintOptions> = (user, succeed, fail) =>
  answer(
    async () => {
      const { files, options } = normalizeOptions(user, { options: {} }, { files: [String, Array], options: Object });
      const { ESLint } = require(findTool('eslint')) as typeof import('eslint');
      const names = listFiles(files as Globs);
      // Given no files, ESLint would lint the whole folder.
      if (names.length === 0) return undefined;

      const results = await new ESLint({ warnIgnored: false, ...options, globInputPaths: false }).lintFiles(
        names.map((name) => path.resolve(name)),
      );
      if (options.fix) await ESLint.outputFixes(results);

      const findings = results.flatMap(({ filePath, messages }) =>
        messages.map(
          ({ line, column, message, ruleId, severity }) =>
            ({
              file: relativeName(filePath),
              line: line ?? 1,
              column: column ?? 1,
              message: severity === ERROR ? message : `Warning: ${message}`,
              rule: ruleId ?? 'eslint',
              severity,
            }) satisfies Finding & { severity: number },
        ),
      );
      printFindings(findings);
      return summarize(
        'ESLint',
        findings.filter(({ severity }) => severity === ERROR),
        'error',
        names,
      );
    },
    succeed,
    fail,
  );
lint.title = 'ESLint';
lint.description = 'Lint files with ESLint.';
