/**
 * What is known about popular plugins. The twin test proves each entry that lets part of a target run, and a trace can
 * always overrule one.
 */
import fs from 'node:fs';
import { isFile } from '../../spec/deglob';
import type { Internals } from '../../grunt/internals';
import type { Recorder } from '../../spec/recorder';
import type { Unit } from '../../units/types';

export type Options = Record<string, unknown>;

export interface ToolTraits {
  /** The major version that the entry holds for; with the minor, below 1. Without it, any. */
  version?: string;
  /**
   * - `each`: each unit's result comes from its own sources and from settings.
   * - `imports`: sources also pull in other files, which are read afresh. Units run one at a time, to show whose they are.
   * - `whole`: it cannot be split, but reads its files afresh. Like the first two, it writes over what is there.
   * - `command`: it runs the user's commands, which may exist for their side effects.
   * - `cleaner`: it deletes its sources, which is as quick as finding out whether it need to.
   */
  kind: 'each' | 'imports' | 'whole' | 'command' | 'cleaner';
  /** It reads an old output only to spare writing the same again. */
  comparesOutputs?: boolean;
  /** Running it is as quick as restoring its outputs. */
  isCheap?: boolean;
  /** Why these units cannot be run apart from the others, if they cannot. */
  together?(options: Options, units: Unit[]): string | undefined;
  /** Set for the time of a run, to learn what the trace does not show. */
  tap?(grunt: Internals, recorder: Recorder, units: Unit[]): () => void;
}

function setsAnyOf(...names: string[]): (options: Options) => string | undefined {
  return (options) => {
    const valueOf = (name: string): unknown =>
      name.split('.').reduce((at: unknown, key) => (at as Options)?.[key], options);
    const name = names.find((each) => valueOf(each) && valueOf(each) !== -1);
    return name && `its option ${name} spans all its files`;
  };
}

/** The plugin clears its banner for good at the first output that has two sources. */
function losesBanner({ banner }: Options, units: Unit[]): string | undefined {
  return banner && units.some((unit) => unit.sources.length > 1)
    ? 'its banner depends on the outputs before'
    : undefined;
}

/** The plugin works on all files at once, so in place an import gets a file that it has not rewritten yet. */
function importsInPlace(_options: Options, units: Unit[]): string | undefined {
  const rewritten = units.flatMap(({ sources, output }) => sources.filter((source) => (output ?? source) === source));
  const imports = (file: string): boolean =>
    isFile(file) && /@import\b|@value\b|\bcomposes\b/.test(fs.readFileSync(file, 'latin1'));
  return rewritten.some(imports) ? 'it rewrites files in place that import others' : undefined;
}

const testFiles = (): typeof import('./test-files') => require('./test-files');

export const TRAITS: Record<string, ToolTraits> = {
  '@lodder/grunt-postcss': { version: '3', kind: 'imports', together: importsInPlace },
  'grunt-babel': { version: '8', kind: 'each' },
  'grunt-banner': { version: '0.6', kind: 'each' },
  'grunt-browserify': {
    version: '6',
    kind: 'imports',
    together: setsAnyOf('watch', 'cacheFile', 'browserifyOptions.cache'),
  },
  'grunt-contrib-coffee': { version: '2', kind: 'each' },
  'grunt-contrib-compress': { version: '2', kind: 'each', together: setsAnyOf('archive') },
  'grunt-contrib-concat': { version: '2', kind: 'each', isCheap: true },
  'grunt-contrib-copy': { version: '1', kind: 'each', isCheap: true, together: setsAnyOf('timestamp') },
  'grunt-contrib-csslint': { version: '2', kind: 'each', together: setsAnyOf('formatters') },
  'grunt-contrib-cssmin': { version: '5', kind: 'imports' },
  'grunt-contrib-handlebars': { version: '3', kind: 'each' },
  'grunt-contrib-htmlmin': { version: '3', kind: 'each' },
  'grunt-contrib-jshint': { version: '3', kind: 'each', together: setsAnyOf('reporterOutput') },
  'grunt-contrib-jst': { version: '2', kind: 'each' },
  'grunt-contrib-less': { version: '3', kind: 'imports', together: losesBanner },
  'grunt-contrib-nodeunit': {
    version: '5',
    kind: 'each',
    together: (options, units) => setsAnyOf('reporterOutput')(options) ?? testFiles().setsUpOthers(units),
  },
  'grunt-contrib-pug': { version: '3', kind: 'imports', together: setsAnyOf('cache') },
  'grunt-contrib-stylus': { version: '1', kind: 'imports' },
  'grunt-contrib-uglify': { version: '5', kind: 'each', together: setsAnyOf('nameCache', 'mangle.properties') },
  'grunt-eslint': { version: '26', kind: 'each', together: setsAnyOf('maxWarnings', 'outputFile', 'cache') },
  'grunt-jsonlint': { version: '3', kind: 'each' },
  'grunt-mocha-test': {
    version: '0.13',
    kind: 'each',
    together: (options, units) => setsAnyOf('captureFile')(options) ?? testFiles().setsUpOthers(units),
    tap: (_grunt, recorder) => testFiles().tapRootHooks(recorder),
  },
  'grunt-ng-annotate': { version: '4', kind: 'each' },
  'grunt-preprocess': { version: '5', kind: 'imports' },
  'grunt-replace': { version: '2', kind: 'each', together: setsAnyOf('pedantic') },
  'grunt-rollup': { version: '12', kind: 'imports', together: setsAnyOf('cache') },
  'grunt-rtlcss': { version: '2', kind: 'each' },
  'grunt-sass': {
    version: '4',
    kind: 'imports',
    tap: (grunt, recorder, units) =>
      (require('./sass') as typeof import('./sass')).tapEmbeddedSass(grunt, recorder, units),
  },
  'grunt-string-replace': { version: '1', kind: 'each' },
  'grunt-stylelint': { version: '0.21', kind: 'each', together: setsAnyOf('maxWarnings', 'outputFile', 'cache') },
  'grunt-svgmin': { version: '7', kind: 'each' },
  'grunt-terser': { version: '2', kind: 'each', together: setsAnyOf('nameCache', 'mangle.properties') },
  'grunt-text-replace': { version: '0.4', kind: 'each' },

  'grunt-contrib-requirejs': { version: '1', kind: 'whole' },
  'grunt-jsdoc': { version: '2', kind: 'whole' },
  'grunt-ts': { version: '5', kind: 'whole' },
  'grunt-webpack': { kind: 'whole', comparesOutputs: true },

  'grunt-contrib-clean': { kind: 'cleaner' },
  ...Object.fromEntries(
    'shell shell-spawn bg-shell exec execute run run-node run-grunt npm-command concurrent parallel hub nodemon'
      .split(' ')
      .map((name) => [`grunt-${name}`, { kind: 'command' }]),
  ),
};
