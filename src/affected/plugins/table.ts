/**
 * What is known about popular plugins. The twin test proves each entry that lets part of a target run, and a trace can
 * always overrule one.
 */
import fs from 'node:fs';
import path from 'node:path';
import { findPackage, packageSubject } from '../../files/inputs';
import type { Internals } from '../../grunt/internals';
import { isFile } from '../../simplebuild/deglob';
import { because, type Reason } from '../../text/reasons';
import type { Recorder } from '../../trace/recorder';
import type { Target, Unit } from '../../units/types';

export type TaskOptions = Record<string, unknown>;

export interface Plugin {
  /** The release lines that the row holds for, as in `0.7-0.11 1-5`. Without it, any. */
  lines?: string;
  /**
   * - `each`: each unit's result comes from its own sources and from settings.
   * - `imports`: sources also pull in other files, which are read afresh. Units run one at a time, to show whose they are.
   * - `whole`: it cannot be split, but reads its files afresh. Like the first two, it writes over what is there.
   * - `command`: it runs the user's commands, which may exist for their side effects.
   * - `list`: it runs a list of Grunt tasks, each in a process of its own.
   * - `cleaner`: it deletes its sources, which is as quick as finding out whether it need to.
   */
  kind: 'each' | 'imports' | 'whole' | 'command' | 'list' | 'cleaner';
  /** For a row without `lines`: those that the twin test covers. */
  tested?: string;
  /** The packages that the twin test has it host, with their release lines. `inputs/proven.ts` says what that allows. */
  hosts?: Record<string, string>;
  /** Options by which it is told the name of a package to host. */
  hostsBy?: string[];
  /** It reads an old output only to spare writing the same again. */
  comparesOutputs?: boolean;
  /** It opens a browser on the server, which a watch need do only once. */
  startsOnce?: boolean;
  /** The programs that it starts, which read only what they are handed. Their own files are inputs. */
  programs?: string[];
  /** It begins all its files before it ends any. */
  worksAtOnce?: boolean;
  /** Running it is as quick as restoring its outputs. */
  isCheap?: boolean;
  /** Its sources are tests, which it loads as modules. What they do in memory is no part of the build. */
  runsTests?: boolean;
  /** Why these units cannot be run apart from the others, if they cannot. `all` searches for the target's units. */
  together?(options: TaskOptions, units: Unit[], all: () => Unit[]): Reason | undefined;
  /** For a linter that takes a folder as a source: whether it lints this file below one. Undefined where only it knows. */
  lintsInFolder?(file: string, options: TaskOptions): boolean | undefined;
  /** Set for the time of a run, to learn what the trace does not show. */
  tap?(grunt: Internals, recorder: Recorder, units: Unit[], target: Target): () => void;
}

function setsAnyOf(...names: string[]): (options: TaskOptions) => Reason | undefined {
  return (options) => {
    const valueOf = (name: string): unknown =>
      name.split('.').reduce((at: unknown, key) => (at as TaskOptions)?.[key], options);
    const name = names.find((each) => valueOf(each) && valueOf(each) !== -1);
    return name ? because('spanning-option', name) : undefined;
  };
}

/** The plugin clears its banner for good at the first output that has two sources. */
function losesBanner({ banner }: TaskOptions, _units: Unit[], all: () => Unit[]): Reason | undefined {
  return banner && all().some((unit) => unit.sources.length > 1) ? because('banner') : undefined;
}

/** The plugin works on all files at once, so in place an import gets a file that it has not rewritten yet. */
function importsInPlace(_options: TaskOptions, units: Unit[]): Reason | undefined {
  const rewritten = units.flatMap(({ sources, output }) => sources.filter((source) => (output ?? source) === source));
  const imports = (file: string): boolean =>
    isFile(file) && /@import\b|@value\b|\bcomposes\b/.test(fs.readFileSync(file, 'latin1'));
  return rewritten.some(imports) ? because('imports-in-place') : undefined;
}

/** Version 2 never gets to the files that come after a partial. */
function stopsAtPartial(_options: TaskOptions, units: Unit[]): Reason | undefined {
  return units.some(({ sources: [first = '_'] }) => path.basename(first).startsWith('_'))
    ? because('partial')
    : undefined;
}

function jshintLints(file: string, { extensions }: TaskOptions): boolean | undefined {
  if (file.endsWith('.js')) return true;
  return extensions ? undefined : false;
}

/** Its config decides about any other ending. It can parse Markdown only through a plugin. */
function eslintLints(file: string): boolean | undefined {
  if (file.endsWith('.js')) return true;
  const plugins = ['@eslint/markdown', 'eslint-plugin-markdown', 'eslint-plugin-md', 'eslint-plugin-mdx'];
  const isInstalled = (name: string): boolean => findPackage(packageSubject(process.cwd(), name)) !== undefined;
  return file.endsWith('.md') && !plugins.some(isInstalled) ? false : undefined;
}

const sharesNames = setsAnyOf('nameCache', 'mangle.properties', 'mangleProperties');

const testFiles = (): typeof import('./test-files') => require('./test-files');

const POSTCSS: Plugin = {
  kind: 'imports',
  hosts: { autoprefixer: '6 9-10', cssnano: '3 7', 'postcss-import': '16' },
  worksAtOnce: true,
  together: importsInPlace,
};

