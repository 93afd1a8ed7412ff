/** Tells whether a command does nothing but run Node. */
import fs from 'node:fs';
import path from 'node:path';
import { realPathOf, statOf } from '../../files/stamp';
import { SYSTEM } from '../../files/system';
import { because, type Reason } from '../../text/reasons';
import type { Stream } from '../events';
import type { Streams } from './trace-file';
import { withoutYarnLoader, wrappedBy } from './yarn';

/** What Node hands to the system for a new process. */
export interface SpawnOptions {
  file: string;
  args?: string[];
  /** grunt-exec passes null. */
  cwd?: string | null;
  envPairs?: string[];
  stdio?: unknown;
}

const SHELL = /^(?:(?:ba|da|z)?sh|cmd(?:\.exe)?)$/i;
const NODE = /^node(?:js)?(?:\.exe)?$/i;
/** A word, or a quoted text in which the shell expands nothing. Anything else may make the shell read or write. */
const POSIX_PIECE = /[\p{L}\p{N}_./:=@,+%!-]+|'[^']*'|"[^"$`\\]*"/gu;
const WINDOWS_PIECE = /[\p{L}\p{N}_./\\:=@,+'~-]+|"[^"%]*"/gu;
/** The shape of a line of commands, with a `w` for each piece. For cmd.exe, `;` is no separator. */
const POSIX_LIST = /^[w \t]+(?:(?:&&|;)[w \t]+)*;?$/;
const WINDOWS_LIST = /^[w \t]+(?:&&[w \t]+)*$/;

export function variableOf({ envPairs = [] }: SpawnOptions, name: string): string | undefined {
  const isNamed = (pair: string): boolean => (SYSTEM.isPosix ? pair : pair.toUpperCase()).startsWith(`${name}=`);
  return envPairs.findLast(isNamed)?.slice(name.length + 1);
}

/** `TOKEN=abc deploy.sh` begins with one of these. Its value may be a secret. */
export const ASSIGNMENTS = /^\s*(?:\w+=(?:\\.|'[^']*'|"(?:\\.|[^"\\])*"|[^\s'"\\$`(])*\s+)*/;

/** The line that a shell is given to run, if the new process is a shell. */
function shellLineOf({ file, args = [] }: SpawnOptions): string | undefined {
  if (!SHELL.test(path.basename(file)) || !/^[-/]c$/i.test(args.at(-2) ?? '')) return undefined;
  return SYSTEM.isPosix ? args.at(-1) : args.at(-1)?.replace(/^"([^]*)"$/, '$1');
}

/** Each program with its arguments. Undefined for a shell command that does more than start them in turn. */
export function commandsOf(options: SpawnOptions): string[][] | undefined {
  const line = shellLineOf(options)?.replace(/[ \t]+$/, '');
  if (line === undefined) return [[options.file, ...(options.args ?? []).slice(1)]];
  const [piece, list] = SYSTEM.isPosix ? [POSIX_PIECE, POSIX_LIST] : [WINDOWS_PIECE, WINDOWS_LIST];
  if (!list.test(line.replace(piece, 'w'))) return undefined;
  const unquoted = (word: string): string => word.replace(piece, (text) => text.replace(/^(["'])(.*)\1$/s, '$2'));
  const commands = (line.match(new RegExp(`(?:${piece.source}|[ \t])+`, 'gu')) ?? []).map(
    (command) =>
      command
        .replace(ASSIGNMENTS, '')
        .match(new RegExp(`(?:${piece.source})+`, 'gu'))
        ?.map(unquoted) ?? ['='],
  );
  return commands.length === 0 || commands.some(([program]) => program?.includes('=')) ? undefined : commands;
}

/** With these, Node reads nothing but what the taps see. `--env-file` and `--run` read in native code, and a loader on a thread of its own. */
const FLAGS_WITH_VALUE = '-e -p -pe -r -C --eval --print --require --import --conditions --input-type'.split(' ');
const SEEN_FLAGS = new Set([
  ...FLAGS_WITH_VALUE,
  ...`-- -c -v --check --version --test --test-reporter --max-old-space-size --max-semi-space-size --stack-size --harmony
  --stack-trace-limit --enable-source-maps --no-warnings --no-deprecation --disable-warning --trace-warnings --expose-gc
  --trace-deprecation --trace-uncaught --pending-deprecation --throw-deprecation --unhandled-rejections --use-strict
  --openssl-legacy-provider --preserve-symlinks --preserve-symlinks-main --use-system-ca --use-openssl-ca
  --dns-result-order --max-http-header-size --experimental-vm-modules --experimental-strip-types
  --no-experimental-strip-types --experimental-transform-types --experimental-require-module
  --no-experimental-require-module --experimental-json-modules --experimental-modules`.split(/\s+/),
]);

/** The first of Node's own flags at the start of `args` that is not known to be seen or harmless. */
export function unknownFlagIn(args: string[]): Reason | undefined {
  for (let index = 0; args[index]?.startsWith('-'); index += FLAGS_WITH_VALUE.includes(args[index] ?? '') ? 2 : 1) {
    // Its value is not shown, as that may be a secret.
    const [flag = ''] = (args[index] ?? '').split('=');
    if (!SEEN_FLAGS.has(flag.replaceAll('_', '-'))) return because('unknown-flag', `Node's ${flag}`);
  }
  return undefined;
}

/** The same for the value of `NODE_OPTIONS`. */
export function unknownFlagInVariable(value: string | undefined): Reason | undefined {
  return unknownFlagIn(value?.match(/(?:"[^"]*"|\S)+/g) ?? []);
}

/** Each place where the system would look for `program`, in order. */
function placesOf(program: string, searchPath: string | undefined, cwd?: string | null): string[] {
  const folders = /[\\/]/.test(program) ? [''] : (searchPath ?? '').split(path.delimiter);
  const endings = SYSTEM.isPosix || /\.(?:exe|cmd)$/i.test(program) ? [''] : ['.com', '.exe', '.bat', '.cmd'];
  return folders.flatMap((folder) => endings.map((ending) => path.resolve(cwd ?? '', folder, program + ending)));
}

export function findProgram(program: string, searchPath: string | undefined, cwd?: string | null): string | undefined {
  return placesOf(program, searchPath, cwd).find((file) => statOf(file)?.isFile());
}

/**
 * What decides which file the command's program is. A task may put folders of its own before the PATH that it has
 * inherited, as grunt-shell does with `node_modules/.bin`. Those are `places` to look at. Where the program is in none
 * of them, `names` has it, to be looked up in the PATH of the day.
 */
export function searchFor(name: string, options: SpawnOptions): { places: string[]; names: string[] } {
  const [own, inherited] = [variableOf(options, 'PATH') ?? '', process.env.PATH ?? ''];
  // grunt.util.spawn looks the program up itself, and passes its path.
  const bare = name !== process.execPath && findProgram(path.basename(name), inherited) === name;
  if (bare) return { places: [], names: [path.basename(name)] };
  const added = own.endsWith(inherited) ? own.slice(0, own.length - inherited.length - 1) : own;
  const places = own === inherited && !/[\\/]/.test(name) ? [] : placesOf(name, added, options.cwd);
  const found = places.findIndex((file) => statOf(file)?.isFile());
  const looked = (found === -1 ? places : places.slice(0, found + 1)).filter((file) => file !== process.execPath);
  return { places: looked, names: found === -1 ? [name] : [] };
}

/** The scripts with which npm on Windows, and pnpm anywhere, start a package's program or npm itself. */
const SHIM = /SET "_prog=node"|"%NODE_EXE%" "%NP[MX]_CLI_JS%"|^\s*(?:exec )?node +"(?:\$basedir|%~dp0)/m;

const isNode = (file: string): boolean => file === process.execPath || NODE.test(path.basename(realPathOf(file) ?? ''));

/** The file that one of Yarn's wrappers stands for. Any other file stands for itself. */
export function withoutWrapper(file: string): string {
  const wrapped = wrappedBy(file);
  if (wrapped?.script === undefined) return wrapped?.program ?? file;
  return isNode(wrapped.program) ? wrapped.script : file;
}

function kindOfProgram(file: string): 'node' | 'shim' | undefined {
  if (isNode(file)) return 'node';
  const head = Buffer.alloc(8192);
  try {
    const descriptor = fs.openSync(file, 'r');
    fs.readSync(descriptor, head, 0, head.length, 0);
    fs.closeSync(descriptor);
  } catch {
    return undefined;
  }
  const text = head.toString('latin1');
  if (/^#!\s*(?:\S*\/env\s+(?:-S\s+)?)?(?:\S*\/)?node\s/.test(text)) return 'node';
  const wrapped = wrappedBy(file);
  if (wrapped?.script && path.isAbsolute(wrapped.script) && isNode(wrapped.program)) return 'node';
  return /[\\/](?:\.bin[\\/][^\\/]+|np[mx]\.cmd)$/i.test(file) && SHIM.test(text) ? 'shim' : undefined;
}

export interface NodeCommand {
  programs: { name: string; file: string }[];
  /** Those of them that are scripts for a shell. No trace sees them being read. */
  shims: string[];
  /** What the shell itself prints with `echo`: before the first program, and then after each. */
  echoes: string[];
}

/** Shells differ over flags and backslashes, and zsh puts a program's path in the place of `=name`. */
function isPlainText(words: string[]): boolean {
  return !/^-[neE]*$/.test(words[0] ?? '') && !words.some((word) => /\\|^=\w/.test(word));
}

/** The streams of a new process, given those of its parent. Node has `stdio` in several forms at this point. */
export function streamsOf({ stdio }: SpawnOptions, parent: Streams): Streams {
  const streamAt = (index: number): Stream | undefined => {
    const given: unknown = Array.isArray(stdio) ? stdio[index] : stdio;
    const descriptor = given === 'inherit' ? index : ((given as { fd?: number } | null)?.fd ?? given);
    if (descriptor === 1) return parent.stdout;
    return descriptor === 2 ? parent.stderr : undefined;
  };
  return { stdout: streamAt(1), stderr: streamAt(2) };
}

/** The programs, where the command only runs Node. Otherwise why not. */
export function inspectCommand(options: SpawnOptions): NodeCommand | { unseen: Reason } {
  const [line = '', commands] = [shellLineOf(options), commandsOf(options)];
  // Only its first word is shown: the rest may hold a secret.
  const first = /^[\w./-]+(?=\s|$)/.exec(line.replace(ASSIGNMENTS, ''))?.[0];
  if (commands === undefined || /\b(?:PATH|NODE_OPTIONS)=/.test(line)) return { unseen: because('shell', first ?? '') };
  const inherited = unknownFlagInVariable(withoutYarnLoader(variableOf(options, 'NODE_OPTIONS')));
  const command: NodeCommand = { programs: [], shims: [], echoes: [''] };
  // cmd.exe keeps quotes and spaces, so there the text is known only to a parent that reads it from a pipe.
  const knowsEcho = SYSTEM.isPosix || !streamsOf(options, { stdout: 'stdout', stderr: 'stderr' }).stdout;
  for (const [name = '', ...args] of commands) {
    if (name === 'echo' && line !== '' && knowsEcho && isPlainText(args)) {
      command.echoes.push(`${command.echoes.pop()}${args.join(' ')}\n`);
      continue;
    }
    const file = findProgram(name, variableOf(options, 'PATH'), options.cwd);
    const kind = file && kindOfProgram(file);
    if (!file || !kind) return { unseen: because('not-node', path.basename(name)) };
    const unseen = inherited ?? (isNode(file) ? unknownFlagIn(args) : undefined);
    if (unseen) return { unseen };
    command.programs.push({ name, file });
    command.echoes.push('');
    if (kind === 'shim') command.shims.push(file);
  }
  return command;
}
