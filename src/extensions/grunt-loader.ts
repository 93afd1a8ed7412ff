/** Turns modules into Grunt tasks, and settles who gets a name. */
import type { Internals } from '../grunt/internals';
import { printVerbose } from '../grunt/print';
import { registerFunction, registrationOf, type Registration } from '../grunt/simplebuild-task';
import type { LoadOptions } from '../grunt/types';
import { isRecord, type TaskFunction } from '../simplebuild/contract';
import { asMapper, describeModule, taskFunctionsOf, unwrap } from '../simplebuild/module-shape';
import { loadModule, manifestAbove, resolveModule } from '../simplebuild/project';
import { didYouMean } from '../text/suggest';
import { showValue } from '../text/words';
import { fromNodeTask, isNodeTask } from './node-task-host';

export type Mapper = (module: unknown) => unknown;

function packageNameOf(file: string | undefined): string | undefined {
  const name = file && manifestAbove(file)?.name;
  return typeof name === 'string' ? name : undefined;
}

/** A task module with one function, where `module` is a node-task constructor. */
function adaptNodeTask(grunt: Internals, module: unknown, file: string | undefined, { names }: LoadOptions): unknown {
  const Constructor = unwrap(module);
  if (!isNodeTask(Constructor)) return module;
  const run = fromNodeTask(Constructor, (event, values) =>
    printVerbose(grunt, `${name} ${event}: ${values.map(showValue).join(' ')}`),
  );
  const home = file ?? Object.values(require.cache).find((loaded) => loaded?.exports === module)?.filename;
  const name: string | undefined = run.title ?? packageNameOf(home) ?? names?.run;
  if (!name)
    throw new Error('The node-task has no name and comes from no package. Give it one with { names: { run: "..." } }.');
  return { run: Object.assign(run, { title: name }) };
}

function clash(name: string, first: string, second: string): Error {
  return new Error(
    `Both ${first} and ${second} want the task name "${name}". Load one with "names", as in ` +
      'require("grunt-simplebuild/gruntify")(grunt).loadNpmTasks(module, { names: { exportName: "other" } }).',
  );
}

function claim(grunt: Internals, name: string, wanted: Registration): void {
  const task = Object.hasOwn(grunt.task._tasks, name) ? grunt.task._tasks[name] : undefined;
  const holder = task && registrationOf(task);
  const rival = holder && holder.identity !== wanted.identity ? holder : undefined;
  if (wanted.discovered && rival?.discovered) {
    // The project may never run it, so it is the task that fails and not the loading.
    const run: TaskFunction = (_options, _succeed, fail) => fail(clash(name, rival.origin, wanted.origin).message);
    return registerFunction(grunt, name, { ...wanted, run });
  }
  if (wanted.discovered && task)
    return printVerbose(grunt, `${wanted.origin} does not get the task name "${name}", which is in use.`);
  if (rival && !rival.discovered) throw clash(name, rival.origin, wanted.origin);
  registerFunction(grunt, name, wanted);
}

export function loadTaskModule(
  grunt: Internals,
  source: unknown,
  map: Mapper,
  options: LoadOptions,
  discovered = false,
): void {
  const file = typeof source === 'string' ? resolveModule(source) : undefined;
  const loaded = typeof source === 'string' ? loadModule(source) : source;
  const module = adaptNodeTask(grunt, loaded, file, options);
  const subject = describeModule(source);
  if (asMapper(module))
    throw new Error(`${subject} is a mapper, not a task module. Apply it with .map(mapper).loadNpmTasks(module).`);

  const originals = new Map(taskFunctionsOf(module, subject));
  const { names = {} } = options;
  if (!isRecord(names))
    throw new Error(`"names" must be an object of task names by export name, but it was ${showValue(names)}.`);
  for (const [key, name] of Object.entries(names)) {
    if (!originals.has(key))
      throw new Error(
        `${subject} exports no "${key}" to name.${didYouMean(key, originals.keys()) || ` It exports ${[...originals.keys()].join(', ')}.`}`,
      );
    if (typeof name !== 'string' || name === '')
      throw new Error(`names.${key} must be a task name, but it was ${showValue(name)}.`);
  }

  const mapped = map(module);
  for (const [key, run] of taskFunctionsOf(mapped, subject)) {
    const origin = `${typeof source === 'string' ? `"${source}"` : 'a module object'} (${key})`;
    const name = Object.hasOwn(names, key) ? (names[key] as string) : (run.title ?? key);
    // A mapper may be the user's own code, so a mapped function counts as defined by the Gruntfile.
    claim(grunt, name, {
      run,
      origin,
      discovered,
      file: mapped === module ? file : undefined,
      identity: module === loaded ? originals.get(key) : loaded,
    });
  }
}
