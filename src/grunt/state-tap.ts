/** Sees a task read or change Grunt's own state: flags, config outside its own, and the queue. */
import { override, releaseAll, spy } from '../trace/override';
import type { Internals } from './internals';

export interface StateListener {
  /** `*` stands for all flags. */
  flag(name: string): void;
  /** A dotted path; empty for the whole config. */
  config(path: string): void;
  /** Something that later tasks may need, which a skipped run would not do. A phrase that follows "it". */
  effect(what: string): void;
}

const CHANGES_CONFIG = "changes Grunt's config";

function tapConfig(grunt: Internals, ownPaths: string[][], listener: StateListener): () => void {
  const { config } = grunt;
  const own = ownPaths.map((path) => config.getPropString(path) ?? '');
  let depth = 0;
  // A read by path is reported as such, and not again for the templates that it expands.
  const byPath =
    (read: (path?: string | string[]) => unknown) =>
    (path?: string | string[]): never => {
      const name = config.getPropString(path) ?? '';
      if (
        depth === 0 &&
        !own.some((prefix) => name === prefix || name.startsWith(`${prefix}.`) || prefix.startsWith(`${name}.`))
      )
        listener.config(name);
      depth++;
      try {
        return read(path) as never;
      } finally {
        depth--;
      }
    };
  // Templates in source files read the data itself.
  const touch = (key: string | symbol): void => {
    if (depth === 0 && typeof key === 'string' && /^[\w$-]+$/.test(key)) listener.config(key);
  };
  const original = config.data;
  const data: Record<string, unknown> = new Proxy(original, {
    get: (target, key) => (touch(key), Reflect.get(target, key)),
    has: (target, key) => (touch(key), Reflect.has(target, key)),
    set(target, key, value, receiver) {
      if (receiver === data) listener.effect(CHANGES_CONFIG);
      return Reflect.set(target, key, value, receiver === data ? target : receiver);
    },
  });
  config.data = data;
  return releaseAll([
    override(config, 'get', byPath(config.get)),
    override(config, 'getRaw', byPath(config.getRaw)),
    // Not an override, which would undo an `initConfig`.
    () => config.data === data && (config.data = original),
    spy(config, 'init', () => listener.effect(CHANGES_CONFIG)),
    spy(grunt, 'initConfig', () => listener.effect(CHANGES_CONFIG)),
    spy(config, 'set', () => listener.effect(CHANGES_CONFIG)),
    spy(config, 'merge', () => listener.effect(CHANGES_CONFIG)),
  ]);
}

export function tapGruntState(grunt: Internals, ownPaths: string[][], listener: StateListener): () => void {
  const knownKeys = Object.keys(grunt).length;
  return releaseAll([
    tapConfig(grunt, ownPaths, listener),
    spy(grunt.option, 'flags', () => listener.flag('*')),
    spy(grunt.option, 'keys', () => listener.flag('*')),
    spy(grunt, 'option', (args) =>
      args.length === 2 ? listener.effect('sets a flag') : listener.flag(String(args[0]).replace(/^no-/, '')),
    ),
    spy(grunt.task, '_push', () => listener.effect('queues other tasks')),
    spy(grunt.task, 'clearQueue', () => listener.effect('clears the queue')),
    () => Object.keys(grunt).length > knownKeys && listener.effect('leaves data on the grunt object'),
  ]);
}
