/** Sees a task read or change Grunt's own state: flags, config outside its own, data of other tasks, and the queue. */
import type { Internals } from '../grunt/internals';
import { isNeutralFlag } from '../inputs/kinds';
import type { ReasonKind } from '../text/reasons';
import {
  markStandIn,
  override,
  overrideProperty,
  releaseAll,
  reportingReads,
  spy,
  spyProperty,
} from '../trace/hooks/override';
import { notify, untraced } from '../trace/hooks/untraced';
import { isCalledByUser } from '../trace/stack';
import { addedGlobals } from '../values/origins';

export interface StateListener {
  /** `*` stands for all flags. Those that only change how Grunt talks are left out. */
  flag(name: string): void;
  /** A dotted path; empty for the whole config. */
  config(path: string): void;
  /** It is about to use what tasks keep on the `grunt` object under this name, such as `filerev`. */
  data(name: string): void;

  /** Something that later tasks may need, which a skipped run would not do. */
  effect(kind: ReasonKind, subject?: string): void;
}

/** The config that is an input of the target anyway. */
export interface OwnConfig {
  paths: string[][];
  /** It is known to take only its own target from the config of its whole task. */
  ignoresOthers: boolean;
}

/** Begins the name of data whose rest is a name that `grunt.template.addDelimiters` was given. */
export const DELIMITERS = 'template delimiters ';

function tapConfig(grunt: Internals, { paths, ignoresOthers }: OwnConfig, listener: StateListener): () => void {
  const { config } = grunt;
  const own = paths.map((path) => config.getPropString(path) ?? '');
  const isOwn = (name: string): boolean =>
    own.some((prefix) => `${name}.`.startsWith(`${prefix}.`) || (ignoresOthers && prefix.startsWith(`${name}.`)));
  let depth = 0;
  // A read by path is reported as such, and not again for the templates that it expands.
  const byPath =
    (read: (path?: string | string[]) => unknown) =>
    (path?: string | string[]): never => {
      const name = config.getPropString(path) ?? '';
      if (depth === 0 && !isOwn(name)) listener.config(name);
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
    get: (target, key) => {
      touch(key);
      return Reflect.get(target, key);
    },
    has: (target, key) => {
      touch(key);
      return Reflect.has(target, key);
    },
    set(target, key, value, receiver) {
      if (receiver === data) listener.effect('changes-config');
      return Reflect.set(target, key, value, receiver === data ? target : receiver);
    },
  });
  markStandIn(data, original);
  config.data = data;
  return releaseAll([
    override(config, 'get', byPath(config.get)),
    override(config, 'getRaw', byPath(config.getRaw)),
    // Not an override, which would undo an `initConfig`.
    () => config.data === data && (config.data = original),
    ...['init', 'set', 'merge'].map((name) => spy(config, name, () => listener.effect('changes-config'))),
    spy(grunt, 'initConfig', () => listener.effect('changes-config')),
  ]);
}

/** What Grunt itself has on its object. */
const OWN_KEYS = new Set([
  ...'util template event fail file option config task log verbose help cli package version tasks warn fatal'.split(
    ' ',
  ),
  ...'registerTask registerMultiTask registerInitTask renameTask loadTasks loadNpmTasks initConfig'.split(' '),
]);

function tapData(grunt: Internals, listener: StateListener): () => void {
  const holder = grunt as unknown as Record<string, unknown>;
  const keys = Object.keys(holder);
  const shared = keys.filter((key) => !OWN_KEYS.has(key));
  const values = new Map(shared.map((key) => [key, holder[key]]));
  // A name that is not there yet is looked for in the prototype.
  const prototype: object = Object.getPrototypeOf(holder);
  const onMissing = (target: object, key: string | symbol): unknown => {
    if (typeof key === 'string' && !(key in target)) listener.data(key);
    return Reflect.get(target, key);
  };
  Object.setPrototypeOf(holder, new Proxy(prototype, { get: onMissing }));
  const release = releaseAll(
    shared.map((key) =>
      overrideProperty(holder, key, {
        enumerable: true,
        get: () => {
          listener.data(key);
          return values.get(key);
        },
        set(value: unknown) {
          listener.data(key);
          values.set(key, value);
        },
      }),
    ),
  );
  return () => {
    Object.setPrototypeOf(holder, prototype);
    release();
    Object.assign(holder, Object.fromEntries(values));
    const added = Object.keys(holder).find((key) => !keys.includes(key));
    if (added) listener.effect('leaves-data', added);
  };
}

/** A template that is given its own data does not pass the tap on the config, and can still name any global. */
function tapTemplateOptions({ config, template }: Internals, listener: StateListener): () => void {
  return spy(template, 'process', (args) => {
    const [text, options] = args as Parameters<typeof template.process>;
    if (options?.delimiters) listener.data(DELIMITERS + options.delimiters);
    if (!options?.data || options.data === config.data) return;
    for (const [name] of addedGlobals()) if (String(text).includes(name)) listener.config(name);
  });
}

/** `grunt.file.copy` asks whether its destination is a link. That is no use of what the destination holds. */
function hideLinkChecks({ file }: Internals): () => void {
  const { isLink } = file;
  return override(file, 'isLink', (...parts) => untraced(() => isLink(...parts)) && isLink(...parts));
}

/** `onRead` gets `*` for all flags. */
export function tapFlags(grunt: Internals, onRead: (name: string) => void): () => void {
  // `grunt.cli.options` holds the flags too, and can be read without `grunt.option`.
  const flags = reportingReads(grunt.cli.options, onRead, '*');
  markStandIn(flags, grunt.cli.options);
  return releaseAll([
    override(grunt.cli, 'options', flags),
    ...['flags', 'keys'].map((name) => spy(grunt.option, name, () => onRead('*'))),
    spy(grunt, 'option', (args) => args.length < 2 && onRead(String(args[0]).replace(/^no-/, ''))),
  ]);
}

export function tapGruntState(grunt: Internals, own: OwnConfig, listener: StateListener): () => void {
  const { exitCode } = process;
  const askedByUser = (): void => notify(() => isCalledByUser() && listener.effect('asks-progress'));
  return releaseAll([
    tapConfig(grunt, own, listener),
    tapTemplateOptions(grunt, listener),
    hideLinkChecks(grunt),
    tapFlags(grunt, (name) => isNeutralFlag(name) || listener.flag(name)),
    spy(grunt, 'option', (args) => args.length === 2 && listener.effect('sets-flag')),
    spy(grunt.task, '_push', () => listener.effect('queues')),
    spy(grunt.task, 'clearQueue', () => listener.effect('clears-queue')),
    spy(grunt.event, 'emit', ([name]) => {
      if (grunt.event.listeners(String(name)).length > 0) listener.effect('emits', String(name));
    }),

    () => process.exitCode !== exitCode && listener.effect('sets-status'),
    spy(grunt.task, 'requires', () => listener.effect('asks-progress')),
    spy(grunt.task, 'exists', askedByUser),
    // A gate may fail the build for what `--force` has passed over.
    ...['warncount', 'errorcount'].map((key) => spyProperty(grunt.fail, key, askedByUser)),
    ...[grunt, grunt.task].flatMap((holder) =>
      ['registerTask', 'renameTask', 'loadTasks', 'loadNpmTasks'].map((name) =>
        spy(holder, name, () => listener.effect('defines-tasks')),
      ),
    ),
    spy(grunt.template, 'addDelimiters', () => listener.effect('adds-delimiters')),
    tapData(grunt, listener),
  ]);
}