export const PLUGINS: Readonly<Record<string, Plugin>> = {
  '@lodder/grunt-postcss': { lines: '1-3', ...POSTCSS },
  'grunt-autoprefixer': { lines: '2-3', kind: 'each' },
  'grunt-babel': {
    lines: '4-8',
    kind: 'each',
    hosts: {
      '@babel/preset-env': '7',
      '@babel/preset-react': '7',
      '@babel/preset-typescript': '7',
      'babel-preset-es2015': '6',
    },
  },
  'grunt-banner': { lines: '0.3-0.6', kind: 'each' },
  'grunt-browserify': {
    lines: '3-6',
    kind: 'imports',
    hostsBy: ['transform', 'plugin', 'configure', 'browserifyOptions'],
    together: setsAnyOf('watch', 'cacheFile', 'browserifyOptions.cache'),
  },
  'grunt-contrib-coffee': { lines: '0.12-0.13 1-2', kind: 'each' },
  'grunt-contrib-compress': { lines: '0.13-0.14 1-2', kind: 'each', together: setsAnyOf('archive') },
  'grunt-contrib-concat': { lines: '0.5 1-2', kind: 'each', isCheap: true },
  'grunt-contrib-copy': { lines: '0.7-0.8 1', kind: 'each', isCheap: true, together: setsAnyOf('timestamp') },
  'grunt-contrib-csslint': { lines: '0.4-0.5 1-2', kind: 'each', together: setsAnyOf('formatters') },
  'grunt-contrib-cssmin': { lines: '0.12-0.14 1-5', kind: 'imports' },
  'grunt-contrib-handlebars': { lines: '0.9-0.11 1-3', kind: 'each' },
  'grunt-contrib-htmlmin': { lines: '0.4-0.6 1-3', kind: 'each' },
  'grunt-contrib-imagemin': {
    lines: '2-4',
    kind: 'each',
    programs: ['gifsicle', 'jpegtran', 'optipng'],
    together: setsAnyOf('use'),
  },
  'grunt-contrib-jshint': {
    lines: '0.11-0.12 1-3',
    kind: 'each',
    together: setsAnyOf('reporterOutput'),
    lintsInFolder: jshintLints,
  },
  'grunt-contrib-jst': { lines: '0.6 1-2', kind: 'each' },
  'grunt-contrib-less': { lines: '0.12 1-3', kind: 'imports', together: losesBanner },
  'grunt-contrib-nodeunit': {
    lines: '0.4 1-5',
    kind: 'each',
    runsTests: true,
    together: (options, _units, all) => setsAnyOf('reporterOutput')(options) ?? testFiles().setsUpOthers(all()),
  },
  'grunt-contrib-pug': { lines: '1-3', kind: 'imports', together: setsAnyOf('cache') },
  'grunt-contrib-stylus': { lines: '0.20-0.22 1', kind: 'imports' },
  'grunt-contrib-uglify': { lines: '0.7-0.11 1-5', kind: 'each', together: sharesNames },
  'grunt-contrib-uglify-es': { lines: '3', kind: 'each', together: sharesNames },
  'grunt-dart-sass': { lines: '1-2', kind: 'imports', together: stopsAtPartial },
  'grunt-eslint': {
    lines: '4-27',
    kind: 'each',
    together: setsAnyOf('maxWarnings', 'outputFile', 'cache'),
    lintsInFolder: eslintLints,
  },
  'grunt-jsonlint': { lines: '1-3', kind: 'each' },
  'grunt-mocha-test': {
    lines: '0.12-0.13',
    kind: 'each',
    runsTests: true,
    together: (options, _units, all) => setsAnyOf('captureFile')(options) ?? testFiles().setsUpOthers(all()),
    tap: (_grunt, recorder) => testFiles().tapRootHooks(recorder),
  },
  'grunt-ng-annotate': { lines: '0.9-0.10 1-4', kind: 'each' },
  'grunt-postcss': { lines: '0.3-0.9', ...POSTCSS },
  'grunt-preprocess': { lines: '4-5', kind: 'imports' },
  'grunt-replace': { lines: '0.9-0.11 1-2', kind: 'each', together: setsAnyOf('pedantic') },
  'grunt-rollup': { lines: '2-6 8-12', kind: 'imports', together: setsAnyOf('cache') },
  'grunt-rtlcss': { lines: '1-2', kind: 'each' },
  'grunt-sass': {
    lines: '3-4',
    kind: 'imports',
    hosts: { sass: '1-2', 'sass-embedded': '2' },
    tap: (...args) => (require('./sass') as typeof import('./sass')).tapEmbeddedSass(...args),
  },
  'grunt-string-replace': { lines: '1', kind: 'each' },
  'grunt-stylelint': {
    lines: '0.2-0.4 0.6-0.21',
    kind: 'each',
    together: setsAnyOf('maxWarnings', 'outputFile', 'cache'),
  },
  'grunt-svgmin': { lines: '2-7', kind: 'each' },
  'grunt-terser': { lines: '0.1 1-2', kind: 'each', together: sharesNames },
  'grunt-text-replace': { lines: '0.4', kind: 'each' },

  'grunt-contrib-requirejs': { lines: '1', kind: 'whole' },
  'grunt-jsdoc': { lines: '2', kind: 'whole' },
  'grunt-ts': { lines: '5', kind: 'whole' },
  'grunt-webpack': { tested: '7', kind: 'whole', comparesOutputs: true },

  'grunt-open': { kind: 'command', startsOnce: true },
  'grunt-concurrent': { kind: 'list' },
  'grunt-contrib-clean': { kind: 'cleaner' },
  ...Object.fromEntries(
    'shell shell-spawn bg-shell exec execute run run-node run-grunt npm-command parallel hub nodemon'
      .split(' ')
      .map((name) => [`grunt-${name}`, { kind: 'command' }]),
  ),
};
