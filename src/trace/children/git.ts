/** A question to git is an input. It is asked again in place of a run, and the answers are compared. */
import { isUtf8 } from 'node:buffer';
import { spawnSync, type SpawnSyncReturns } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { digest, isDigest } from '../../files/digest';
import { isWithin } from '../../files/paths';
import { Root } from '../../files/root';
import { realPathOf, statOf } from '../../files/stamp';
import { isNeutralVariable } from '../env-tap';
import type { Followed } from '../escape-tap';
import type { NamedInput } from '../events';
import { ASSIGNMENTS, commandsOf, findProgram, streamsOf, variableOf, type SpawnOptions } from './command';

/** A commit, a range of them, or a path. It never begins with `-`, so it is no flag. */
const NAME = String.raw`[\w./@][^\0]*`;
/** `%G?` and its kin start the program that checks signatures. A named format could hold one of them. */
const PLACEHOLDER = String.raw`%(?:[HhTtPpsfbBdDn%]|[ac][nNeEdDrtiIs]|x[\da-f]{2})`;
const FORMAT = String.raw`--(?:pretty|format)=(?:oneline|short|medium|full|t?format:(?:[^%\0]|${PLACEHOLDER})*|[^%\0]*(?:${PLACEHOLDER}[^%\0]*)+)`;

/** Any number of the arguments that `pattern` matches. Each argument ends with `\0`, which none can hold. */
const any = (pattern: string): string => String.raw`(?:(?:${pattern})\0)*`;
const one = (pattern: string): string => String.raw`(?:${pattern})\0`;
const PATHS = `(?:${one('--')}${any(NAME)})?`;

/** The whole argument lists that only read. The order matters: `git config KEY --get` sets that key. */
const QUESTIONS: Record<string, string> = {
  'rev-parse': any(
    String.raw`--(?:short(?:=\d+)?|abbrev-ref|verify|quiet|symbolic-full-name|show-toplevel|git-dir|is-inside-work-tree)|-q|${NAME}`,
  ),
  describe: any(
    String.raw`--(?:tags?|always|long|all|exact-match|contains|first-parent|abbrev=\d+|dirty(?:=[^\0]*)?|(?:match|exclude)[=\0][^\0]+)|${NAME}`,
  ),
  log:
    any(
      String.raw`-n?\d+|-n\0\d+|--(?:oneline|no-merges|first-parent|no-color|abbrev-commit|abbrev=\d+|max-count=\d+|date=(?:short|iso|iso-strict|iso8601|rfc|rfc2822|raw|unix|local|relative|default|format(?:-local)?:[^\0]*))|${FORMAT}|${NAME}`,
    ) + PATHS,
  'rev-list': any(String.raw`-n?\d+|-n\0\d+|--(?:count|all|tags|first-parent|no-merges|max-count=\d+)|${NAME}`) + PATHS,
  status:
    any(
      String.raw`-[sbz]+|-u(?:no|normal|all)?|--(?:porcelain(?:=v\d)?|short|branch|untracked-files(?:=\w+)?)|${NAME}`,
    ) + PATHS,
  'symbolic-ref': any('--short|--quiet|-q') + one('HEAD') + any('--short|--quiet|-q'),
  branch: any('--show-current|--no-color'),
  config: any('--get|--get-all|--global|--local') + one(String.raw`user\.(?:name|email)|remote\.\w+\.url`),
};

/** Any other of git's variables may lead it to another repository than the check would find. */
const HARMLESS_VARIABLE =
  /^GIT_(?:EDITOR|PAGER|ASKPASS|SSH\w*|TERMINAL_PROMPT|\w*(?:COMMIT|BRANCH)|URL|DEPTH|STRATEGY|(?:AUTHOR|COMMITTER|SSL|HTTP|LFS)_\w+)=/;
/** A repository's own config must not make the check start a program. */
const SAFE_SETTINGS = [
  'core.fsmonitor=false',
  'log.showSignature=false',
  'safe.bareRepository=explicit',
  'gpg.program=',
  'gpg.ssh.program=',
  'gpg.x509.program=',
];

function isQuestion(args: unknown[]): args is string[] {
  const [command, ...rest] = args;
  if (typeof command !== 'string' || !Object.hasOwn(QUESTIONS, command)) return false;
  if (!rest.every((arg) => typeof arg === 'string' && !arg.includes('\0'))) return false;
  return new RegExp(`^${QUESTIONS[command]}$`).test(rest.map((arg) => `${String(arg)}\0`).join(''));
}

/** `git describe --dirty` refreshes the index, even without optional locks. So git is given a copy of that. */
function withOwnIndex<Result>(git: string, cwd: string, ask: (env: NodeJS.ProcessEnv) => Result): Result {
  const index = spawnSync(git, ['rev-parse', '--git-path', 'index'], {
    cwd,
    encoding: 'utf8',
    windowsHide: true,
  }).stdout;
  const [original, folder] = [
    path.resolve(cwd, index.trim()),
    fs.mkdtempSync(path.join(os.tmpdir(), 'grunt-simplebuild-')),
  ];
  try {
    const copy = path.join(folder, 'index');
    if (statOf(original)?.isFile()) fs.cpSync(original, copy, { preserveTimestamps: true });
    return ask({ ...process.env, GIT_INDEX_FILE: copy });
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** The check asks with the environment of this process. Another one, as with `TZ` or `GIT_DIR`, may give another answer. */
function hasOwnEnvironment({ envPairs = [] }: SpawnOptions): boolean {
  const counts = (pair: string): boolean => {
    const [name = ''] = pair.split('=');
    // grunt-shell puts `node_modules/.bin` first. That the PATH leads to the same git is checked apart.
    return name !== '' && name.toUpperCase() !== 'PATH' && !isNeutralVariable(name);
  };
  const ours = new Set(
    Object.entries(process.env)
      .map((pair) => pair.join('='))
      .filter(counts),
  );
  const theirs = new Set(envPairs.filter(counts));
  return ours.size !== theirs.size || [...theirs].some((pair) => !ours.has(pair));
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
    const ask = (env = process.env): SpawnSyncReturns<Buffer> =>
      spawnSync(git, all, { cwd, env, maxBuffer: 1e8, windowsHide: true });
    const { status, stdout, error } = args.some((arg) => arg.startsWith('--dirty'))
      ? withOwnIndex(git, cwd, ask)
      : ask();
    if (error) return 'not asked';
    return digest(root.hide(`${status} ${isUtf8(stdout) ? stdout.toString() : `\0${stdout.toString('hex')}`}`));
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
  if (hasVariables || hasOwnEnvironment(options)) return undefined;
  if (!isUsualGit || isRedirected || streamsOf(options, { stdout: 'stdout' }).stdout) return undefined;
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
