/**
 * A Gruntfile loads some twenty plugins, of which a build after an edit runs two or three. Where an earlier build has
 * seen that a plugin's load only registers tasks, this registers stand-ins for them, and loads it when one must run.
 *
 * What is known is kept as a record with an entry for each plugin: its inputs are those of the load, and its signature
 * is the list of its tasks.
 */
import { ChangeDetector } from '../affected/plan/change-detector';
import { cacheDirOf, pluginsAddressOf, type Invocation } from '../builds/whole/address';
import type { BuildObserver } from '../builds/whole/observer';
import { entryInUse, prune, type Entry } from '../cache/record';
import { Store } from '../cache/store';
import { digest } from '../files/digest';
import { fileInput, keyOf, MISSING, type Input } from '../files/inputs';
import { packageFolder } from '../files/paths';
import { Root } from '../files/root';
import { deferredLoads } from '../grunt/deferred';
import { loadedName } from '../grunt/gruntfile';
import type { Internals, Task } from '../grunt/internals';
import { isWatchTask } from '../grunt/own-tasks';
import { bodyOf } from '../grunt/task-body';
import type { TaskContext } from '../grunt/types';
import { startupModules } from '../grunt/user-code';
import { envValue } from '../inputs/kinds';
import type { TraceEvent } from '../trace/events';
import { override, releaseAll, spy } from '../trace/hooks/override';
import { untraced } from '../trace/hooks/untraced';
import { loadedInput, packageNameOf } from '../trace/modules/code-inputs';
import { childrenOf, isGrunt, moduleClosure } from '../trace/modules/commonjs';
import { observeLoad, type TaskDefinition } from './plugin-load';

/** The signature of a plugin whose load does more. */
const EAGER = 'null';

/** Loads in the surroundings that the Gruntfile had at the time, as a task may have changed them since. */
function inSurroundings(folder: string, env: NodeJS.ProcessEnv, load: () => void): void {
  const now = process.cwd();
  const release = override(process, 'env', { ...env });
  if (now !== folder) process.chdir(folder);
  try {
    untraced(load);
  } finally {
    release();
    if (now !== folder) process.chdir(now);
  }
}

/** Registers through Grunt's own functions, so that `exists`, `renameTask` and overriding work as they always do. */
function registerStandIns(grunt: Internals, registrations: TaskDefinition[], load: () => void): void {
  const [folder, env] = untraced(() => [process.cwd(), { ...process.env }] as const);
  const standIns: [name: string, task: Task, fn: Task['fn']][] = [];
  let real: Internals['task']['_tasks'] | undefined;
  const loadNow = (): Internals['task']['_tasks'] => {
    if (real) return real;
    const release = override(grunt.task, '_tasks', (real = {}));
    try {
      inSurroundings(folder, env, load);
    } finally {
      release();
    }
    for (const [name, task, fn] of standIns) if (task.fn === fn) task.fn = real[name]?.fn ?? fn;
    return real;
  };
  for (const [method, name, info, meta] of registrations) {
    // This runs only where the Gruntfile has wrapped the task, or Grunt itself has started it.
    function body(this: TaskContext, ...args: string[]): unknown {
      const task = loadNow()[name];
      return Reflect.apply((task && bodyOf(task)) as Task['fn'], this, args);
    }
    grunt.task[method](name, ...(info === null ? [] : [info]), body);
    const task = grunt.task._tasks[name];
    if (!task || isWatchTask(task)) continue;
    task.meta = meta;
    standIns.push([name, task, task.fn]);
    deferredLoads.set(task, loadNow);
  }
}

function isLibraryCode({ subject }: Input, plugin: string): boolean {
  return /\.(?:[cm]?js|json)$/.test(subject) && packageNameOf(subject) !== plugin;
}

/** The entry of a whole build must hold after a fresh install too, so what goes into it counts by its content. */
function byContent(event: TraceEvent, isWanted: (input: Input) => boolean): TraceEvent {
  if (event.kind !== 'look' || event.input.kind !== 'times' || !isWanted(event.input)) return event;
  return { ...event, input: loadedInput(event.input.subject) };
}

/** A target has all the code that it runs as its own inputs. So the whole build needs only the rest of a plain load. */
function withoutLibraries(inputs: Input[], name: string): TraceEvent[] {
  return inputs.flatMap((input): TraceEvent | [] => {
    const { kind, value } = input;
    if (kind === 'package' && value !== MISSING) return [];
    if ((kind === 'content' || kind === 'times') && isLibraryCode(input, name)) return [];
    return kind === 'env' ? { kind: 'use', input } : { kind: 'look', input, opened: false };
  });
}

class PluginLoader {
  private readonly store: Store;
  private readonly detector: ChangeDetector;
  private readonly learned = new Map<string, Entry>();
  /** A plugin that patches Node only shows that if it is the first to. So each entry is for its place in the order. */
  private order = '';

