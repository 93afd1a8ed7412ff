/**
 * The parts of the `jshint` command that find a file's settings. As JSHint loads them, they are of no use in a watch:
 * they remember their answers for the life of the process, and end it on a syntax error. So each run evaluates the
 * command's source anew, with stand-ins for some of the modules that it requires.
 */
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { compileFunction } from 'node:vm';
import { readText } from '../../files/read-text';
import { statOf } from '../../files/stamp';
import { readManifest } from '../../simplebuild/project';
import type { Settings } from './check';

export type Config = Record<string, unknown>;

export interface Command {
  getConfig(file: string): Config;
  loadConfig(file: string): Config;
  loadIgnores(where: object): string[];
  isIgnored(file: string, patterns: string[]): boolean;
  /** What the command would hand to JSHint for `file`, once it has applied `overrides` and `prereq`. */
  settingsOf(config: Config, file: string): Settings;
}

type Parts = Omit<Command, 'settingsOf'> & {
  lint(code: string, results: unknown[], config: Config, data: unknown[], file: string): void;
};

const PARTS = 'return { ...module.exports, lint, loadIgnores, isIgnored };';

/** Unlike JSHint's own, these can read a file that a Windows editor has saved with a byte order mark. */
const FILE_FUNCTIONS = {
  exists: (name: unknown) => typeof name === 'string' && fs.existsSync(name),
  isDirectory: (name: string) => statOf(name)?.isDirectory(),
  readFile: readText,
};

export function loadCommand(tool: string): Command {
  const source = path.join(tool, '../../src/cli.js');
  const fromSource = createRequire(source);
  let settings: Settings;
  let firstError: Error | undefined;
  const JSHINT = (prelude: string, options: Config, globals: Config = {}): boolean => {
    settings = { prelude, options, globals };
    return true;
  };
  const fail = (message: string): never => {
    // An error in a file that another extends is caught, and reported once more for each.
    firstError ??= new Error(`Cannot read JSHint's settings. ${message.replace('\nError:', ': ')}`);
    throw firstError;
  };
  const stripComments = fromSource('strip-json-comments') as (text: string) => string;
  const standIns: Record<string, unknown> = {
    './jshint.js': { JSHINT: Object.assign(JSHINT, { data: () => undefined }) },
    './fs-utils': FILE_FUNCTIONS,
    'strip-json-comments': (text: string) => stripComments(text).trim() || '{}',
    cli: { error: fail },
    exit: {},
    htmlparser2: {},
  };
  const load = (name: string): unknown =>
    standIns[name] ?? (path.basename(name) === 'package.json' ? readManifest(name) : fromSource(name));
  const evaluate = compileFunction(`${fs.readFileSync(source, 'utf8')}\n${PARTS}`, ['module', 'require'], {
    filename: source,
  });
  const parts = evaluate({}, load) as Parts;
  return {
    ...parts,
    settingsOf(config, file) {
      parts.lint('', [], { dirname: '.', ...config }, [], file);
      return settings;
    },
  };
}
