import type { Fail, Succeed, TaskFunction } from '../spec/contract';
import type { Globs } from '../spec/deglob';
import { recordDependencies } from '../spec/dependencies';
import { normalizeOptions } from '../spec/normalize-options';
import { untraced } from '../trace/hooks/untraced';
import { checkFile, checkText } from './jshint/check';
import { checkAll } from './jshint/threads';
import { SettingsFinder } from './jshint/settings';
import { answer, findTool, listFiles, printFindings, summarize, type Finding } from './tool-task';

interface JSHintSettings {
  /** JSHint's own options. Without them, `.jshintrc` and `.jshintignore` apply. */
  options?: Record<string, unknown>;
  /** Global variables, each `true` if it may be assigned. */
  globals?: Record<string, boolean>;
}

export interface JSHintOptions extends JSHintSettings {
  files: Globs;
}

const SETTINGS = { options: [Object, undefined], globals: [Object, undefined] } as const;

function report(findings: Finding[], files?: string[]): string | undefined {
  printFindings(findings);
  return summarize('JSHint', findings, 'problem', files);
}

function lintFiles(user: JSHintOptions, succeed: Succeed, fail: Fail): void {
  answer(
    async () => {
      const given = normalizeOptions(user, {}, { files: [String, Array], ...SETTINGS });
      const tool = findTool('jshint');
      const finder = new SettingsFinder(tool, given);
      const files = listFiles(given.files as Globs);
      // Settings are looked up on this thread, so a worker reads nothing but the file itself.
      for (const file of files) recordDependencies(file, []);
      const jobs = files
        .filter((file) => !finder.isIgnored(file))
        .map((file) => ({ file, settings: finder.settingsFor(file) }));
      return report(await untraced(() => checkAll(tool, jobs)), files);
    },
    succeed,
    fail,
  );
}

export const validate: TaskFunction<JSHintOptions> = Object.assign(lintFiles.bind(null), {
  title: 'JSHint',
  description: 'Lint JavaScript files with JSHint.',
});

export const checkFiles: TaskFunction<JSHintOptions> = Object.assign(lintFiles.bind(null), {
  description: 'Lint a list of files with JSHint.',
});

export const checkOneFile: TaskFunction<JSHintSettings & { file: string }> = (user, succeed, fail) =>
  answer(
    async () => {
      const given = normalizeOptions(user, {}, { file: String, ...SETTINGS });
      const tool = findTool('jshint');
      return report(
        checkFile(tool, { file: given.file, settings: new SettingsFinder(tool, given).settingsFor(given.file) }),
      );
    },
    succeed,
    fail,
  );
checkOneFile.description = 'Lint one file with JSHint.';

export const checkCode: TaskFunction<JSHintSettings & { code: string }> = (user, succeed, fail) =>
  answer(
    async () => {
      const given = normalizeOptions(user, {}, { code: String, ...SETTINGS });
      const tool = findTool('jshint');
      return report(
        checkText(tool, given.code, { file: '<code>', settings: new SettingsFinder(tool, given).settingsFor('code') }),
      );
    },
    succeed,
    fail,
  );
checkCode.description = 'Lint a string of code with JSHint.';
