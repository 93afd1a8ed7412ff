/**
 * Loaded with `--require` into a real `grunt` command. It holds the command just before the Gruntfile is read,
 * loads plugins' modules meanwhile, and lets it go on when the watch sends the tasks.
 */
import path from 'node:path';
import { PARENT_VARIABLE } from '../../builds/child-report';
import type { Internals } from '../../grunt/internals';
import { tapRequires } from '../../trace/modules/commonjs';
import { Preloader } from './load-ahead';
import { prepareRun } from './orders';
import { killTreesNow, RUN_MARK } from './process-tree';
import type { Answer, Order, ToRunner } from './protocol';
import { hasWatch, send, vanish } from './watch-link';

/** Loads the modules one a turn, so that an order need not wait for them all. The function that it gives stops that. */
function loadAhead(preloader: Preloader, modules: string[], onUnfit: (module: string) => void): () => void {
  const left = [...modules];
  const loadNext = (): void => {
    const module = left.shift();
    if (module === undefined) return;
    if (preloader.load(module)) setImmediate(loadNext);
    else onUnfit(module);
  };
  setImmediate(loadNext);
  return () => left.splice(0);
}

/** Plugins may read the working folder as they load, so that must be the one which Grunt will change to. */
function enterProject({ gruntfile, base }: Record<string, unknown>): void {
  if (typeof gruntfile === 'string') process.chdir(typeof base === 'string' ? base : path.dirname(gruntfile));
}

/** Takes the place of `grunt.tasks`, which reads the Gruntfile, and calls that once an order has come. */
function hold(grunt: Internals): void {
  const { tasks: runTasks } = grunt;
  grunt.tasks = (parsedTasks, options) => {
    grunt.tasks = runTasks;
    let preloader: Preloader | undefined;
    let stopLoading = (): void => {};
    const onUnfit = (module: string): void => {
      process.off('message', onMessage);
      void send({ kind: 'unfit', module }).then(vanish);
    };
    const onOrder = (order: Order): void => {
      stopLoading();
      process.off('message', onMessage);
      if (preloader && !preloader.isCurrent()) return vanish();
      const tasks = prepareRun(grunt, order);
      preloader?.guardAgainstChangedSurroundings();
      runTasks(tasks ?? parsedTasks, options);
    };
    const onMessage = (message: Exclude<ToRunner, Answer>): void => {
      if (message.kind === 'run') return onOrder(message);
      enterProject(options);
      preloader = new Preloader();
      stopLoading = loadAhead(preloader, message.modules, onUnfit);
    };
    process.on('message', onMessage);
  };
}

function attach(): void {
  const mark = process.env[RUN_MARK];
  // Or whatever a task forks would be held too.
  process.execArgv.splice(process.execArgv.indexOf(__filename) - 1, 2);
  // To plugins, this is a plain `grunt` from the start: nodemon looks for a parent as it loads.
  for (const key of ['send', 'connected']) Reflect.deleteProperty(process, key);
  Reflect.deleteProperty(process.env, PARENT_VARIABLE);
  // Node calls this when the watch is gone.
  process.disconnect = () => {
    killTreesNow({ roots: [process.pid], mark });
    vanish();
  };
  void send({ kind: 'started' });
  const release = tapRequires((_requirement, load) => {
    const exports = load() as object | undefined;
    // Reading a missing key of a module that is still loading makes Node warn.
    if (exports && ['tasks', 'task', 'cli'].every((key) => Object.hasOwn(exports, key))) {
      release();
      hold(exports as Internals);
    }
    return exports;
  });
}

if (hasWatch) attach();
