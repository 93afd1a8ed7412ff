// `{ task, files }` ends as the plain command does. Each story builds plainly, makes an edit, and names the edited files.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');
const { gruntfileWith } = require('../rig/stories');

const PLUGINS = [
  ...['clean', 'coffee', 'compress', 'concat', 'copy', 'jshint', 'less', 'nodeunit', 'uglify'].map(
    (name) => `grunt-contrib-${name}`,
  ),
  ...['angular-templates', 'babel', 'eslint', 'filerev', 'mocha-test', 'sass', 'shell', 'sync', 'usemin'].map(
    (name) => `grunt-${name}`,
  ),
];
const pluginsIn = (names) => PLUGINS.filter((plugin) => names.split(' ').some((name) => plugin.endsWith(`-${name}`)));
const TEXTS = { 'src/a.txt': 'a', 'src/b.txt': 'b' };
const each = (src, dest, more = '') => `{ expand: true, cwd: 'src', src: '${src}', dest: '${dest}', ${more} }`;
const ESLINT = { 'eslint.config.js': "module.exports = [{ rules: { 'no-debugger': 1 } }];" };
const loading = (tool) => `require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/${tool}');`;
const passing = (name) => `it('${name}', () => {});`;

/** `config` has the task `build`, or `alias` lists its steps. In `edit`, null deletes. `says` is in the narrowed run's output. */
const STORIES = {
  'a plugin that deletes what it is not given': {
    plugins: 'sync',
    config: `sync: { all: { files: [${each('**/*', 'out')}], updateAndDelete: true, compareUsing: 'md5' } }`,
    alias: ['sync'],
    files: TEXTS,
    edit: { 'src/a.txt': 'new' },
    says: /runs again, whole, as it has changed out\/b\.txt/,
    saysNext: /^(?![^]*: 1 file)[^]*runs whole/,
  },
  'a deleted source of such a plugin': {
    plugins: 'sync',
    config: `sync: { all: { files: [${each('**/*', 'out')}], updateAndDelete: true } }`,
    alias: ['sync'],
    files: TEXTS,
    edit: { 'src/a.txt': null },
  },
  'an own task that writes an index of its sources': {
    body: "grunt.registerMultiTask('index', function () { grunt.file.write('out/list', this.filesSrc.map((file) => grunt.file.read(file))); });",
    config: "index: { all: { src: 'src/*' } }",
    alias: ['index'],
    files: TEXTS,
    edit: { 'src/a.txt': 'new' },
  },
  'an own task whose program writes that index': {
    body: "grunt.registerMultiTask('index', function () { run(`cat ${this.filesSrc.join(' ')} > ${this.options().to}`); });",
    config: "index: { all: { src: 'src/*', options: { to: 'list' } } }",
    alias: ['index'],
    files: TEXTS,
    edit: { 'src/a.txt': 'new' },
  },
  'a command that cleans': {
    plugins: 'shell copy',
    config: `shell: { clean: 'rm -rf out' }, copy: { all: ${each('*', 'out')} }`,
    alias: ['shell', 'copy'],
    files: TEXTS,
    edit: { 'src/a.txt': 'new' },
  },
  'a deleted file that covered that of another target': {
    plugins: 'copy',
    config: `copy: { base: ${each('*.txt', 'out')}, theme: { expand: true, cwd: 'theme', src: '*', dest: 'out' } }`,
    alias: ['copy'],
    files: { ...TEXTS, 'theme/a.txt': 'theme' },
    edit: { 'theme/a.txt': null },
  },
  'a file that a template reads, in an option and in a source': {
    plugins: 'copy concat',
    config: `copy: { all: ${each('*', 'out')} }, concat: {
      option: { src: 'src/b.txt', dest: 'out/option', options: { banner: '<%= grunt.file.read("src/" + "a.txt") %>' } },
      source: { src: 'page', dest: 'out/page', options: { process: true } } }`,
    alias: ['copy', 'concat'],
    files: { ...TEXTS, page: '<%= grunt.file.read("src/a.txt") %>' },
    edit: { 'src/a.txt': 'new' },
  },
  'the bundled Mocha with a file that sets a global': {
    body: loading('mocha'),
    config: "Mocha: { files: 'test/*.js' }",
    alias: ['Mocha'],
    files: { 'test/_setup.js': 'global.V = 1;', 'test/a.js': "it('a', () => V.toFixed());", 'test/b.js': passing('b') },
    first: { 'test/b.js': passing('first') },
    edit: { 'test/a.js': "it('new', () => V.toFixed());" },
  },
  'the bundled Mocha with a broken root hook': {
    body: loading('mocha'),
    config: "Mocha: { files: 'test/*.js' }",
    alias: ['Mocha'],
    files: { 'test/_setup.js': 'beforeEach(() => {});', 'test/a.js': passing('a') },
    edit: { 'test/_setup.js': 'beforeEach(() => missing());' },
    fails: true,
  },
  "the bundled ESLint's suppressions": {
    body: loading('eslint'),
    config: "ESLint: { files: 'src/*.js' }",
    alias: ['ESLint'],
    files: {
      'eslint.config.js': "module.exports = [{ rules: { 'no-debugger': 2 } }];",
      'src/a.js': 'debugger;',
      'eslint-suppressions.json': '{ "src/a.js": { "no-debugger": { "count": 1 } } }',
    },
    edit: { 'eslint-suppressions.json': '{}' },
    fails: true,
  },
  'an alias that compiles, joins and cleans': {
    plugins: 'coffee concat clean',
    config: `coffee: { all: ${each('*.coffee', 'tmp', "ext: '.js'")} }, concat: { all: { src: 'tmp/*.js', dest: 'out/all.js' } }, clean: ['tmp']`,
    alias: ['coffee', 'concat', 'clean'],
    files: { 'src/a.coffee': 'a = 1', 'src/b.coffee': 'b = 1' },
    edit: { 'src/a.coffee': 'a = 2' },
    says: /concat:all may need tmp\/b\.js/,
  },
  'the same through an alias that is a function': {
    plugins: 'copy concat clean',
    body: "grunt.registerTask('steps', () => { grunt.task.run(['copy', 'concat', 'clean']); });",
    config:
      "copy: { all: { src: 'src/*', dest: 'tmp/' } }, concat: { all: { src: ['v.txt', 'tmp/src/*'], dest: 'out/all' } }, clean: ['tmp']",
    alias: ['steps'],
    files: { ...TEXTS, 'v.txt': 'v' },
    edit: { 'v.txt': 'new' },
  },
  'an alias that begins with clean': {
    plugins: 'clean copy',
    config: `clean: ['out'], copy: { all: ${each('*', 'out')} }`,
    alias: ['clean', 'copy'],
    files: TEXTS,
    edit: { 'src/a.txt': 'new' },
    says: /clean:0: skipped[^]*copy:all: 1 file/,
  },
  'a deletion in that alias': {
    plugins: 'clean copy',
    config: `clean: ['out'], copy: { all: ${each('*', 'out')} }`,
    alias: ['clean', 'copy'],
    files: TEXTS,
    edit: { 'src/a.txt': null },
  },
  'usemin and filerev': {
    plugins: 'clean copy concat uglify usemin filerev',
    config: `clean: ['out'], copy: { all: ${each('*.html', 'out')} }, useminPrepare: { html: 'src/index.html', options: { dest: 'out' } },
      filerev: { all: { src: 'out/*.js' } }, usemin: { html: 'out/index.html' }`,
    alias: ['clean', 'copy', 'useminPrepare', 'concat', 'uglify', 'filerev', 'usemin'],
    files: {
      'src/index.html': '<!-- build:js app.js -->\n<script src="a.js"></script>\n<!-- endbuild -->\n',
      'src/a.js': 'f(1);',
    },
    edit: { 'src/a.js': 'f(2);' },
    says: /useminPrepare:html may hand more than files/,
  },
  ...Object.fromEntries(
    ['src/a.html', 'src/a.js'].map((file) => [
      `templates that are appended to a bundle, after a save of ${file}`,
      {
        plugins: 'concat templates',
        config:
          "concat: { all: { src: 'src/*.js', dest: 'out/all.js' } }, ngtemplates: { app: { src: 'src/*.html', dest: 'out/all.js', options: { append: true } } }",
        alias: ['concat', 'ngtemplates'],
        files: { 'src/a.html': 'one', 'src/a.js': 'one' },
        edit: { [file]: 'two' },
      },
    ]),
  ),
  'a command that adds to an earlier output': {
    plugins: 'copy shell',
    config: `copy: { all: ${each('*', 'out')} }, shell: { sign: 'echo signed >> out/b.txt' }`,
    alias: ['copy', 'shell'],
    files: TEXTS,
    edit: { 'src/a.txt': 'new' },
    says: /shell:sign builds on out\/b\.txt/,
  },
  'a step that puts the content of an output into a page': {
    plugins: 'concat',
    body: "grunt.registerMultiTask('inline', function () { for (const { dest } of this.files) grunt.file.write(dest, grunt.file.read('out/all')); });",
    config: `concat: { all: { src: 'src/*.txt', dest: 'out/all' } }, inline: { all: ${each('*.html', 'out')} }`,
    alias: ['concat', 'inline'],
    files: { ...TEXTS, 'src/a.html': '' },
    edit: { 'src/a.txt': 'new' },
  },
  'two entries that write one file': {
    plugins: 'copy',
    config: `copy: { all: { files: [${each('*', 'out')}, { expand: true, cwd: 'theme', src: '*', dest: 'out' }] } }`,
    alias: ['copy'],
    files: { ...TEXTS, 'theme/a.txt': 'theme' },
    edit: { 'src/a.txt': 'new' },
  },
  'two targets that write one file': {
    plugins: 'copy',
    config: `copy: { base: ${each('*', 'out')}, theme: { src: 'theme/a.txt', dest: 'out/a.txt' } }`,
    alias: ['copy'],
    files: { ...TEXTS, 'theme/a.txt': 'theme' },
    edit: { 'src/a.txt': 'new' },
  },
  'a deleted source of an archive': {
    plugins: 'compress',
    body: "grunt.registerTask('list', () => { grunt.file.write('list', run('tar tf all.tar')); fs.rmSync('all.tar'); });",
    config: "compress: { all: { options: { archive: 'all.tar' }, src: 'src/*' } }",
    alias: ['compress', 'list'],
    files: TEXTS,
    edit: { 'src/a.txt': null },
  },
  'a dest that is a folder': {
    plugins: 'copy concat',
    config: "copy: { all: { src: 'src/*', dest: 'out/' } }, concat: { all: { src: 'out/src/*', dest: 'all' } }",
    alias: ['copy', 'concat'],
    files: TEXTS,
    edit: { 'src/a.txt': 'new' },
    says: /copy:all: 1 file/,
  },
  'a step after one that names no files': {
    plugins: 'copy',
    body: "grunt.registerTask('make', () => grunt.file.write('src/made.txt', grunt.file.read('word')));",
    config: `copy: { all: ${each('*', 'out')} }`,
    alias: ['make', 'copy'],
    files: { ...TEXTS, word: 'one' },
    edit: { word: 'two' },
    says: /copy:all: 1 file/,
  },
  'a step after a program': {
    plugins: 'copy shell',
    config: `shell: { make: 'cp word src/made.txt' }, copy: { all: ${each('*', 'out')} }`,
    alias: ['shell', 'copy'],
    files: { ...TEXTS, word: 'one' },
    edit: { word: 'two' },
  },
  'a partial': {
    plugins: 'less',
    config: `less: { all: ${each('[a-z].less', 'out')} }`,
    alias: ['less'],
    files: { 'src/a.less': '@import "_nav";', 'src/b.less': '', 'src/_nav.less': 'a { top: 0 }' },
    edit: { 'src/_nav.less': 'a { top: 1px }' },
    says: /less:all: runs on all that has changed, as it may read src\/_nav\.less/,
  },
  'an entry that another imports, by way of a partial': {
    plugins: 'sass',
    config: `sass: { options: { implementation: require('sass') }, all: ${each('*.scss', 'out')} }`,
    alias: ['sass'],
    files: { 'src/a.scss': '@use "parts/nav";', 'src/parts/_nav.scss': '@use "../b";', 'src/b.scss': 'a { top: 0 }' },
    edit: { 'src/b.scss': 'a { top: 1px }' },
  },
  "another task's source": {
    plugins: 'less uglify',
    config: `less: { all: ${each('*.less', 'out')} }, uglify: { all: ${each('*.js', 'out')} }`,
    alias: ['less', 'uglify'],
    files: { 'src/a.less': 'a { top: 0 }', 'src/a.js': 'f(1);', 'src/b.js': 'f(1);' },
    edit: { 'src/a.js': 'f(2);' },
    says: /less:all: skipped[^]*uglify:all: 1 file/,
  },
  "Babel's settings": {
    plugins: 'babel',
    config: `babel: { all: ${each('*.js', 'out')} }`,
    alias: ['babel'],
    files: { 'src/a.js': '/* a */ f(1);', 'babel.config.js': 'module.exports = { comments: true };' },
    first: { 'src/a.js': '/* b */ f(1);' },
    edit: { 'babel.config.js': 'module.exports = { comments: false };' },
  },
  ...Object.fromEntries(
    Object.entries({ jshint: 'src/', eslint: '.' }).flatMap(([linter, folder]) => {
      const story = { plugins: linter, config: `${linter}: { all: ['${folder}'] }`, alias: [linter] };
      const files = { ...ESLINT, 'src/a.js': 'var a;', 'src/README.md': '# a' };
      return [
        [
          `a file below the folder that ${linter} names`,
          { ...story, files, edit: { 'src/a.js': 'var = ;' }, fails: true, says: /1 file/ },
        ],
        [
          `a README below that folder, for ${linter}`,
          { ...story, files, edit: { 'src/README.md': '# b' }, says: /skipped/ },
        ],
      ];
    }),
  ),
  "a linter's settings": {
    plugins: 'jshint',
    config: "jshint: { options: { jshintrc: 'conf/lint.json' }, all: ['src/*.js'] }",
    alias: ['jshint'],
    files: { 'src/a.js': 'var a = b == 1;', 'conf/lint.json': '{}' },
    edit: { 'conf/lint.json': '{ "eqeqeq": true }' },
    fails: true,
  },
  'a command line': {
    plugins: 'shell',
    config: "shell: { syntax: 'node --check src/a.js' }",
    alias: ['shell'],
    files: { 'src/a.js': '' },
    edit: { 'src/a.js': 'var = ;' },
    fails: true,
  },
  "a command line of the user's own multi-task": {
    body: "grunt.registerMultiTask('exec', function () { run(this.data); });",
    config: "exec: { syntax: 'node --check src/*.js' }",
    alias: ['exec'],
    files: { 'src/a.js': '' },
    edit: { 'src/a.js': 'var = ;' },
    fails: true,
  },
  'warnings that are counted over all files': {
    plugins: 'eslint',
    config: "eslint: { options: { maxWarnings: 1 }, all: ['src/*.js'] }",
    alias: ['eslint'],
    files: { ...ESLINT, 'src/a.js': '', 'src/b.js': 'debugger;' },
    edit: { 'src/a.js': 'debugger;' },
    fails: true,
  },
  'a root hook in another test file': {
    plugins: 'test',
    config: "mochaTest: { all: ['test/*.js'] }",
    alias: ['mochaTest'],
    files: {
      'test/a.js': passing('a'),
      'test/b.js': `afterEach(() => { if (process.title === 'x') throw new Error('no'); }); ${passing('b')}`,
    },
    edit: { 'test/a.js': "it('a', () => { process.title = 'x'; });" },
    fails: true,
  },
  'a test that is saved twice': {
    plugins: 'test',
    config: "mochaTest: { all: ['test/*.js'] }",
    alias: ['mochaTest'],
    files: { 'test/a.js': passing('a') },
    first: { 'test/a.js': passing('b') },
    edit: { 'test/a.js': "it('a', () => { throw new Error('no'); });" },
    fails: true,
  },
  'a module that a test has loaded': {
    plugins: 'nodeunit',
    config: "nodeunit: { all: ['test/*.js'] }",
    alias: ['nodeunit'],
    files: {
      'test/a.js': "exports.a = (test) => { test.ok(require('../lib/a')); test.done(); };",
      'lib/a.js': 'module.exports = 1;',
    },
    first: { 'lib/a.js': 'module.exports = 2;' },
    edit: { 'lib/a.js': 'module.exports = 0;' },
    fails: true,
  },
};

