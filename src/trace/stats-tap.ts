/** Sees the user's code use a file's times or permissions, or a link. Most calls of `stat` only ask whether it is a folder. */
import fs from 'node:fs';
import { ancestors } from '../files/paths';
import { statOf } from '../files/stamp';
import { tapFiles, toPath } from './files/file-tap';
import { override, releaseAll, spy } from './hooks/override';
import { notify } from './hooks/untraced';
import { isCalledByUser } from './stack';

type Listener = (kind: 'times' | 'mode' | 'link' | 'content', file: string) => void;

export function tapStats(listener: Listener): () => void {
  let isWrapped = false;
  const unreported = <Result>(call: () => Result): Result => {
    // The tracer calls `stat` too, in the middle of such a call.
    const before = isWrapped;
    isWrapped = true;
    try {
      return call();
    } finally {
      isWrapped = before;
    }
  };
  const wrap = (name: 'statSync' | 'lstatSync'): (() => void) => {
    const stat = fs[name] as (...args: unknown[]) => fs.Stats | undefined;
    const wrapper = (...args: unknown[]): fs.Stats | undefined => {
      let file: string | undefined;
      notify(() => (file = isCalledByUser() ? toPath(args[0]) : undefined));
      const stats = unreported(() => stat(...args));
      return file && stats ? reporting(stats, file, listener) : stats;
    };
    return override(fs as unknown as Record<string, unknown>, name, wrapper);
  };
  const ifByUser = (given: unknown, report: (file: string) => void): void =>
    notify(() => {
      const file = toPath(given);
      if (file && isCalledByUser()) report(file);
    });
  const followsLinks = (file: string): void => {
    for (const each of ancestors(file))
      if (each === file || statOf(each, 'lstatSync')?.isSymbolicLink()) listener('link', each);
  };
  return releaseAll([
    wrap('statSync'),
    wrap('lstatSync'),
    // This one calls `lstat` on each folder of the way, only to find the links.
    override(
      fs,
      'realpathSync',
      new Proxy(fs.realpathSync, {
        apply(original, self, args) {
          // Node's loader calls it for each module, with a cache under a symbol.
          if (Object.getOwnPropertySymbols(args[1] ?? {}).length === 0) ifByUser(args[0], followsLinks);
          return unreported(() => Reflect.apply(original, self, args));
        },
      }),
    ),
    spy(fs.realpathSync, 'native', ([given]) => ifByUser(given, followsLinks)),
    spy(fs, 'accessSync', ([given, mode]) => mode && ifByUser(given, (file) => listener('mode', file))),
    // The result of any other way to call it cannot be followed, so all of it counts as used.
    tapFiles((operation, file) => {
      if (operation !== 'stat' || isWrapped || !isCalledByUser()) return;
      for (const kind of ['times', 'mode', 'link', 'content'] as const) listener(kind, file);
    }),
  ]);
}

function reporting(stats: fs.Stats, file: string, listener: Listener): fs.Stats {
  return new Proxy(stats, {
    get(target, key) {
      if (key === 'mode' || /time/.test(String(key))) notify(() => listener(key === 'mode' ? 'mode' : 'times', file));
      if (key === 'isSymbolicLink') notify(() => listener('link', file));
      if (key === 'size') notify(() => listener('content', file));
      const value: unknown = Reflect.get(target, key);
      // `isFile` reads the mode too, but only for the file's type.
      return typeof value === 'function' && key !== 'constructor' ? value.bind(target) : value;
    },
  });
}
