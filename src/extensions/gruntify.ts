import type { Internals } from '../grunt/internals';
import { loadTaskModule, type Mapper } from './grunt-loader';
import type { LoadOptions } from '../grunt/types';
import { failOnError, installTasks } from '../plugin';
import { asMapper, describeModule } from '../simplebuild/module-shape';
import { loadModule } from '../simplebuild/project';

interface Loader {
  /** Makes a Grunt task of each function. Takes a package name, a path, a module object or a node-task constructor. */
  loadNpmTasks(module: string | object, options?: LoadOptions): void;
  /** A loader that applies the mapper to what it loads. The first mapper of a chain is the outermost. */
  map(mapper: string | { map: (module: never) => unknown }): Loader;
}

function createLoader(grunt: Internals, outer: Mapper): Loader {
  return {
    loadNpmTasks: (module, options) => failOnError(grunt, () => loadTaskModule(grunt, module, outer, options ?? {})),
    map(source) {
      let chain = outer;
      failOnError(grunt, () => {
        const mapper = asMapper(typeof source === 'string' ? loadModule(source) : source);
        if (!mapper)
          throw new Error(`${describeModule(source)} is not a mapper: a mapper exports "map" and nothing else.`);
        chain = (module) => outer(mapper.map(module));
      });
      return createLoader(grunt, chain);
    },
  };
}

/** Registers `watch` and `affected`, and returns a loader of Simplebuild modules. */
function gruntify(grunt: { registerTask: unknown }): Loader {
  if (typeof grunt?.registerTask !== 'function')
    throw new Error('Pass Grunt to gruntify: require("grunt-simplebuild/gruntify")(grunt).');
  installTasks(grunt as Internals);
  return createLoader(grunt as Internals, (module) => module);
}

export = gruntify;
