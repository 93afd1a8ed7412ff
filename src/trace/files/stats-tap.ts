/** Sees the user's code use a file's times or permissions. Most calls of `stat` only ask whether it is a folder. */
import fs from 'node:fs';
import { override, releaseAll } from '../override';
import { isCalledByUser } from '../stack';
import { notify } from '../untraced';
import { tapFiles, toPath } from './file-tap';

type Listener = (kind: 'times' | 'mode' | 'content', file: string) => void;

export function tapStats(listener: Listener): () => void {
  let isWrapped = false;
  const wrap = (name: 'statSync' | 'lstatSync'): (() => void) => {
    const stat = fs[name] as (...args: unknown[]) => fs.Stats | undefined;
    const wrapper = (...args: unknown[]): fs.Stats | undefined => {
      let file: string | undefined;
      notify(() => (file = isCalledByUser() ? toPath(args[0]) : undefined));
      isWrapped = true;
      let stats: fs.Stats | undefined;
      try {
        stats = stat(...args);
      } finally {
        isWrapped = false;
      }
      return file && stats ? reporting(stats, file, listener) : stats;
    };
    return override(fs as unknown as Record<string, unknown>, name, wrapper);
  };
  return releaseAll([
    wrap('statSync'),
    wrap('lstatSync'),
    // The result of any other way to call it cannot be followed, so all of it counts as used.
    tapFiles((operation, file) => {
      if (operation !== 'stat' || isWrapped || !isCalledByUser()) return;
      listener('times', file);
      listener('mode', file);
      listener('content', file);
    }),
  ]);
}

function reporting(stats: fs.Stats, file: string, listener: Listener): fs.Stats {
  return new Proxy(stats, {
    get(target, key) {
      if (key === 'mode' || /time/.test(String(key))) notify(() => listener(key === 'mode' ? 'mode' : 'times', file));
      if (key === 'size') notify(() => listener('content', file));
      const value: unknown = Reflect.get(target, key);
      // `isFile` reads the mode too, but only for the file's type.
      return typeof value === 'function' && key !== 'constructor' ? value.bind(target) : value;
    },
  });
}
