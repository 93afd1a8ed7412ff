// The projects that the benchmark runs in.
const { Project, ROOT, gruntfile } = require('../rig/project');

const PACKAGES = [
  'grunt-contrib-watch',
  'grunt-contrib-jshint',
  'grunt-contrib-less',
  'grunt-newer',
  'jshint',
  'simplebuild-jshint',
];
const FILES_PER_FOLDER = 100;

function sourceName(index) {
  return `src/d${Math.floor(index / FILES_PER_FOLDER)}/f${index}.js`;
}

/** Plain JavaScript: `steps` functions of 8 lines each. */
function sourceText(seed, steps = 5) {
  const step = (index) =>
    `function step${index}(items) {\n  var total = ${seed};\n  for (var i = 0; i < items.length; i++) {\n    total += items[i] * ${index};\n  }\n  return total;\n}\n`;
  const indexes = Array.from({ length: steps }, (_, index) => index + 1);
  return `${indexes.map(step).join('\n')}\nmodule.exports = [${indexes.map((index) => `step${index}`).join(', ')}];\n`;
}

/** One Gruntfile serves every row. `--load` names the plugins, and `--work` what the watch runs. */
function setup(grunt) {
  for (const name of String(grunt.option('load') ?? '')
    .split(',')
    .filter(Boolean)) {
    if (name.includes('/') || name.startsWith('simplebuild-'))
      require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks(name);
    else grunt.loadNpmTasks(name);
  }
  const work = grunt.option('work');
  grunt.registerTask('mark', () => console.log('MARK'));
  grunt.initConfig({
    jshint: { all: ['src/**/*.js'] },
    JSHint: { files: 'src/**/*.js', options: {} },
    checkFiles: { files: 'src/**/*.js' },
    less: { all: { expand: true, cwd: 'styles', src: '*.less', dest: 'out', ext: '.css' } },
    watch: {
      options: { spawn: grunt.option('spawn'), atBegin: grunt.option('begin') === true },
      ...(grunt.cli.tasks[0] === 'watch:styles' && { styles: { files: 'styles/**/*.less', tasks: 'affected:less' } }),
      all: {
        files: 'src/**/*.js',
        tasks: work === 'narrowed' ? (files) => [{ task: 'JSHint', files }, 'mark'] : [work, 'mark'].filter(Boolean),
      },
    },
  });
}

function scripts(amount, steps) {
  const project = new Project({ 'Gruntfile.js': gruntfile(setup), 'package.json': '{}' }, { packages: PACKAGES });
  for (let index = 0; index < amount; index++) project.write(sourceName(index), sourceText(index, steps));
  return project;
}

function styles(entries) {
  const project = scripts(0);
  const rules = (name) =>
    Array.from(
      { length: 12 },
      (_, index) =>
        `.${name}-${index} { color: darken(@ink, ${index}%); .box(${index}px); a { top: (${index}px * 2); } }`,
    ).join('\n');
  project.write('styles/parts/base.less', '@ink: #336699;\n.box(@size) { margin: @size; padding: (@size / 2); }');
  for (let index = 0; index < 20; index++) project.write(`styles/parts/p${index}.less`, rules(`p${index}`));
  for (let index = 0; index < entries; index++) {
    project.write(
      `styles/e${index}.less`,
      `@import "parts/base";\n@import "parts/p${index % 20}";\n@import "parts/p${(index * 7 + 3) % 20}";\n${rules(`e${index}`)}`,
    );
  }
  return project;
}

const UNUSED_PLUGINS =
  `babel banner browserify contrib-coffee contrib-compress contrib-csslint contrib-cssmin contrib-handlebars
contrib-htmlmin contrib-jshint contrib-jst contrib-less contrib-pug contrib-stylus eslint exec ng-annotate preprocess replace
text-replace`.split(/\s+/);

/** A build of `clean`, `copy`, `uglify` with one output for each source, and `concat`. */
function pipeline(amount, withUnused) {
  const plugins = [
    ...['clean', 'copy', 'uglify', 'concat'].map((name) => `contrib-${name}`),
    ...(withUnused ? UNUSED_PLUGINS : []),
  ].map((name) => `grunt-${name}`);
  const setup = (grunt, { plugins }) => {
    plugins.forEach((name) => grunt.loadNpmTasks(name));
    grunt.initConfig({
      clean: { all: 'out' },
      copy: { all: { expand: true, cwd: 'src', src: '**/*.js', dest: 'out/js' } },
      uglify: { all: { expand: true, cwd: 'out/js', src: '**/*.js', dest: 'out/min' } },
      concat: { all: { src: 'out/min/**/*.js', dest: 'out/all.js' } },
    });
    grunt.registerTask('default', ['clean', 'copy', 'uglify', 'concat']);
  };
  const p = new Project(
    { 'Gruntfile.js': gruntfile(setup, { plugins }), 'package.json': '{}' },
    { packages: plugins, from: `${ROOT}/test/twin` },
  );
  for (let index = 0; index < amount; index++) p.write(sourceName(index), sourceText(index, 2));
  return p;
}

module.exports = {
  pipeline,
  scripts,
  sourceName,
  sourceText,
  styles,
};
