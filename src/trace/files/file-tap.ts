/**
 * Sees every file system call of this thread.
 *
 * The tap sits on Node's native binding, below the `fs` module. So it also sees `fs.promises`, named ES imports, and
 * functions that a library such as graceful-fs captured long before, whatever the order of loading.
 */
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { statOf } from '../../files/stamp';
import { isDevice, withoutLongPrefix } from '../../files/system';
import { nativeBinding } from '../hooks/binding';
import { tapFileJobs } from './job-tap';
import { releaseAll, spy } from '../hooks/override';
import { notify } from '../hooks/untraced';

/** `readAll` takes in all that lies below the path. */
export type Look = 'read' | 'readAll' | 'stat' | 'probe' | 'list' | 'listAll';
/** `create` fails where the file exists. `temp` makes something whose name begins with the path. */
export type Change = 'write' | 'append' | 'create' | 'remove' | 'mkdir' | 'chmod' | 'touch' | 'temp';
export type FileOperation = Look | Change;

const LOOKS: readonly FileOperation[] = ['read', 'readAll', 'stat', 'probe', 'list', 'listAll'];
const { O_WRONLY, O_RDWR, O_APPEND, O_TRUNC, O_EXCL, COPYFILE_EXCL } = fs.constants;

/** What a call does to its first and second argument. */
type Roles = FileOperation[][] | ((args: unknown[]) => FileOperation[][]);

export function isChange(operation: FileOperation): operation is Change {
  return !LOOKS.includes(operation);
}

function open(flags: unknown): FileOperation[][] {
  const has = (flag: number): boolean => (Number(flags) & flag) !== 0;
  if (!has(O_WRONLY | O_RDWR)) return [['read']];
  if (has(O_EXCL)) return [['create']];
  if (has(O_TRUNC)) return [['write']];
  return [has(O_APPEND) && !has(O_RDWR) ? ['append'] : ['read', 'write']];
}

/** Where the calls that may create a file have the permissions for it. */
const MODE_ARGUMENT: Record<string, number> = { open: 2, openFileHandle: 2, writeFileUtf8: 3, mkdir: 1 };

const COPY_TREE: Roles = [['readAll'], ['listAll', 'write', 'chmod']];

const BINDINGS: Record<string, Roles> = {
  open: (args) => open(args[1]),
  openFileHandle: (args) => open(args[1]),
  readFileUtf8: (args) => open(args[1]),
  writeFileUtf8: (args) => open(args[2]),
  ReadFileJob: (args) => open(args[1]),
  WriteFileJob: (args) => open(args[1]),
  stat: [['stat']],
  lstat: [['stat']],
  readlink: [['stat']],
  access: [['probe']],
  existsSync: [['probe']],
  realpath: [['probe']],
  readdir: [['list']],
  readdirRecursive: [['listAll']],
  copyFile: (args) => [['read'], [Number(args[2]) & COPYFILE_EXCL ? 'create' : 'write', 'chmod']],
  cpSyncOverrideFile: [['read'], ['write', 'chmod']],
  cpSyncCopyDir: COPY_TREE,
  CpDirJob: COPY_TREE,
  link: [['read'], ['create', 'touch']],
  symlink: [[], ['create']],
  rename: [
    ['readAll', 'remove'],
    ['write', 'chmod'],
  ],
  utimes: [['touch']],
  lutimes: [['touch']],
  chown: [['touch']],
  lchown: [['touch']],
  chmod: [['chmod']],
  unlink: [['remove']],
  rmdir: [['remove']],
  rmSync: [['remove']],
  mkdir: [['mkdir']],
  mkdtemp: [['temp']],
  mkstemp: [['temp']],
};

/** These have a binding that Node does not hand out. */
const FUNCTIONS: [holder: object, names: string[], roles: Roles][] = [
  [fs, ['opendir', 'opendirSync'], listing],
  [fs.promises, ['opendir'], listing],
  [fs, ['openAsBlob', 'openAsBlobSync'], [['read']]],
];

