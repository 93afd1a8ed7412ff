/**
 * The table of the kinds of input. A cache entry holds while each of its inputs has the value that it had, so this table
 * is what "up to date" means. The stored form of an input is its kind, its subject and its value.
 */
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { isatty } from 'node:tty';
import { digest } from '../files/digest';
import {
  fileInput,
  MISSING,
  namesIn,
  UNCONFIRMED,
  UNSURE,
  type FileKind,
  type Input,
  type InputKind,
} from '../files/inputs';
import { ancestors, relativeName } from '../files/paths';
import { Root } from '../files/root';
import { realPathOf, statOf } from '../files/stamp';
import { because, word, type Reason, type ReasonKind } from '../text/reasons';
import { ALL_NAMES, isNeutralVariable } from '../trace/env-tap';
import { TERMINAL, TERMINAL_SIZE } from '../trace/events';
import { codeValue, packageNameOf, THIS_PROCESS } from '../trace/modules/code-inputs';
import { ALL_ARGUMENTS, LOCATION, MACHINE, PROCESS, SESSION, SETUP, subjectChanged, UMASK } from './subjects';

/** What present values are worked out from. The command checks a whole build before there is a Grunt, with no `ask`. */
export interface Scope {
  root: Root;
  /** A file of the project's Grunt. */
  gruntMain: string;
  /** For a whole build: the arguments of its command. */
  args?: string[];
  /** Set in the builds of a watch. */
  sessionId?: string;
  /** Gives the value of an input that comes from the Gruntfile. */
  ask?(kind: GruntKind, subject: string): string;
}

export type GruntKind =
  'neighbours' | 'flag' | 'config' | 'state' | 'module' | 'inherited' | 'library' | 'setup' | 'format2';

interface Kind {
  /** A path is stored relative to the project. */
  subject: 'path' | 'name';
  /** A watch can follow the `disk`. What comes from `grunt` is worked out by the Gruntfile from the other two. */
  source: 'disk' | 'process' | 'grunt';
  /** Anything that may be a secret is given as a digest. `recorded` is the value in the entry that is being checked. */
  valueNow(subject: string, scope: Scope, recorded: string): string;
  /** Says that it has changed. `name` is the subject as the user would write it. */
  describe(name: string, recorded: string, now: string): Reason;
}

/** Raise this only when entries that an earlier release has stored turn out to be wrong. They then never match again. */
export const EPOCH = 1;

export const FLAG_PREFIX = 'affected.';

/** These change how Grunt talks or where it starts, and not what a task makes. */
const NEUTRAL_FLAGS = new Set('verbose v color stack force f write gruntfile base b help all dry-run'.split(' '));

export function isNeutralFlag(name: string): boolean {
  return NEUTRAL_FLAGS.has(name) || name.startsWith(FLAG_PREFIX);
}

/** The tasks and flags that can make a difference to a build. */
export function commandLineOf(args: string[]): string[] {
  const flagOf = (arg = ''): string => /^--?(?:no-)?([^=]*)/.exec(arg)?.[1] ?? '';
  const isPath = (index: number): boolean => /^(?:--gruntfile|--base|-b)$/.test(args[index - 1] ?? '');
  return args.filter((arg, index) => !isNeutralFlag(flagOf(arg)) && !isPath(index));
}

const changed = (name: string): Reason => because('changed', name);

function cameOrWent(otherwise: ReasonKind): Kind['describe'] {
  return (name, recorded, now) => {
    if (recorded === MISSING) return because('added', name);
    return because(now === MISSING ? 'deleted' : otherwise, name);
  };
}

function onDisk(kind: FileKind, describe: Kind['describe']): Kind {
  return { subject: 'path', source: 'disk', valueNow: (file) => fileInput(kind, file).value, describe };
}

function fromGrunt(kind: GruntKind, describe: Kind['describe'], subject: Kind['subject'] = 'name'): Kind {
  return { subject, source: 'grunt', valueNow: (name, scope) => scope.ask?.(kind, name) ?? '', describe };
}

function fromProcess(valueNow: Kind['valueNow'], describe: Kind['describe']): Kind {
  return { subject: 'name', source: 'process', valueNow, describe };
}

/** The value of a `strays` input: a digest of the other names in the folder, then the names that may come and go. */
export function straysValue(names: string[], optional: string[]): string {
  const ignored = new Set(optional);
  return [digest(names.filter((name) => !ignored.has(name.replace(/\/$/, ''))).join('\0')), ...optional].join('/');
}

