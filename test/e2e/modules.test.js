const assert = require('node:assert/strict');
const { availableParallelism } = require('node:os');
const { gruntfile, projects } = require('../rig/project');

describe('the bundled modules', () => {
  const project = projects({ packages: ['jshint', 'mocha', 'eslint'] });
  const using = (config, files) =>
    project({
      'Gruntfile.js': gruntfile(
        (grunt, { config }) => {
          for (const tool of ['jshint', 'mocha', 'eslint'])
            require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks(`grunt-simplebuild/${tool}`);
          require('node:diagnostics_channel').subscribe('worker_threads', () => console.log('WORKER'));
          grunt.initConfig(config);
        },
        { config },
      ),
      ...files,
    });

  describe('JSHint', () => {
    it('gives file, line, column and code on stdout, with or without a BOM or CRLF', async () => {
      const code = 'var a = 1;\nvar b = 2\n';
      const p = using(
        { JSHint: { files: 'src/*.js' } },
        {
          'src/a.js': code,
          'src/b.js': `\uFEFF${code.replaceAll('\n', '\r\n')}`,
          'src/c.js': Buffer.from(`\uFEFF${code}`, 'utf16le'),
        },
      );
      const { code: exit, out, stderr } = await p.grunt('JSHint');
      assert.deepEqual(
        out.match(/^src.*/gm),
        ['a', 'b', 'c'].map((name) => `src/${name}.js:2:10: Missing semicolon. (W033)`),
      );
      assert.match(out, /JSHint found 3 problems in 3 files/);
      assert.deepEqual([exit, stderr], [3, '']);
    });

    it('honours .jshintrc, with comments, extends and overrides, unless options are given', async () => {
      const p = using(
        { JSHint: { rc: { files: 'src/**/*.js' }, own: { files: 'src/a.js', options: { undef: true } } } },
        {
          'base.json': '{ "undef": true }',
          '.jshintrc':
            '\uFEFF{ // settings\r\n "extends": "base.json", "globals": { "known": false }, "overrides": { "loose.js": { "undef": false } } }',
          '.jshintignore': 'src/vendor\r\n',
          'src/a.js': 'known();',
          'src/loose.js': 'unknown();',
          'src/vendor/x.js': 'not javascript',
        },
      );
      await p.passes('JSHint:rc');
      assert.match(await p.fails('JSHint:own'), /'known' is not defined/);
      p.write('src/a.js', 'unknown();');
      assert.match(await p.fails('JSHint:rc'), /src\/a\.js:1:1: 'unknown' is not defined\. \(W117\)/);
      p.write('.jshintrc', '{ nonsense');
      assert.match(await p.fails('JSHint:rc'), /Cannot read .*\.jshintrc/);
    });

    it('reports a pattern that matches nothing, and a wrong option', async () => {
      assert.match(
        await using({ JSHint: { files: 'nowhere/*.js' } }).passes('JSHint'),
        /No files match "nowhere\/\*\.js"/,
      );
      assert.match(
        await using({ JSHint: { files: 7 } }).fails('JSHint'),
        /options\.files must be a string or an array, but it was a number/,
      );
    });

    it('checks one file, or a string of code', async () => {
      const p = using(
        {
          checkOneFile: { file: '[a].js' },
          checkCode: { code: 'a = 1;', options: { undef: true }, globals: { b: true } },
        },
        { '[a].js': 'var a;' },
      );
      await p.passes('checkOneFile');
      assert.match(await p.fails('checkCode'), /<code>:1:1: 'a' is not defined/);
    });

    it('shares a large list, with a dot per file and findings in order', async () => {
      const names = Array.from({ length: 600 }, (_, index) => `src/${String(index).padStart(3, '0')}.js`);
      const p = using(
        { JSHint: { large: { files: 'src/*.js' }, small: { files: 'src/00[1-6].js' } } },
        Object.fromEntries(names.map((name, index) => [name, index % 7 ? 'var a = 1;' : 'var a = 1'])),
      );
      const out = await p.fails('JSHint:large');
      assert.deepEqual(
        out.match(/^src\/\d+\.js/gm),
        names.filter((_, index) => index % 7 === 0),
      );
      assert.equal(out.match(/^\.+/gm).join('').length, 600);
      assert.equal(out.includes('WORKER'), availableParallelism() > 1);
      assert.doesNotMatch(await p.passes('JSHint:small'), /WORKER|^\./m);
    });
  });

  describe('Mocha', () => {
    it('honours its config file and options.require', async () => {
      const p = using(
        { Mocha: { files: 'test/*.js', options: { require: './setup.js' } } },
        {
          '.mocharc.yml': 'ui: tdd\nreporter: tap\nnode-option: [expose-gc]\nignore: test/skipped.js',
          'setup.js': 'exports.mochaHooks = { beforeEach() { globalThis.ready = true; } };',
          'test/a.js': 'suite("s", () => test("works", () => require("assert").ok(ready && gc)));',
          'test/skipped.js': 'throw new Error("loaded");',
        },
      );
      assert.match(await p.passes('Mocha'), /^ok 1 s works/m);
    });

    it('fails for a failing test, a file that cannot load, and an early exit', async () => {
      const p = using(
        { Mocha: { files: 'test/*.js' } },
        { 'test/a.js': 'it("x", () => { throw new Error("wrong"); });' },
      );
      assert.match(await p.fails('Mocha'), /test\/a\.js:1:\d+[^]*1 test failed/);
      p.write('test/a.js', 'it("x", (');
      assert.match(await p.fails('Mocha'), /Cannot load test\/a\.js/);
      p.write('test/a.js', 'it("x", () => process.exit(0));');
      assert.match(await p.fails('Mocha'), /exited with code 0 before the tests ended/);
    });

    it('runs the code as it is on disk in a long watch, and outlives timers and exits', async () => {
      const p = using(
        { Mocha: { files: 'test/*' }, watch: { files: '{lib,test}/*', tasks: 'Mocha', options: { spawn: false } } },
        {
          'lib/a.cjs': 'exports.value = 1;',
          'lib/b.mjs': 'export const value = 1;',
          'test/a.cjs':
            'setInterval(() => {}, 1000); it("a", () => console.log("CJS", require("../lib/a.cjs").value));',
          'test/b.mjs': 'import { value } from "../lib/b.mjs"; it("b", () => console.log("ESM", value));',
        },
      );
      const watch = await p.watch();
      p.write('lib/a.cjs', 'process.exit(0);');
      assert.match(await watch.round(), /watch failed/);
      p.write('lib/a.cjs', 'exports.value = 2;');
      assert.match(await watch.round(), /CJS 2[^]*ESM 1[^]*watch passed/);
      p.write('lib/b.mjs', 'export const value = 3;');
      assert.match(await watch.round(), /CJS 2[^]*ESM 3/);
    });
  });

  describe('ESLint', () => {
    const files = {
      'eslint.config.js': 'module.exports = [{ rules: { semi: "error", "no-console": "warn" } }];',
      'src/[id].js': '\uFEFFlet a = 1;\r\nconsole.log(a)\r\n',
    };

    it('fails on errors and prints warnings', async () => {
      const out = await using({ ESLint: { files: 'src/*.js' } }, files).fails('ESLint');
      assert.deepEqual(out.match(/^src.*/gm), [
        'src/[id].js:2:1: Warning: Unexpected console statement. (no-console)',
        'src/[id].js:2:15: Missing semicolon. (semi)',
      ]);
    });

    it('writes fixes', async () => {
      const p = using({ ESLint: { files: 'src/*.js', options: { fix: true } } }, files);
      await p.passes('ESLint');
      assert.match(p.read('src/[id].js'), /console\.log\(a\);/);
    });
  });
});
