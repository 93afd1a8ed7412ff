/** Sees the user's code use a file's times or permissions, or a link. Most calls of `stat` only ask whether it is a folder. */
import fs from 'node:fs';
import { ancestors } from '../files/paths';
import { statOf } from '../files/stamp';
import { tapFiles, toPath } from './files/file-tap';
import { overrideProperty, releaseAll, spy } from './hooks/override';
import { notify, untraced } from './hooks/untraced';
import { callers, isCalledByUser } from './stack';

type Kind = 'times' | 'mode' | 'link' | 'content';
type Listener = (kind: Kind, file: string) => void;

const FIELDS: [field: string, kind: Kind][] = [
  ['mode', 'mode'],
  ['size', 'content'],
  ...['a', 'm', 'c', 'birth'].flatMap((name) =>
    ['', 'Ms', 'Ns'].map((unit): [string, Kind] => [`${name}time${unit}`, 'times']),
  ),
];

let prototypes: object[] | undefined;

/**
 * Has each new `Stats` report the use of its fields. Whichever library asked for it, Node fills it by assignment, and
 * that passes the prototype. Fields that Node works out on demand are left alone, as they read the others.
 */
function tapFields(onUse: (stats: fs.Stats, kind: Kind, field: string) => void): () => void {
  prototypes ??= untraced(() =>
    [false, true].map((bigint) => Object.getPrototypeOf(fs.statSync(process.execPath, { bigint }))),
  );
  const plain = { enumerable: true, configurable: true };
  const undo: (() => void)[] = [];
  function watch(stats: fs.Stats, field: string, kind: Kind, value: unknown): void {
    const settle = (last = value): unknown =>
      Object.defineProperty(stats, field, { ...plain, writable: true, value: last });
    let isWanted = false;
    notify(() => (isWanted = true));
    if (!isWanted) {
      settle();
      return;
    }
    Object.defineProperty(stats, field, {
      ...plain,
      set: (next) => (value = next),
      get: () => {
        onUse(stats, kind, field);
        return value;
      },
    });
    undo.push(() => Object.isFrozen(stats) || settle());
  }
  return releaseAll([
    () => undo.forEach((each) => each()),
    ...prototypes.flatMap((prototype) => [
      spy(Object.getPrototypeOf(prototype), 'isSymbolicLink', (_args, stats) => onUse(stats as fs.Stats, 'link', '')),
      ...FIELDS.filter(([field]) => !Object.getOwnPropertyDescriptor(prototype, field)?.get).map(([field, kind]) =>
        overrideProperty(prototype, field, {
          set(this: fs.Stats, value: unknown) {
            watch(this, field, kind, value);
          },
        }),
      ),
    ]),
  ]);
}

export function tapStats(listener: Listener): () => void {
  // A `Stats` does not say which path it is of, so that is looked up by its inode, and only where one is used.
  const unsorted: string[] = [];
  const byInode = new Map<number, Set<string>>();
  const filesOf = ({ ino }: fs.Stats): Iterable<string> => {
    for (const file of new Set(unsorted.splice(0)))
      for (const stats of [statOf(file), statOf(file, 'lstatSync')])
        if (stats) byInode.set(stats.ino, (byInode.get(stats.ino) ?? new Set()).add(file));
    return byInode.get(Number(ino)) ?? [];
  };
  const onUse = (stats: fs.Stats, kind: Kind, field: string): void =>
    notify(() => {
      // A library may put a file's time into a sitemap. Those that walk folders copy the times of all that they pass.
      if (!isCalledByUser(kind === 'times' && stats.isFile())) return;
      // `isFile` reads the mode too, but only for the file's type.
      if (field === 'mode' && callers(8)[0]?.startsWith('node:')) return;
      for (const file of filesOf(stats)) listener(kind, file);
    });
  const ifByUser = (given: unknown, report: (file: string) => void): void =>
    notify(() => {
      const file = toPath(given);
      if (file && isCalledByUser()) report(file);
    });
  const followsLinks = (file: string): void => {
    for (const each of ancestors(file))
      if (each === file || statOf(each, 'lstatSync')?.isSymbolicLink()) listener('link', each);
  };
  // Node's loader calls `realpathSync` for each module, with a cache under a symbol.
  const onRealPath = ([given, options]: unknown[]): unknown =>
    Object.getOwnPropertySymbols(options ?? {}).length === 0 && ifByUser(given, followsLinks);
  return releaseAll([
    tapFields(onUse),
    tapFiles((operation, file) => (operation === 'stat' || operation === 'read') && unsorted.push(file)),
    spy(fs.realpathSync, 'native', onRealPath),
    ...['realpathSync', 'realpath'].map((name) => spy(fs, name, onRealPath)),
    spy(fs.promises, 'realpath', onRealPath),
    ...[fs, fs.promises].flatMap((holder) =>
      ['readlink', 'readlinkSync'].map((name) =>
        spy(holder, name, ([given]) => ifByUser(given, (file) => listener('link', file))),
      ),
    ),
    spy(fs, 'accessSync', ([given, mode]) => mode && ifByUser(given, (file) => listener('mode', file))),
  ]);
}
