const assert = require('node:assert/strict');
const { availableParallelism } = require('node:os');
const { bin, gruntfile, projects } = require('../rig/project');

describe('the bundled modules', () => {
  const project = projects({ packages: ['jshint', 'mocha', 'eslint', 'sinon'] });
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

    it('lets options override a jshintrc, and reports on all files as the command does', async () => {
      const options = { jshintrc: 'rc.json', asi: true, reporter: 'checkstyle', reporterOutput: 'out/lint.xml' };
      const p = using(
        { JSHint: { all: { files: 'src/*.js', options }, odd: { files: 'src/a.js', options: { reporter: 'odd' } } } },
        {
          'rc.json': '{ "undef": true }',
          'both.json': '{ "undef": true, "asi": true }',
          'src/a.js': 'a()',
          'src/b.js': 'b()',
        },
      );
      const { out } = await p.node([bin('jshint'), '--config=both.json', '--reporter=checkstyle', 'src']);
      assert.equal((await p.startCommand(['JSHint:all', '--affected.only', 'src/a.js']).ended).code, 3);
      assert.equal(p.read('out/lint.xml'), out);
      assert.match(await p.fails('JSHint:odd'), /options\.reporter must be .* no "odd"/);
    });

    it('prints its report once where affected: skips it', async () => {
      const p = using({ JSHint: { files: 'src/*.js', options: { reporter: 'checkstyle' } } }, { 'src/a.js': '' });
      await p.passes('affected:JSHint');
      const out = await p.passes('affected:JSHint');
      assert.match(out, /JSHint: 0 of 1/);
      assert.equal(out.split('<checkstyle').length, 2, out);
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

    it('fails for an error after the last test, and passes with fake timers or a late exit', async () => {
      const p = using({ Mocha: { files: 'test/*.js' } });
      const run = (code) => (p.write('test/a.js', `it("x", () => { ${code} });`), p.grunt('affected:Mocha'));
      assert.match((await run('setTimeout(() => a, 30);')).out, /a is not defined[^]*thrown after the last test/);
      assert.equal((await run('require("sinon").useFakeTimers();')).code, 0);
      assert.equal((await run('setTimeout(process.exit, 30); setInterval(() => {}, 10);')).code, 0);
    });

    it('holds fail-zero against the whole suite', async () => {
      const p = using(
        { Mocha: { files: 'test/*.js' } },
        {
          '.mocharc.json': '{ "fail-zero": true, "grep": "x" }',
          'test/a.js': 'it("x", () => {});',
          'test/b.js': 'it("y");',
        },
      );
      await p.builds(['Mocha', '--affected.only', 'test/b.js']);
      await p.passes('affected:Mocha');
      assert.match(await p.passes('affected:Mocha'), /1 of 2 \(test\/b\.js has no test to run/);
      p.remove('test/a.js');
      assert.match(await p.fails('affected:Mocha'), /No test ran/);
      p.remove('test/b.js');
      assert.match(await p.fails('affected:Mocha'), /No test ran/);
    });

    it('runs all files where one starts the tests of the others', async () => {
      const p = using(
        { Mocha: { files: 'test/*.js', options: { delay: true } } },
        { 'test/a.js': 'describe("a", () => setImmediate(run));', 'test/b.js': 'it("b", () => {});' },
      );
      assert.match(await p.builds(['Mocha', '--affected.only', 'test/b.js']), /its option delay spans[^]*1 passing/);
    });

    it('runs the code as it is on disk in a long watch, and outlives timers and exits', async () => {
      const p = using(
        { Mocha: { files: 'test/*' }, watch: { files: '{lib,test}/*', tasks: 'Mocha', options: { spawn: false } } },
        {
          'lib/a.cjs': 'exports.value = 1;',
          'lib/b.mjs': 'export const value = 1;',
          'test/a.cjs':
            'if (require("../lib/a.cjs").value === 2) setInterval(() => {}, 1000); it("a", () => console.log("CJS", require("../lib/a.cjs").value));',
          'test/b.mjs': 'import { value } from "../lib/b.mjs"; it("b", () => console.log("ESM", value));',
        },
      );
      const watch = await p.watch();
      p.write('lib/a.cjs', 'process.exit(0);');
      assert.match(await watch.round(), /watch failed/);
      p.write('lib/a.cjs', 'exports.value = 2;');
      assert.match(
        await watch.round(),
        /CJS 2[^]*ESM 1[^]*Still open 2s after the last test: Timeout\.[^]*watch passed/,
      );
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

    it('writes the report of the command, of all files, under affected: too', async () => {
      const options = { format: 'json', outputFile: 'out/lint.json', maxWarnings: 1 };
      const p = using(
        { ESLint: { files: 'src/*.js', options } },
        { ...files, 'src/[id].js': 'console.log();', 'src/b.js': '' },
      );
      await p.passes('affected:ESLint');
      p.write('src/b.js', 'console.log();');
      assert.match(await p.fails('affected:ESLint'), /2 warnings, but maxWarnings is 1/);
      const { out } = await p.node([bin('eslint'), '--format=json', 'src']);
      assert.equal(p.read('out/lint.json'), out.trim());
    });

    it('leaves what is suppressed unfixed, and fails for a suppression that is left over', async () => {
      const p = using(
        { ESLint: { files: 'src/*.js', options: { fix: true, quiet: true } } },
        { ...files, 'eslint-suppressions.json': '{ "src/[id].js": { "semi": { "count": 1 } } }' },
      );
      assert.doesNotMatch(await p.passes('ESLint'), /no-console/);
      assert.equal(p.read('src/[id].js'), files['src/[id].js']);
      p.write('src/[id].js', '');
      assert.match(await p.fails('ESLint'), /src\/\[id\]\.js:1:1: A suppression is no longer needed.*\(semi\)/);
    });

    it('takes a function among its options for several targets, and says when a watch cannot', async () => {
      const p = project({
        ...files,
        'Gruntfile.js': (grunt) => {
          require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/eslint');
          const options = {
            fix: true,
            overrideConfig: { plugins: { own: { rules: { none: { create: () => ({}) } } } } },
          };
          grunt.initConfig({
            ESLint: { options, a: { files: 'src/*.js' }, b: { files: 'src/*.js' } },
            watch: { files: 'go', tasks: () => 'ESLint', options: { atBegin: true } },
          });
        },
      });
      const watch = p.startGrunt('watch');
      assert.match(await watch.round(), /"ESLint:b"[^]*watch passed/);
      p.write('go', '');
      assert.match(await watch.round(), /needs a fresh thread, but its options hold a function/);
    });

    it('writes fixes', async () => {
      const p = using({ ESLint: { files: 'src/*.js', options: { fix: true } } }, files);
      await p.passes('ESLint');
      assert.match(p.read('src/[id].js'), /console\.log\(a\);/);
    });
  });
});
