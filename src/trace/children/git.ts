/** A question to git is an input. It is asked again in place of a run, and the answers are compared. */
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { digest, isDigest } from '../../files/digest';
import { isWithin } from '../../files/paths';
import { Root } from '../../files/root';
import { realPathOf } from '../../files/stamp';
import type { Followed } from '../escape-tap';
import type { NamedInput } from '../events';
import { ASSIGNMENTS, commandsOf, findProgram, streamsOf, variableOf, type SpawnOptions } from './command';

const FORMAT = '--(?:pretty|format)=(?!.*%G).*';

/** The commands that only read, each with patterns for a flag, and for its other words where those are limited. `git log --output=FILE` writes. */
const QUESTIONS: Record<string, [flags: string, words?: string]> = {
  'rev-parse': [
    '--(?:short(?:=\\d+)?|abbrev-ref|verify|quiet|symbolic-full-name|show-toplevel|git-dir|is-inside-work-tree)|-q',
  ],
  describe: [
    '--(?:tags?|always|long|all|exact-match|contains|first-parent|abbrev=\\d+|dirty(?:=.*)?|(?:match|exclude)(?:=.*)?)',
  ],
  log: [
    `-n?\\d*|--(?:oneline|no-merges|first-parent|no-color|abbrev-commit|abbrev=\\d+|max-count=\\d+|date=.*)|${FORMAT}`,
  ],
  'rev-list': ['-n?\\d*|--(?:count|all|tags|first-parent|no-merges|max-count=\\d+)'],
  status: ['-[sbz]+|-u\\w*|--(?:porcelain(?:=v\\d)?|short|branch|untracked-files(?:=\\w+)?)'],
  'symbolic-ref': ['--short|--quiet|-q', '\\S*'],
  branch: ['--show-current|--no-color', ''],
  config: ['--(?:get|get-all|global|local)', '(?:user\\.(?:name|email)|remote\\.\\w+\\.url)'],
};

/** Any other of git's variables may lead it to another repository than the check would find. */
const HARMLESS_VARIABLE =
  /^GIT_(?:EDITOR|PAGER|ASKPASS|SSH\w*|TERMINAL_PROMPT|\w*(?:COMMIT|BRANCH)|URL|DEPTH|STRATEGY|(?:AUTHOR|COMMITTER|SSL|HTTP|LFS)_\w+)=/;
/** A repository's own config must not make the check start a program. */
const SAFE_SETTINGS = ['core.fsmonitor=false', 'log.showSignature=false', 'safe.bareRepository=explicit'];

function isQuestion(args: unknown[]): args is string[] {
  const [command, ...rest] = args;
  if (!Object.hasOwn(QUESTIONS, String(command)) || !rest.every((arg) => typeof arg === 'string')) return false;
  const [flags, words = '.*'] = QUESTIONS[String(command)] ?? [];
  const isFlag = (arg: string): boolean => arg.startsWith('-');
  return (
    new RegExp(`^${words}$`).test(rest.filter((arg) => !isFlag(arg)).join(' ')) &&
    rest.filter(isFlag).every((arg) => new RegExp(`^(?:--|${flags})$`).test(arg))
  );
}

/** The value of a `git` input. Its subject is JSON: the folder, then the arguments. It may come from a stranger's entry. */
export function gitAnswer(subject: string, root: Root): string {
  const git = findProgram('git', process.env.PATH);
  try {
    const [folder, ...args] = JSON.parse(subject) as unknown[];
    const cwd = realPathOf(root.fileOf(String(folder))) ?? '';
    if (!git || !isQuestion(args) || !isWithin(realPathOf(root.repository) ?? root.repository, cwd)) return 'not asked';
    // Without optional locks, `git status` does not rewrite the index.
    const all = ['--no-optional-locks', ...SAFE_SETTINGS.flatMap((each) => ['-c', each]), ...args];
    const { status, stdout, error } = spawnSync(git, all, { cwd, encoding: 'utf8', maxBuffer: 1e8, windowsHide: true });
    return error ? 'not asked' : digest(root.hide(`${status} ${stdout}`));
  } catch {
    return 'not asked';
  }
}

/** Undefined unless the new process is one such question, and its answer goes to the caller and not to the terminal. */
export function gitQuestionIn(options: SpawnOptions, root: Root): NamedInput | undefined {
  const [[program = '', ...given] = [], ...others] = commandsOf(options) ?? [];
  const args = given[0] === '--no-pager' ? given.slice(1) : given;
  if (!/(?:^|[\\/])git(?:\.exe)?$/i.test(program) || others.length > 0 || !isQuestion(args)) return undefined;
  const isUsualGit =
    findProgram(program, variableOf(options, 'PATH'), options.cwd) === findProgram('git', process.env.PATH);
  const isRedirected = options.envPairs?.some((pair) => pair.startsWith('GIT_') && !HARMLESS_VARIABLE.test(pair));
  const hasVariables = ASSIGNMENTS.exec(options.args?.at(-1) ?? '')?.[0]?.trim();
  if (!isUsualGit || isRedirected || hasVariables || streamsOf(options, { stdout: 'stdout' }).stdout) return undefined;
  const subject = JSON.stringify([root.nameOf(path.resolve(options.cwd ?? '')), ...args]);
  const value = gitAnswer(subject, root);
  return isDigest(value) ? { kind: 'git', subject, value } : undefined;
}

/** For work that is not followed into other processes. */
export function onlyGitQuestions(use: (input: NamedInput) => void): Followed {
  return {
    has: () => false,
    takesProcess(options) {
      const input = gitQuestionIn(options as SpawnOptions, new Root());
      if (input) use(input);
      return input !== undefined;
    },
  };
}
