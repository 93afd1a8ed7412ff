import type { Fail, Succeed, TaskFunction } from '../simplebuild/contract';
import type { Globs } from '../simplebuild/deglob';
import { recordDependencies } from '../simplebuild/dependencies';
import { normalizeOptions } from '../simplebuild/normalize-options';
import { FOLDER_RULE, type FolderRule } from '../simplebuild/sources';
import { untraced } from '../trace/hooks/untraced';
import { checkFile, checkText, type Checked, type LintJob } from './jshint/check';
import { checkAll } from './jshint/threads';
import { SettingsFinder } from './jshint/settings';
import { answer, filesToRun, findTool, printFindings, summarize, writeReport } from './tool-task';

interface JSHintSettings {
  /** JSHint's own options. Without them, `.jshintrc` and `.jshintignore` apply. */
  options?: {
    /** `true` for the nearest `.jshintrc`, or a path. The other options then override that file. */
    jshintrc?: boolean | string;
    /** One of JSHint's reporters, such as `checkstyle`, or a path. */
    reporter?: string;
    /** Where the reporter's text goes, in place of stdout. */
    reporterOutput?: string;
    [option: string]: unknown;
  };
  /** Global variables, each `true` if it may be assigned. */
  globals?: Record<string, boolean>;
}

export interface JSHintOptions extends JSHintSettings {
  files: Globs;
}

const SETTINGS = { options: [Object, undefined], globals: [Object, undefined] } as const;

/** As the command takes a folder. */
const FOLDERS: FolderRule = { ending: '.js', takesHidden: false, followsLinks: true, skipped: [] };

const TASK_OPTIONS = {
  jshintrc: [Boolean, String, undefined],
  reporter: [String, undefined, null],
  reporterOutput: [String, undefined, null],
} as const;

interface Run {
  tool: string;
  finder: SettingsFinder;
  /** The option that asks for a report, if one does. */
  reportOption: string | false;
  jobFor(file: string): LintJob;
  report(checked: Checked[], files?: string[]): string | undefined;
}

function prepare({ options: given, globals }: JSHintSettings): Run {
  const checked = normalizeOptions({ options: given ?? {} }, {}, { options: TASK_OPTIONS });
  const { jshintrc, reporter, reporterOutput, ...options } = checked.options;
  const tool = findTool('jshint');
  const reportOption = reporterOutput ? 'reporterOutput' : Boolean(reporter) && 'reporter';
  // To ask for a report must not change the verdict.
  const hasNoSettings = !given || (reportOption !== false && Object.keys(options).length === 0);
  const finder = new SettingsFinder(tool, { options, globals, jshintrc: jshintrc ?? hasNoSettings });
  return {
    tool,
    finder,
    reportOption,
    jobFor: (file) => ({ file, settings: finder.settingsFor(file), wantsData: reportOption !== false }),
    report(results, files) {
      const findings = results.flatMap(({ file, errors }) =>
        errors.map(({ line, character, reason, code }) => ({
          file,
          line,
          column: character || 1,
          message: reason,
          rule: code,
        })),
      );
      if (reporterOutput || !reporter) printFindings(findings);
      if (reportOption) {
        const { formatReport } = require('./jshint/reporter') as typeof import('./jshint/reporter');
        writeReport(formatReport(tool, reporter || 'default', results), reporterOutput ?? undefined);
      }
      return summarize('JSHint', findings, 'problem', files);
    },
  };
}

function lintFiles(user: JSHintOptions, succeed: Succeed, fail: Fail): void {
  answer(
    async () => {
      const { tool, finder, reportOption, jobFor, report } = prepare(
        normalizeOptions(user, {}, { files: [String, Array], ...SETTINGS }) as JSHintSettings,
      );
      const files = filesToRun(user, FOLDERS, reportOption);
      // Settings are looked up on this thread, so a worker reads nothing but the file itself.
      for (const file of files) recordDependencies(file, []);
      const jobs = files.filter((file) => !finder.isIgnored(file)).map(jobFor);
      return report(await untraced(() => checkAll(tool, jobs)), files);
    },
    succeed,
    fail,
  );
}

export const validate: TaskFunction<JSHintOptions> = Object.assign(lintFiles.bind(null), {
  [FOLDER_RULE]: FOLDERS,
  title: 'JSHint',
  description: 'Lint JavaScript files with JSHint.',
});

export const checkFiles: TaskFunction<JSHintOptions> = Object.assign(lintFiles.bind(null), {
  [FOLDER_RULE]: FOLDERS,
  description: 'Lint a list of files with JSHint.',
});

export const checkOneFile: TaskFunction<JSHintSettings & { file: string }> = (user, succeed, fail) =>
  answer(
    async () => {
      const { tool, jobFor, report } = prepare(
        normalizeOptions(user, {}, { file: String, ...SETTINGS }) as JSHintSettings,
      );
      return report([checkFile(tool, jobFor(user.file))]);
    },
    succeed,
    fail,
  );
checkOneFile.description = 'Lint one file with JSHint.';

export const checkCode: TaskFunction<JSHintSettings & { code: string }> = (user, succeed, fail) =>
  answer(
    async () => {
      const { tool, jobFor, report } = prepare(
        normalizeOptions(user, {}, { code: String, ...SETTINGS }) as JSHintSettings,
      );
      return report([checkText(tool, user.code, { ...jobFor('code'), file: '<code>' })]);
    },
    succeed,
    fail,
  );
checkCode.description = 'Lint a string of code with JSHint.';