  constructor(
    private readonly grunt: Internals,
    private readonly invocation: Invocation,
    private readonly observer: BuildObserver,
  ) {
    this.store = untraced(() => Store.open(pluginsAddressOf(invocation, cacheDirOf(invocation))));
    this.detector = new ChangeDetector({ root: new Root(invocation.base), gruntMain: invocation.gruntMain });
  }

  load(name: string, load: () => void): void {
    const key = (this.order = digest(`${this.order}\0${process.cwd()}\0${name}`));
    const known = entryInUse(this.store.record, key);
    const entry = known && untraced(() => !this.detector.changeOf(known)) ? known : undefined;
    if (entry?.signature === EAGER) return load();
    if (entry) {
      untraced(() => registerStandIns(this.grunt, JSON.parse(entry.signature) as TaskDefinition[], load));
      return this.observer.add(withoutLibraries(entry.inputs, name));
    }
    this.observer.pause();
    const { registrations, ...seen } = observeLoad(this.grunt, load);
    const events = seen.events.map((event) =>
      byContent(event, (input) => !registrations || !isLibraryCode(input, name)),
    );
    const inputs = registrations ? this.inputsOf(events) : [];
    this.learned.set(key, {
      signature: JSON.stringify(registrations ?? null),
      inputs,
      shared: [],
      outputs: [],
      isKept: true,
      prints: [],
      milliseconds: 0,
    });
    this.observer.resume();
    this.observer.add(registrations ? withoutLibraries(inputs, name) : events);
  }

  /** To be called once the Gruntfile has loaded. */
  finish(): void {
    if (this.learned.size === 0) return;
    const modules = startupModules(this.grunt);
    const userCode = modules.map((file) => fileInput('content', file));
    const shared = new Set(
      modules
        .flatMap(childrenOf)
        .filter((file) => packageFolder(file) && !isGrunt(file))
        .map(packageFolder),
    );
    for (const [key, entry] of this.learned) {
      // Both may set up that library, so their order must stay.
      const files = ((JSON.parse(entry.signature) ?? []) as TaskDefinition[]).map(([, , , meta]) =>
        loadedName(meta?.filepath ?? ''),
      );
      const sharesLibrary = [...moduleClosure(files)].some((file) => shared.has(packageFolder(file)));
      this.store.record.histories.set(key, {
        entries: [{ ...entry, ...(sharesLibrary && { signature: EAGER, inputs: [] }), shared: [userCode] }],
      });
    }
    prune(this.store.record, () => [...this.learned.keys()], 0);
  }

  /** Where the cache is, only the build can say. */
  save(cacheDir: string): void {
    if (this.learned.size === 0) return;
    const store = Store.open(pluginsAddressOf(this.invocation, cacheDir));
    store.record = this.store.record;
    store.touch();
    store.save();
  }

  private inputsOf(events: TraceEvent[]): Input[] {
    const root = new Root(this.invocation.base);
    const inputs = events.flatMap((event): Input | [] => {
      if (event.kind === 'use')
        return { kind: 'env', subject: event.input.subject, value: envValue(event.input.subject, root) };
      return event.kind === 'look' && (event.input.kind !== 'package' || event.input.value === MISSING)
        ? event.input
        : [];
    });
    return [...new Map(inputs.map((input) => [keyOf(input), input])).values()];
  }
}

/** Takes over `loadNpmTasks` while the Gruntfile loads. */
export function deferPlugins(grunt: Internals, invocation: Invocation, observer: BuildObserver): void {
  // Under the first two, Grunt prints each step of each load. The others ask for a build that takes nothing on trust.
  if (untraced(() => ['verbose', 'debug', 'all', 'affected.verify'].some((flag) => grunt.option(flag)))) return;
  const loader = new PluginLoader(grunt, invocation, observer);
  const { task } = grunt;
  const { loadNpmTasks } = task;
  const registrars = (): unknown[] =>
    [grunt, task].flatMap((holder) => ['registerTask', 'registerMultiTask'].map((name) => Reflect.get(holder, name)));
  const usual = registrars();
  let isLoading = false;
  const standIn = (name: string): void => {
    const load = (): void => loadNpmTasks.call(task, name);
    // A Gruntfile that wraps those functions expects to see each task's real body.
    if (isLoading || registrars().some((each, index) => each !== usual[index])) return load();
    isLoading = true;
    try {
      loader.load(name, load);
    } finally {
      isLoading = false;
    }
  };
  const release: () => void = releaseAll([
    ...[grunt, task].map((holder) => override(holder, 'loadNpmTasks', standIn)),
    spy(task, 'start', () => {
      release();
      isLoading = true;
      untraced(() => loader.finish());
    }),
  ]);
  process.on('exit', () =>
    untraced(() => observer.options && !grunt.option('dry-run') && loader.save(observer.options.cacheDir)),
  );
}