function listing([, options]: unknown[]): FileOperation[][] {
  return [[(options as { recursive?: boolean } | undefined)?.recursive ? 'listAll' : 'list']];
}

/** How many of the files that were opened last are remembered, to find the one that a descriptor stands for. */
const MOST_OPENED = 1000;

/** A task makes several calls for each file, one after another. */
const recent = { folder: '', paths: new Map<unknown, string | undefined>() };

/** The absolute path that an argument of `fs` names. Undefined for a descriptor or a device. */
export function toPath(value: unknown): string | undefined {
  if (typeof value !== 'string') return resolve(value);
  if (recent.paths.size > 64 || recent.folder !== process.cwd())
    Object.assign(recent, { folder: process.cwd(), paths: new Map() });
  if (!recent.paths.has(value)) recent.paths.set(value, resolve(value));
  return recent.paths.get(value);
}

function resolve(value: unknown): string | undefined {
  if (value instanceof URL) return resolve(fileURLToPath(value));
  if (typeof value !== 'string' && !Buffer.isBuffer(value)) return undefined;
  const file = path.resolve(withoutLongPrefix(String(value)));
  return isDevice(file) ? undefined : file;
}

export interface FileTapOptions {
  /** Takes in untraced work too. */
  everyCall?: boolean;
  /** Passes over looks, which costs far less. */
  changesOnly?: boolean;
}

/** `listener` is called before the operation takes place, with an absolute path. */
export function tapFiles(
  listener: (operation: FileOperation, file: string, createMode?: number) => void,
  { everyCall = false, changesOnly = false }: FileTapOptions = {},
): () => void {
  const opened: unknown[] = [];
  /** The name by which a descriptor was opened. */
  const nameOf = (descriptor: unknown): unknown => {
    let name: unknown;
    notify(() => {
      const { ino } = fs.fstatSync(descriptor as number);
      name = opened.findLast((each) => statOf(each as string)?.ino === ino);
    }, everyCall);
    return name;
  };
  const report = (roles: Roles, args: unknown[], createMode?: unknown): void =>
    notify(() => {
      (typeof roles === 'function' ? roles(args) : roles).forEach((all, index) => {
        const operations = changesOnly ? all.filter(isChange) : all;
        const file = operations.length > 0 ? toPath(args[index]) : undefined;
        if (file) for (const operation of operations) listener(operation, file, createMode as number | undefined);
      });
    }, everyCall);
  const binding = nativeBinding('fs');
  const wanted = Object.entries(BINDINGS).filter(
    ([name, roles]) => !name.endsWith('Job') && (!changesOnly || !Array.isArray(roles) || roles.flat().some(isChange)),
  );

  const release = releaseAll([
    ...wanted.map(([name, roles]) =>
      spy(binding, name, (args) => {
        if (name.startsWith('open')) notify(() => opened.push(args[0]) > MOST_OPENED && opened.shift(), everyCall);
        report(roles, args, args[MODE_ARGUMENT[name] ?? -1]);
      }),
    ),
    spy(binding, 'futimes', ([descriptor]) => report([['touch']], [nameOf(descriptor)])),
    spy(binding, 'fchmod', ([descriptor]) => report([['chmod']], [nameOf(descriptor)])),
    tapFileJobs(binding, (name, args) => report(BINDINGS[name] ?? [], args)),
    ...FUNCTIONS.flatMap(([holder, names, roles]) =>
      names.map((name) => spy(holder, name, (args) => report(roles, args))),
    ),
    // `cp` and graceful-fs have captured `opendir`, but its result still shows the folder.
    ...['read', 'readSync', 'entries', Symbol.asyncIterator].map((name) =>
      spy(fs.Dir.prototype, name, (_args, folder) => report([['list']], [(folder as fs.Dir).path])),
    ),
    spy(process, 'loadEnvFile', ([file = '.env']) => report([['read']], [file])),
  ]);
  if (!changesOnly) syncBuiltinESMExports();
  return release;
}
