// Popular plugins, each set up as its README shows. A config is copied into a Gruntfile as text.
//
// `source(n, include)` gives a file's text, `broken` one that fails the task. In a config, `each(ext)` stands for a
// target from src/ to out/ and one that rewrites place/, and `knob` for a setting that the story turns.
// With `neverSettles`, each run in place changes the file again. With `isCold`, a watch cannot keep its process.

const lines = (...parts) => `${parts.filter(Boolean).join('\n')}\n`;
const styles = (ext, use) => ({
  ext,
  source: (n, name) => lines(name && use(name), `.n${n} { float: left; user-select: none; top: ${n}px; }`),
  broken: '.a { top: (; ',
});
const CSS = styles('css', (name) => `@import "${name}.css";`);
const JS = { ext: 'js', source: (n) => `var value = ${n}; // OLD @@word\n`, broken: 'var = ;' };
const TEXT = { ext: 'txt', source: (n) => `text ${n} OLD @@word\n` };
const HTML = { ext: 'html', source: (n) => `<p>  text ${n} <!-- note --> </p>\n` };

const PLUGINS = {
  'grunt-contrib-less': {
    task: 'less',
    ...styles('less', (name) => `@import "${name}";`),
    imports: true,
    config: ({ each, knob }) => ({ options: { compress: knob, sourceMap: true }, ...each('.css') }),
  },
  'grunt-sass': {
    task: 'sass',
    packages: ['sass'],
    ...styles('scss', (name) => `@use "${name}";`),
    imports: true,
    config: ({ each, knob }) => ({
      options: { implementation: require('sass'), style: knob ? 'compressed' : 'expanded' },
      ...each('.css'),
    }),
  },
  'grunt-sass with sass-embedded': {
    task: 'sass',
    packages: ['sass-embedded'],
    isCold: true,
    ...styles('scss', (name) => `@use "${name}";`),
    imports: true,
    config: ({ each, knob }) => ({
      options: { implementation: require('sass-embedded'), sourceMap: knob },
      ...each('.css'),
    }),
  },
  'grunt-contrib-stylus': {
    task: 'stylus',
    ...styles('styl', (name) => `@import "${name}"`),
    imports: true,
    config: ({ each, knob }) => ({ options: { compress: knob }, ...each('.css') }),
  },
  'grunt-contrib-pug': {
    task: 'pug',
    ext: 'pug',
    source: (n, name) => lines(name && `include ${name}.pug`, `div\n  p ${n}`),
    broken: 'p(',
    imports: true,
    config: ({ each, knob }) => ({ options: { pretty: knob }, ...each('.html') }),
  },
  'grunt-contrib-cssmin': {
    task: 'cssmin',
    ...CSS,
    broken: '@import "nowhere.css";',
    imports: true,
    config: ({ each, knob }) => ({ options: { sourceMap: knob }, ...each() }),
  },
  '@lodder/grunt-postcss': {
    task: 'postcss',
    packages: ['autoprefixer', 'postcss-import'],
    ...CSS,
    imports: true,
    setting: (knob) => ({ '.browserslistrc': knob ? 'ie 10' : 'safari 9' }),
    // Browserslist keeps its config for the life of the process, under the plain task too.
    spawn: true,
    config: ({ each }) => ({
      options: { map: true, processors: [require('postcss-import')(), require('autoprefixer')()] },
      ...each(),
    }),
  },
  'grunt-browserify': {
    task: 'browserify',
    ...JS,
    source: (n, name) => lines(name && `require("./${name}");`, `exports.n = ${n};`),
    imports: true,
    config: ({ each, knob }) => ({ options: { banner: knob ? '/* b */' : '' }, folder: each().folder }),
  },
  'grunt-rollup': {
    task: 'rollup',
    ...JS,
    source: (n, name) => lines(name && `import "./${name}.js";`, `console.log(${n});`),
    imports: true,
    config: ({ each, knob }) => ({ options: { format: 'cjs', sourcemap: knob }, ...each() }),
  },
  'grunt-preprocess': {
    task: 'preprocess',
    ext: 'html',
    source: (n, name) => lines(name && `<!-- @include ${name}.html -->`, `<p>${n} <!-- @echo WORD --></p>`),
    imports: true,
    config: ({ each, knob }) => ({ options: { context: { WORD: `${knob}` } }, ...each() }),
  },
  'grunt-contrib-concat': {
    task: 'concat',
    neverSettles: true,
    ...TEXT,
    isNotKept: true,
    config: ({ each, knob }) => ({ options: { banner: `${knob}` }, ...each() }),
  },
  'grunt-contrib-copy': {
    task: 'copy',
    isNotKept: true,
    ...TEXT,
    config: ({ each, knob }) => ({
      options: knob ? { process: (text) => text.toUpperCase() } : { mode: true },
      ...each(),
    }),
  },
  'grunt-contrib-uglify': {
    task: 'uglify',
    ...JS,
    config: ({ each, knob }) => ({ options: { sourceMap: knob }, ...each() }),
  },
  'grunt-terser': { task: 'terser', ...JS, config: ({ each, knob }) => ({ options: { toplevel: knob }, ...each() }) },
  'grunt-babel': {
    task: 'babel',
    packages: ['@babel/preset-env'],
    ...JS,
    source: (n) => `const f = () => ${n};\n`,
    setting: (knob) => ({ '.babelrc': JSON.stringify({ presets: knob ? ['@babel/preset-env'] : [] }) }),
    config: ({ each }) => ({ options: { sourceMap: true }, ...each() }),
  },
  'grunt-contrib-coffee': {
    task: 'coffee',
    ext: 'coffee',
    source: (n) => `a = ${n}\n`,
    broken: 'a = (',
    config: ({ each, knob }) => ({ options: { sourceMap: true, bare: knob }, ...each('.js') }),
  },
  'grunt-ng-annotate': {
    task: 'ngAnnotate',
    ...JS,
    source: (n) => `angular.module("m").controller("c${n}", function ($scope) {});\n`,
    config: ({ each, knob }) => ({ options: { singleQuotes: knob }, ...each() }),
  },
  'grunt-contrib-htmlmin': {
    task: 'htmlmin',
    ...HTML,
    broken: '<p <<',
    config: ({ each, knob }) => ({ options: { collapseWhitespace: true, removeComments: knob }, ...each() }),
  },
  'grunt-contrib-handlebars': {
    task: 'handlebars',
    ext: 'hbs',
    source: (n) => `<p>{{a}} ${n}</p>`,
    broken: '{{#if',
    config: ({ each, knob }) => ({ options: { amd: knob }, ...each('.js') }),
  },
  'grunt-contrib-jst': {
    task: 'jst',
    ...HTML,
    config: ({ each, knob }) => ({ options: { amd: knob }, ...each('.js') }),
  },
  'grunt-svgmin': {
    task: 'svgmin',
    ext: 'svg',
    source: (n) => `<svg xmlns="http://www.w3.org/2000/svg"> <!-- c --> <rect width="${n}.0000" height="1"/></svg>`,
    broken: '<svg <',
    config: ({ each, knob }) => ({ options: { js2svg: { pretty: knob } }, ...each() }),
  },
  'grunt-contrib-imagemin': {
    task: 'imagemin',
    ext: 'svg',
    source: (n) => `<svg xmlns="http://www.w3.org/2000/svg"> <!-- c --> <rect width="${n}.0000" height="1"/></svg>`,
    config: ({ each, knob }) => ({ options: { svgoPlugins: [{ removeComments: knob }] }, ...each() }),
  },
  'grunt-rtlcss': {
    task: 'rtlcss',
    neverSettles: true,
    ...CSS,
    config: ({ each, knob }) => ({ options: { opts: { clean: knob } }, ...each() }),
  },
  'grunt-replace': {
    task: 'replace',
    ...TEXT,
    config: ({ each, knob }) => ({ options: { patterns: [{ match: 'word', replacement: `${knob}` }] }, ...each() }),
  },
  'grunt-text-replace': {
    task: 'replace',
    ...TEXT,
    narrows: 'place',
    config: ({ knob }) => ({
      folder: { src: 'src/*.txt', dest: 'out/', replacements: [{ from: 'OLD', to: `${knob}` }] },
      place: { src: 'place/*.txt', overwrite: true, replacements: [{ from: 'OLD', to: `${knob}` }] },
    }),
  },
  'grunt-string-replace': {
    task: 'string-replace',
    neverSettles: true,
    ...TEXT,
    config: ({ each, knob }) => ({
      options: { replacements: [{ pattern: /OLD/, replacement: `OLD ${knob}` }] },
      ...each(),
    }),
  },
  'grunt-banner': {
    task: 'usebanner',
    ...JS,
    broken: undefined,
    narrows: 'place',
    config: ({ knob }) => ({
      place: { options: { banner: `/* ${knob} */`, replace: /^\/\* \w+ \*\/\n/ }, files: { src: 'place/*.js' } },
    }),
  },
  'grunt-contrib-compress': {
    task: 'compress',
    ...TEXT,
    config: ({ each, knob }) => ({ options: { mode: 'gzip', level: knob ? 9 : 1 }, ...each('.gz') }),
  },

  'grunt-contrib-jshint': {
    task: 'jshint',
    ...JS,
    setting: (knob) => ({ '.jshintrc': JSON.stringify({ eqeqeq: knob }) }),
    config: () => ({ options: { jshintrc: true }, folder: ['src/*.js'] }),
  },
  'grunt-eslint': {
    task: 'eslint',
    ...JS,
    source: (n) => `var value = ${n}\n`,
    setting: (knob) => ({
      'eslint.config.js': `module.exports = [{ rules: { semi: [1, '${knob ? 'never' : 'always'}'] } }];`,
    }),
    config: () => ({ folder: ['src/*.js'], place: { options: { fix: true }, src: 'place/*.js' } }),
  },
  'grunt-stylelint': {
    task: 'stylelint',
    ...CSS,
    setting: (knob) => ({
      '.stylelintrc': JSON.stringify({ rules: { 'block-no-empty': true, 'color-no-hex': knob || null } }),
    }),
    config: () => ({ folder: ['src/*.css'], place: { options: { fix: true }, src: 'place/*.css' } }),
  },
  'grunt-contrib-csslint': {
    task: 'csslint',
    ...CSS,
    source: (n) => `.n${n} { top: ${n}px; }\n`,
    config: ({ knob }) => ({ options: { floats: knob }, folder: { src: 'src/*.css' } }),
  },
  'grunt-jsonlint': {
    task: 'jsonlint',
    ext: 'json',
    source: (n) => `{"n":${n}}`,
    broken: '{',
    config: ({ knob }) => ({
      folder: { src: 'src/*.json' },
      place: { src: 'place/*.json', options: { format: true, indent: knob ? 4 : 2 } },
    }),
  },
  'grunt-mocha-test': {
    task: 'mochaTest',
    isCold: true,
    ...JS,
    source: (n) => `describe("s", function () { before(function () {}); it("t${n}", function () {}); });\n`,
    broken: 'it("fails", function () { throw new Error("no"); });',
    // These load a test file once for the life of the process, under the plain task too.
    spawn: true,
    config: ({ knob }) => ({ options: { reporter: knob ? 'dot' : 'spec' }, folder: { src: 'src/*.js' } }),
  },
  'grunt-contrib-nodeunit': {
    task: 'nodeunit',
    isCold: true,
    ...JS,
    source: (n) => `exports.t${n} = function (test) { test.ok(true); test.done(); };\n`,
    broken: 'exports.t = function (test) { test.ok(false); test.done(); };',
    spawn: true,
    config: ({ knob }) => ({ options: { reporter: knob ? 'minimal' : 'grunt' }, folder: ['src/*.js'] }),
  },

  'grunt-sync': {
    task: 'sync',
    isNotKept: true,
    ...TEXT,
    config: ({ each, knob }) => ({
      folder: { files: [each().folder], updateAndDelete: true, compareUsing: 'md5', verbose: knob },
    }),
  },
  'grunt-angular-templates': {
    task: 'ngtemplates',
    ...HTML,
    config: ({ knob }) => ({ folder: { src: 'src/*.html', dest: 'out/all.js', options: { standalone: knob } } }),
  },
  'grunt-ts': {
    isCold: true,
    task: 'ts',
    ext: 'ts',
    source: (n) => `export var value: number = ${n};\n`,
    broken: 'var = ;',
    config: ({ knob }) => ({
      folder: { src: 'src/*.ts', outDir: 'out', options: { fast: 'never', module: 'commonjs', sourceMap: knob } },
    }),
  },
  'grunt-jsdoc': {
    task: 'jsdoc',
    ...JS,
    source: (n) => `/** Gives ${n}. */\nfunction f${n}() {}\n`,
    config: ({ knob }) => ({
      folder: { src: 'src/*.js', options: { destination: 'out', configure: 'jsdoc.json', private: knob } },
    }),
    setting: () => ({ 'jsdoc.json': '{ "templates": { "default": { "includeDate": false } } }' }),
  },
  'grunt-webpack': {
    task: 'webpack',
    packages: ['webpack'],
    ...JS,
    source: (n, name) => lines(name && `require("./${name}");`, `console.log(${n});`),
    imports: true,
    config: ({ knob }) => ({
      folder: {
        mode: knob ? 'production' : 'none',
        entry: { a: './src/a.js', b: './src/b.js' },
        output: { path: `${__dirname}/out` },
      },
    }),
  },
  'grunt-contrib-requirejs': {
    task: 'requirejs',
    // It ends the process when it fails.
    spawn: true,
    ...JS,
    source: (n, name) => `define([${name ? `"${name}"` : ''}], function () { return ${n}; });\n`,
    imports: true,
    config: ({ knob }) => ({
      folder: { options: { baseUrl: 'src', name: 'a', out: 'out/a.js', optimize: knob ? 'uglify' : 'none' } },
    }),
  },
};

function gruntfileFor(name, { task, ext, config }) {
  return `module.exports = (grunt) => {
    console.log('LOADED');
    grunt.loadNpmTasks('${name}');
    const from = (cwd, dest, ext) => ({ expand: true, cwd, src: '[a-z].${ext}', dest, ...(ext && { ext }) });
    const each = (ext) => ({ folder: from('src', 'out', ext), place: from('place', 'place', ext) });
    grunt.initConfig({ '${task}': (${config})({ each, knob: grunt.file.readJSON('knobs.json') }) });
  };`;
}

module.exports = { PLUGINS, gruntfileFor };