/** The watch's own target is a file beside the project that lists the edited files, so that one edit is one run. */
const WATCH =
  "watch: { files: '../go', tasks: () => ({ task: 'build', files: JSON.parse(fs.readFileSync('../go', 'utf8')) }) }";

describe('named files', () => {
  const project = projects({ from: __dirname });

  for (const [title, story] of Object.entries(STORIES)) {
    const { body = '', config, alias, files, first, edit, fails = false, says = /./, saysNext } = story;
    it(`end as the plain command does for ${title}`, async () => {
      const plugins = pluginsIn(story.plugins ?? 'none');
      const text = `${body} grunt.initConfig({ ${config}, ${WATCH} }); grunt.registerTask('build', ${JSON.stringify(alias)});`;
      const all = { ...files, 'Gruntfile.js': gruntfileWith(text, ['grunt-simplebuild', ...plugins]) };
      const copies = [1, 2, 3].map(() => project(all, { packages: [...plugins, 'sass', 'mocha', 'eslint'] }));
      const [plain, watched, commanded] = copies;
      await Promise.all(copies.map((p) => p.passes('build')));
      const watch = await watched.watch();
      const save = (changes) => {
        for (const p of copies)
          for (const [name, content] of Object.entries(changes))
            if (content === null) p.remove(name);
            else p.write(name, content);
        watched.write('../next', JSON.stringify(Object.keys(changes)));
        watched.rename('../next', '../go');
        return watch.round();
      };

      if (first) await save(first);
      const out = await save(edit);
      const [expected, only] = await Promise.all([
        plain.grunt('build'),
        commanded.startCommand(['build', '--affected.only', ...Object.keys(edit)]).ended,
      ]);
      assert.equal(expected.code !== 0, fails, expected.out);
      assert.equal(/^watch failed/m.test(out), fails, out);
      assert.equal(only.code !== 0, fails, only.out);
      assert.deepEqual(watched.tree(), plain.tree(), out);
      assert.deepEqual(commanded.tree(), plain.tree(), only.out);
      for (const each of [out, only.out]) assert.match(each, says);
      if (saysNext) assert.match(await save(edit), saysNext);
    });
  }
});
