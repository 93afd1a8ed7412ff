import path from 'node:path';
import { fileInput } from '../files/inputs';
import type { TaskFunction } from '../simplebuild/contract';
import { flattenGlobs, type Globs } from '../simplebuild/deglob';
import { NARROWED } from '../simplebuild/narrowing';
import { normalizeOptions } from '../simplebuild/normalize-options';
import { FOLDER_RULE } from '../simplebuild/sources';
import { because } from '../text/reasons';
import { count } from '../text/words';
import { untraced } from '../trace/hooks/untraced';
import { RECORDER, recorderHolder } from '../trace/recorder';
import { ESLINT_FOLDERS } from './eslint/ignored';
import {
  answer,
  configuredFiles,
  filesToRun,
  findTool,
  printFindings,
  summarize,
  whileIdle,
  writeReport,
} from './tool-task';

export interface ESLintOptions {
  files: Globs;
  /** The options of ESLint's `ESLint` class, and some of its command's. */
  options?: {
    /** Writes the fixes to the files. */
    fix?: boolean | ((message: { ruleId: string | null; severity: number }) => boolean);
    overrideConfigFile?: string | true | null;
    overrideConfig?: object | object[];
    cache?: boolean;
    /** Reports and fixes errors only. */
    quiet?: boolean;
    /** More warnings than this fail the task. */
    maxWarnings?: number;
    /** The name or the path of one of ESLint's formatters. */
    format?: string;
    /** Where the formatter's text goes, in place of stdout. */
    outputFile?: string;
    passOnUnprunedSuppressions?: boolean;
    [option: string]: unknown;
  };
}

const COMMAND_OPTIONS = {
  quiet: [Boolean, undefined],
  maxWarnings: [Number, undefined],
  format: [String, undefined],
  outputFile: [String, undefined],
  passOnUnprunedSuppressions: [Boolean, undefined],
} as const;

const threads = (): typeof import('./eslint/threads') => require('./eslint/threads');

whileIdle('eslint', (tool) => threads().keepThread(tool));

/** Errors fail the task. Warnings are only printed, unless there are more than `maxWarnings`. */
export const lint: TaskFunction<ESLintOptions> = (user, succeed, fail) =>
  answer(
    async () => {
      const given = normalizeOptions(user, { options: {} }, { files: [String, Array], options: COMMAND_OPTIONS });
      const {
        quiet = false,
        maxWarnings = -1,
        format,
        outputFile,
        passOnUnprunedSuppressions = false,
        ...options
      } = given.options;
      const tool = findTool('eslint');
      // With a limit of 0, each file passes or fails by itself.
      const [spanning] =
        Object.entries({ outputFile, format, maxWarnings: maxWarnings > 0 }).find(([, isSet]) => isSet) ?? [];
      const names = filesToRun(user, ESLINT_FOLDERS, spanning);
      const recorder = recorderHolder[RECORDER];
      recorder?.independent();
      // `affected:` must leave what the plain task would. A commit hook must edit only the files that it has named.
      const fixable = NARROWED in user && !recorder ? flattenGlobs(user.files) : names;
      const request = {
        tool,
        globs: configuredFiles(user),
        files: names.map((name) => path.resolve(name)),
        fixable: fixable.map((name) => path.resolve(name)),
        options,
        quiet,
        maxWarnings: maxWarnings < 0 ? Infinity : maxWarnings,
        format: format ?? (outputFile && 'stylish'),
        color: !outputFile && Boolean(process.stdout.hasColors?.()) && !process.argv.includes('--no-color'),
        passOnUnprunedSuppressions,
      };
      const { findings, report, usesTypes, needed } = await threads().lintAfresh(request, recorder);
      for (const file of needed) recorder?.take([{ kind: 'use', input: untraced(() => fileInput('presence', file)) }]);
      if (usesTypes) recorder?.together(because('types'));

      const errors = findings.filter(({ isError }) => isError);
      const warnings = findings.length - errors.length;
      if (outputFile || !format) printFindings(quiet ? errors : findings);
      if (report !== undefined) writeReport(outputFile || !report ? report : `${report}\n`, outputFile);
      if (warnings <= request.maxWarnings) return summarize('ESLint', errors, 'error', names);
      const failure = summarize('ESLint', findings, 'problem', names);
      return errors.length > 0
        ? failure
        : `ESLint found ${count(warnings, 'warning')}, but maxWarnings is ${maxWarnings}.`;
    },
    succeed,
    fail,
  );
Object.assign(lint, { [FOLDER_RULE]: ESLINT_FOLDERS });
lint.title = 'ESLint';
lint.description = 'Lint files with ESLint.';