function processValue(subject: string, { root, args = [], sessionId = '' }: Scope): string {
  if (subject === SESSION) return sessionId;
  if (subject === TERMINAL) return [0, 1, 2].map(isatty).join();
  if (subject === TERMINAL_SIZE) return `${process.stdout.columns} ${process.stdout.rows}`;
  if (subject === ALL_ARGUMENTS) return digest(args.join('\0'));
  if (subject === LOCATION) return digest(root.folder);
  if (subject === PROCESS) return THIS_PROCESS;
  const fact = (['hostname', 'userInfo', 'networkInterfaces'] as const).find((name) => subject === `os.${name}`);
  if (fact) return digest(JSON.stringify(os[fact]()));
  if (subject === UMASK) return process.umask().toString(8);
  if (subject === MACHINE) return `${process.platform} ${process.arch}`;
  return digest(root.hide(commandLineOf(process.argv.slice(2)).join('\0')));
}

export function envValue(name: string, root: Root, env: NodeJS.ProcessEnv = process.env): string {
  const names = (): string[] => Object.keys(env).filter((each) => !isNeutralVariable(each));
  const value = name === ALL_NAMES ? names().sort().join() : env[name];
  // A library may ask for `constructor`, and get what every object has.
  return typeof value !== 'string' ? 'unset' : digest(root.hide(`${name}=${value}`));
}

function programValue(name: string, { root }: Scope): string {
  const { findProgram, withoutWrapper } =
    require('../trace/children/command') as typeof import('../trace/children/command');
  const file = realPathOf(withoutWrapper(findProgram(name, process.env.PATH) ?? '\0'));
  if (file === realPathOf(process.execPath)) return 'this Node';
  return file ? root.nameOf(file) : MISSING;
}

function clockValue(subject: string, { gruntMain }: Scope): string {
  const [, format] = /^today:([^]*)/.exec(subject) ?? [];
  if (format === undefined)
    return (require('../trace/clock-tap') as typeof import('../trace/clock-tap')).clockValue(subject);
  return (createRequire(gruntMain)('dateformat') as (date: Date, format: string) => string)(new Date(), format);
}

function aboveValue(name: string, { root }: Scope): string {
  const places = ancestors(path.dirname(root.folder)).map((folder) => path.join(folder, name));
  return places.flatMap((file) => (statOf(file) ? root.nameOf(file) : [])).join();
}

/** The subject of an `inherited` input: the kind and the subject of what was read. */
export function inheritedSubject(root: Root, { kind, subject }: Pick<Input, 'kind' | 'subject'>): string {
  return `${kind} ${KINDS[kind].subject === 'path' ? root.nameOf(subject) : subject}`;
}

/** The reverse. A subject that names no such read stands for a load that could not be observed. */
export function readBehind(root: Root, inherited: string): Pick<Input, 'kind' | 'subject'> | undefined {
  const [kind = '', subject = ''] = inherited.split(/ ([^]*)/);
  if (!Object.hasOwn(KINDS, kind) || kind === 'inherited') return undefined;
  return {
    kind: kind as InputKind,
    subject: KINDS[kind as InputKind].subject === 'path' ? root.fileOf(subject) : subject,
  };
}

function describeInherited(name: string, recorded: string, now: string): Reason {
  const read = readBehind(new Root(), name);
  if (!read) return because('inherits-unseen', name);
  if (read.kind === 'clock' && now.startsWith(UNSURE)) return because('inherits-unseen', `calls ${read.subject}`);
  return because('inherited', word(describeChange({ ...read, value: recorded }, now)));
}

/** A `library` value has a line for each earlier target: a digest of its inputs, then its name. */
function describeGivers(name: string, recorded: string, now: string): Reason {
  const [before, after] = [recorded.split('\n'), now.split('\n')];
  const line =
    after.find((each) => each && !before.includes(each)) ?? before.find((each) => !after.includes(each)) ?? '';
  const place = name.includes('node_modules/') ? { package: packageNameOf(`/${name}`) } : { file: name };
  return { kind: 'earlier-changed', subject: line.slice(line.indexOf(' ') + 1), place };
}

