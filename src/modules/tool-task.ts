/** The steps of a task that runs a tool: find it, list its files, word its findings, answer. */
import fs from 'node:fs';
import path from 'node:path';
import type { Fail, Succeed } from '../simplebuild/contract';
import { flattenGlobs, type Globs } from '../simplebuild/deglob';
import { NARROWED, type Narrowed } from '../simplebuild/narrowing';
import { manifestAbove, projectFolder, resolveFromProject } from '../simplebuild/project';
import { groupSources, type FolderRule } from '../simplebuild/sources';
import { because, word } from '../text/reasons';
import { count, messageOf, printable } from '../text/words';
import { untraced } from '../trace/hooks/untraced';
import { RECORDER, recorderHolder } from '../trace/recorder';
import { onIdle } from '../watch/warm-up';

export interface Finding {
  file: string;
  line: number;
  column: number;
  message: string;
  rule: string;
}

/** Answers with the outcome of `work`, which gives a failure message or nothing. */
export function answer(work: () => Promise<string | undefined>, succeed: Succeed, fail: Fail): void {
  work().then(
    (failure) => (failure === undefined ? succeed() : fail(failure)),
    (error: unknown) => fail(messageOf(error)),
  );
}

/** The oldest version of each tool that has all that its module uses. */
const OLDEST = { eslint: '9.0.0', jshint: '2.13.0', mocha: '10.0.0' };

/** The entry file of a tool in the user's project. */
export function findTool(name: keyof typeof OLDEST): string {
  const file = resolveFromProject(name);
  if (!file)
    throw new Error(`Cannot find "${name}" from ${projectFolder()}. Install it with "npm install --save-dev ${name}".`);
  const { version } = manifestAbove(file) ?? {};
  if (typeof version === 'string' && version.localeCompare(OLDEST[name], 'en', { numeric: true }) < 0) {
    throw new Error(
      `This task needs ${name} ${OLDEST[name]} or later, but the project has ${version}. ` +
        `Update it with "npm install --save-dev ${name}@latest".`,
    );
  }
  return file;
}

/** Has a watch call `getReady` between runs, if the project has the tool. */
export function whileIdle(name: keyof typeof OLDEST, getReady: (tool: string) => Promise<void> | void): void {
  onIdle(async () => {
    const tool = resolveFromProject(name);
    if (tool) await getReady(tool);
  });
}

/** The files that `globs` match. A pattern that matches none is reported, since it is most often a mistake. */
function listFiles(globs: Globs, rule: FolderRule): string[] {
  const groups = groupSources(globs, rule);
  for (const { glob, files } of groups) if (files.length === 0) console.log(`No files match "${printable(glob)}".`);
  return [...new Set(groups.flatMap(({ files }) => files))];
}

/** The task's `files` as they are configured, in a narrowed run too. */
export function configuredFiles(user: { files: Globs } & Narrowed): string[] {
  return user[NARROWED]?.globs ?? flattenGlobs(user.files);
}

/** The task's files. If the option `spanning` makes a count or a report of them all, a narrowed run gets all of them too. */
export function filesToRun(user: { files: Globs } & Narrowed, rule: FolderRule, spanning?: string | false): string[] {
  if (!spanning) return listFiles(user.files, rule);
  const [recorder, narrowed] = [recorderHolder[RECORDER], user[NARROWED]];
  const reason = because('spanning-option', spanning);
  if (recorder) recorder.together(reason);
  else if (narrowed) console.log(`It runs whole, as ${word(reason)}.`);
  // `affected:` has made this search itself. To see it again would make each folder on the way an input.
  return untraced(() => listFiles(configuredFiles(user), rule));
}

/** Without a `file`, the text is printed. */
export function writeReport(text: string, file: string | undefined): void {
  if (!file) {
    // Of a bundled task that it skips, `affected:` repeats only the warnings.
    recorderHolder[RECORDER]?.take([{ kind: 'print', stream: 'stdout', text, isWarning: true }]);
    process.stdout.write(text);
    return;
  }
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text);
  } catch (error) {
    throw new Error(`Cannot write the report to ${file}: ${messageOf(error)}`, { cause: error });
  }
}

export function printFindings(findings: readonly Finding[]): void {
  const lines = findings.map(({ file, line, column, message, rule }) =>
    printable(`${file}:${line}:${column}: ${message} (${rule})`),
  );
  if (lines.length > 0) process.stdout.write(`${lines.join('\n')}\n`);
}

/** The failure message, if there are findings. The other `linted` files need not run again under `affected:`. */
export function summarize(
  tool: string,
  findings: readonly Finding[],
  noun: string,
  linted: string[] = [],
): string | undefined {
  const files = new Set(findings.map((finding) => path.resolve(finding.file)));
  recorderHolder[RECORDER]?.passed(linted.filter((file) => !files.has(path.resolve(file))));
  return findings.length > 0
    ? `${tool} found ${count(findings.length, noun)} in ${count(files.size, 'file')}.`
    : undefined;
}
