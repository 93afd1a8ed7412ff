/**
 * Sees every file system call of this thread.
 *
 * The tap sits on Node's native binding, below the `fs` module. So it also sees `fs.promises`, named ES imports, and
 * functions that a library such as graceful-fs captured long before, whatever the order of loading.
 */
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { releaseAll, spy } from './override';
import { notify, traceable } from './untraced';

export type FileOperation = 'read' | 'stat' | 'probe' | 'list' | 'listAll' | 'write' | 'append' | 'touch' | 'mkdir';

/** What each binding function does to its first and second argument. A number is the place of its open flags. */
const BINDINGS: Record<string, (FileOperation | undefined)[] | number> = {
  open: 1,
  openFileHandle: 1,
  readFileUtf8: 1,
  writeFileUtf8: 2,
  stat: ['stat'],
  lstat: ['stat'],
  readlink: ['stat'],
  access: ['probe'],
  existsSync: ['probe'],
  realpath: ['probe'],
  readdir: ['list'],
  readdirRecursive: ['listAll'],
  copyFile: ['read', 'write'],
  link: ['read', 'write'],
  cpSyncOverrideFile: ['read', 'write'],
  cpSyncCopyDir: ['listAll', 'write'],
  utimes: ['touch'],
  chmod: ['touch'],
  rename: ['write', 'write'],
  symlink: [undefined, 'write'],
  unlink: ['write'],
  rmdir: ['write'],
  rmSync: ['write'],
  mkdir: ['mkdir'],
};

export function nativeBinding(name: string): object {
  try {
    return (process as unknown as { binding(name: string): object }).binding(name);
  } catch {
    // Refused under Node's permission model. `canTapFiles` then says no.
    return {};
  }
}

function operationsOfOpen(flags: number): FileOperation[] {
  const { O_WRONLY, O_RDWR, O_APPEND, O_TRUNC } = fs.constants;
  if (!(flags & (O_WRONLY | O_RDWR))) return ['read'];
  const change = flags & O_APPEND ? 'append' : 'write';
  return flags & O_RDWR && !(flags & O_TRUNC) ? ['read', change] : [change];
}

function toPath(value: unknown): string | undefined {
  const text = value instanceof URL ? fileURLToPath(value) : Buffer.isBuffer(value) ? value.toString() : value;
  if (typeof text !== 'string') return undefined;
  // Windows passes its long form, \\?\C:\ or \\?\UNC\.
  const file = path.resolve(text.replace(/^\\\\\?\\UNC\\/, '\\\\').replace(/^\\\\\?\\/, ''));
  return /^\/(?:proc|sys|dev(?!\/shm))\//.test(file) ? undefined : file;
}

/** `listener` is called before the operation takes place, with an absolute path. `everyCall` takes in untraced work too. */
export function tapFiles(
  listener: (operation: FileOperation, file: string) => void,
  { everyCall = false } = {},
): () => void {
  const report = (operation: FileOperation | undefined, value: unknown): void =>
    notify(() => {
      const file = operation && toPath(value);
      if (file) listener(operation, file);
    }, everyCall);
  const binding = nativeBinding('fs');
  const listFolder = ([folder]: unknown[]): void => report('list', folder);

  return releaseAll([
    ...Object.entries(BINDINGS).map(([name, roles]) =>
      spy(binding, name, (args) => {
        if (typeof roles === 'number')
          operationsOfOpen(Number(args[roles])).forEach((operation) => report(operation, args[0]));
        else roles.forEach((operation, index) => report(operation, args[index]));
      }),
    ),
    // Folder handles have a binding that Node does not hand out.
    spy(fs, 'opendir', listFolder),
    spy(fs, 'opendirSync', listFolder),
    spy(fs.promises, 'opendir', listFolder),
  ]);
}

let tapWorks: boolean | undefined;

/** The binding is not a stable interface, so it is tried once before anything relies on it. */
export function canTapFiles(): boolean {
  return (tapWorks ??= traceable(() => {
    const seen: FileOperation[] = [];
    const release = tapFiles((operation) => seen.push(operation));
    try {
      fs.readFileSync(__filename, 'utf8');
      fs.closeSync(fs.openSync(__filename, 'r'));
      fs.statSync(__filename);
      fs.existsSync(__filename);
      fs.readdirSync(__dirname);
    } finally {
      release();
    }
    return seen.join() === 'read,read,stat,probe,list';
  }));
}
