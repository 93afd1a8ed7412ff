import path from 'node:path';
import type { TaskFunction } from '../spec/contract';
import type { Globs } from '../spec/deglob';
import { normalizeOptions } from '../spec/normalize-options';
import { because } from '../text/reasons';
import { RECORDER, recorderHolder } from '../trace/recorder';
import { lintAfresh } from './eslint/freshness';
import { answer, findTool, listFiles, printFindings, summarize } from './tool-task';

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

/** Errors fail the task; warnings are only printed. */
export const lint: TaskFunction<ESLintOptions> = (user, succeed, fail) =>
  answer(
    async () => {
      const { files, options } = normalizeOptions(user, { options: {} }, { files: [String, Array], options: Object });
      const tool = findTool('eslint');
      const names = listFiles(files as Globs);
      // Given no files, ESLint would lint the whole folder.
      if (names.length === 0) return undefined;

      const recorder = recorderHolder[RECORDER];
      recorder?.independent();
      const { findings, usesTypes } = await lintAfresh({
        tool,
        files: names.map((name) => path.resolve(name)),
        options,
      });
      if (usesTypes) recorder?.together(because('types'));
      printFindings(findings);
      return summarize(
        'ESLint',
        findings.filter(({ isError }) => isError),
        'error',
        names,
      );
    },
    succeed,
    fail,
  );
lint.title = 'ESLint';
lint.description = 'Lint files with ESLint.';