export const KINDS: Readonly<Record<InputKind, Kind>> = {
  /** A file's bytes, or that it is missing or a folder. */
  content: onDisk('content', cameOrWent('changed')),
  /** Only whether a path is a file, a folder or nothing. */
  presence: onDisk('presence', cameOrWent('changed')),
  /** The names in a folder. */
  listing: onDisk('listing', cameOrWent('listing')),
  mode: onDisk('mode', (name) => changed(`the permissions of ${name}`)),
  times: onDisk('times', (name) => changed(`the time of ${name}`)),
  /** Whether a path is a symbolic link, and what that holds. */
  link: onDisk('link', (name) => changed(`the link ${name}`)),
  /** A file's size, times and inode. It spares reading code that a process has loaded, and is never stored. */
  stamp: onDisk('stamp', changed),
  /** The folder that a package's name leads to. */
  package: onDisk('package', (name) => because('other-code', name)),
  /** The `type`, `imports` and `exports` of a package.json. */
  scope: onDisk('scope', cameOrWent('changed')),
  /** The names in a folder, other than those that the build itself makes or removes there. */
  strays: {
    ...onDisk('listing', (name) => because('listing', name)),
    valueNow: (folder, _scope, recorded) => straysValue(namesIn(folder), recorded.split('/').slice(1)),
  },
  /** The text that a module was loaded with, or would be. */
  code: { subject: 'path', source: 'process', valueNow: codeValue, describe: cameOrWent('changed') },
  /** Which folders above the project hold a name. A tool that searches upward passes other ones in another checkout. */
  above: fromProcess(aboveValue, (name) => because('above', name)),
  /** The file that a program's name leads to, by the PATH. */
  program: fromProcess(programValue, (name) => because('other-program', name)),
  env: fromProcess(
    (name, { root }) => envValue(name, root),
    (name) => changed(name === ALL_NAMES ? 'the environment' : `$${name}`),
  ),
  /** The date in some format, or a call that never gives the same twice. */
  clock: fromProcess(clockValue, (name, recorded) => {
    if (recorded === UNCONFIRMED) return because('unconfirmed', name);
    return recorded === UNSURE ? because('calls', name) : changed('the time');
  }),
  /** The answer to a question that only reads, such as `git rev-parse HEAD`. */
  git: fromProcess(
    (subject, { root }) =>
      (require('../trace/children/git') as typeof import('../trace/children/git')).gitAnswer(subject, root),
    (subject) => changed(`the answer of git ${/","([\w-]+)/.exec(subject)?.[1]}`),
  ),
  process: fromProcess(processValue, (name) => {
    if (name === PROCESS) return because('unobserved');
    return name === SESSION ? because('reused-tool') : subjectChanged(name);
  }),
  /** The names in a folder, other than the target's own sources. A new source is then no change for the other units. */
  neighbours: fromGrunt('neighbours', (name) => because('listing', name), 'path'),
  flag: fromGrunt('flag', (name) => changed(name === '*' ? 'the flags' : `--${name}`)),
  /** Config other than the target's own. */
  config: fromGrunt('config', (name) => changed(name ? `the config of ${name}` : 'the config')),
  /** Data that a task has left on the `grunt` object, such as `grunt.filerev`. */
  state: fromGrunt('state', (name) => changed(`grunt.${name}`)),
  /** What a loaded module holds in memory. */
  module: fromGrunt('module', (name) => changed(`a value in ${name}`), 'path'),
  /** Something that was read as the Gruntfile loaded, and that a library may have kept. */
  inherited: fromGrunt('inherited', describeInherited),
  /** A package or a module that the target uses. Its value stands for the earlier targets of the build that use it too. */
  library: fromGrunt('library', describeGivers, 'path'),
  /** What every unit of a target rests on. `TargetInputs` lists the subjects. */
  setup: fromGrunt('setup', subjectChanged),
  /** A piece of config, digested as format 2 did it. */
  format2: fromGrunt('format2', () => subjectChanged(SETUP.config)),
};

/** Whether it is a question to git whose answer a build's own outputs may change. */
export function isAboutWorkTree({ kind, subject }: Pick<Input, 'kind' | 'subject'>): boolean {
  return kind === 'git' && /"status"|"--dirty/.test(subject);
}

export function presentInput(scope: Scope, kind: InputKind, subject: string): Input {
  return { kind, subject, value: KINDS[kind].valueNow(subject, scope, '') };
}

/** For whoever has neither the target nor the loaded module at hand: a whole build, or a watch. */
export function asFileInput(input: Input): Input {
  if (input.kind === 'neighbours') return fileInput('listing', input.subject);
  return input.kind === 'code' ? { ...input, kind: 'content' } : input;
}

export function describeChange({ kind, subject, value, place }: Input, now: string): Reason {
  const row = KINDS[kind];
  return { place, ...row.describe(row.subject === 'path' ? relativeName(subject) || '.' : subject, value, now) };
}
