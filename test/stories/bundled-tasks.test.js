// Set-ups in which a bundled task could pass where its tool's command fails, or check nothing at all.
const assert = require('node:assert/strict');
const { bin, gruntfile, projects } = require('../rig/project');
const { plans } = require('../rig/site');

const PASSES = 'it("passes", () => {});';
const FAILS = 'it("fails", () => { throw new Error("wrong"); });';
const logs = (name) => `console.log("LOADED ${name}"); ${PASSES}`;
const loaded = (out) => out.match(/(?<=^LOADED ).*/gm);

describe('a bundled task', () => {
  const project = projects({ packages: ['jshint', 'mocha', 'eslint'] });
  const setup = (grunt, { config }) => {
    const [task] = Object.keys(config);
    require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks(`grunt-simplebuild/${task.toLowerCase()}`);
    const watch = { files: ['src/**/*.js'], tasks: (files) => ({ task, files }) };
    grunt.initConfig({ ...config, watch });
  };
  const using = (config, files) => project({ 'Gruntfile.js': gruntfile(setup, { config }), ...files });
  const only = (p, task, file) => p.startCommand([task, '--affected.only', file]).ended;

  describe('Mocha', () => {
    const suite = (files, options) => using({ Mocha: { files: 'test/**/*.js', options } }, files);

    for (const [what, files] of Object.entries({
      'a global set-up that throws': { 'setup.js': 'exports.mochaGlobalSetup = () => { throw new Error("no"); };' },
      'a global teardown that throws': {
        'setup.js': 'exports.mochaGlobalTeardown = () => { throw new Error("no"); };',
      },
      'a listener of exit': { 'test/b.js': `process.on('exit', () => process.exit(1)); ${PASSES}` },
    }))
      it(`stores no pass after ${what}, alone or beside a failing test`, async () => {
        const p = suite({ 'setup.js': '', 'test/a.js': FAILS, 'test/b.js': PASSES, ...files }, { require: 'setup.js' });
        await p.fails('affected:Mocha');
        p.write('test/a.js', PASSES);
        assert.match(await p.fails('affected:Mocha'), /Mocha: 2 of 2/);
        assert.match(await p.fails('affected:Mocha'), /Mocha: 2 of 2/);
      });

    it('loads files in the order of the command, also behind a link', async () => {
      const names = ['test/App.js', 'test/_setup.js', 'test/b.js', 'elsewhere/c.js'];
      const p = suite(Object.fromEntries(names.map((name) => [name, logs(name)])));
      p.link('test/shared', '../elsewhere');
      const expected = loaded((await p.node([bin('mocha'), 'test/**/*.js'])).out);
      assert.deepEqual(expected, ['test/_setup.js', 'test/App.js', 'test/b.js', 'elsewhere/c.js']);
      for (const task of ['Mocha', 'affected:Mocha']) assert.deepEqual(loaded(await p.passes(task)), expected);
    });

    it("takes names as text, and puts the Gruntfile's options over the config file", async () => {
      const p = using(
        { Mocha: { files: '*.spec.js', options: { require: 'own.js', forbidPending: false, grep: '/PASS/i' } } },
        {
          '.mocharc.json': '{ "spec": "bad.js", "require": "base.js", "forbidPending": true, "watch": true }',
          'bad.js': 'throw new Error("loaded");',
          'base.js': 'console.log("LOADED base");',
          'own.js': 'console.log("LOADED own");',
          '--force.spec.js': `${logs('flag')} ${FAILS}`,
          '[a,b].spec.js': `${logs('list')} it("passes later");`,
        },
      );
      assert.deepEqual(loaded(await p.passes('Mocha')), ['base', 'own', 'flag', 'list']);
    });

    it("misses no edit of a file that a flag of Node's reads", async () => {
      const p = suite({
        '.mocharc.json': '{ "node-option": ["env-file=.env.test"] }',
        '.env.test': 'WORD=one',
        'test/a.js': 'it("a", () => require("assert").equal(process.env.WORD, "one"));',
      });
      assert.match(await p.passes('affected:Mocha'), /Node's --env-file/);
      p.write('.env.test', 'WORD=two');
      await p.fails('affected:Mocha');
    });

    it('misses no edit of what NODE_OPTIONS preloads', async () => {
      const p = suite({
        'first.js': 'globalThis.word = require("fs").readFileSync("word", "utf8");',
        word: 'one',
        'test/a.js': 'it("a", () => require("assert").equal(word, "one"));',
      });
      const env = { NODE_OPTIONS: '--require ./first.js' };
      await p.passes('affected:Mocha', { env });
      assert.match(await p.passes('affected:Mocha', { env }), /0 of 1/);
      p.write('word', 'two');
      await p.fails('affected:Mocha', { env });
    });

    it('writes a report outside the project again', async () => {
      const reporterOption = { output: '../reports/web.xml' };
      const p = suite({ 'test/a.js': PASSES }, { reporter: 'xunit', reporterOption });
      await p.passes('affected:Mocha');
      p.remove('../reports');
      await p.passes('affected:Mocha');
      assert.match(p.read('../reports/web.xml'), /tests="1"/);
    });

    it('runs only the ES module test that imports a file, in a second process too', async () => {
      const test = (name) => `import '../lib/${name}.js'; ${PASSES}`;
      const p = suite({
        '.mocharc.json': '{ "expose-gc": true }',
        'test/package.json': '{ "type": "module" }',
        'lib/package.json': '{ "type": "module" }',
        ...{ 'lib/a.js': '', 'lib/b.js': '', 'test/a.js': test('a'), 'test/b.js': test('b') },
      });
      await p.passes('affected:Mocha');
      p.write('lib/b.js', 'gc();');
      assert.deepEqual(plans(await p.passes('affected:Mocha')), ['Mocha: 1 of 2 (lib/b.js changed)']);
      p.write('.mocharc.json', '{}');
      await p.fails('affected:Mocha');
    });

    it('only warns in a project with no tests yet, and gives no advice', async () => {
      const p = suite({});
      const first = await p.builds('Mocha');
      assert.match(first, /No files match "test\/\*\*\/\*\.js"/);
      p.write('test/a.js', PASSES);
      const second = await p.builds('Mocha');
      assert.match(second, /1 passing/);
      assert.doesNotMatch(first + second, /cache: true/);
    });

    it('takes from a folder what the command does, and runs the tests for a helper in it', async () => {
      const p = using(
        { Mocha: { files: 'test' } },
        { 'test/a.js': `require('./deep/helper'); ${PASSES}`, 'test/deep/helper.js': '', 'test/deep/b.js': FAILS },
      );
      await p.passes('affected:Mocha');
      p.write('test/deep/helper.js', 'throw new Error("helper");');
      assert.match(
        (await only(p, 'Mocha', 'test/deep/helper.js')).out,
        /may read test\/deep\/helper\.js[^]*Cannot load test\/a/,
      );
      p.write({ 'test/deep/helper.js': '', '.mocharc.json': '{ "recursive": true }' });
      assert.match(await p.fails('affected:Mocha'), /1 test failed/);
      p.remove('.mocharc.json');
      await p.passes('affected:Mocha');
      p.remove('test/a.js');
      assert.match(await p.fails('affected:Mocha'), /No test files found/);
    });
  });

  for (const [task, good, files] of [
    ['JSHint', 'var a;', ['src/']],
    ['ESLint', 'var a;', ['.']],
    ['Mocha', PASSES, '{src,lib}'],
  ])
    it(`${task} checks the files in the folder ${files}, in every form`, async () => {
      const p = using(
        { [task]: { files } },
        { 'eslint.config.js': 'module.exports = [{}];', 'src/a.js': good, 'src/notes.txt': 'no ( code' },
      );
      await p.builds(task);
      const watch = await p.watch();
      p.write('src/[b].js', 'var = ;');
      // A file that holds no test may be a set-up. So Mocha runs all that has changed or failed, whichever file is named.
      // Its watch may or may not have stored that failure by the time of the next command.
      const [count, reason, codeForOther] =
        task === 'Mocha' ? ['1 of 3', '(?:is new|has not passed yet)', 3] : ['1 file', 'is new', 0];
      assert.match(await watch.round(), new RegExp(`${task}: ${count}[^]*watch failed`));
      await p.fails(task);
      const { out } = await p.startCommand(task).ended;
      assert.match(out, new RegExp(String.raw`: 1 of \d \(src/\[b\]\.js ${reason}[^]*Aborted`));
      assert.equal((await only(p, task, 'src/[b].js')).code, 3);
      assert.equal((await only(p, task, 'src/a.js')).code, codeForOther);
    });

  it('sees a new file in a folder, in a watch that follows the build', async () => {
    const p = using({ JSHint: { files: ['src', '!src/vendor'] } }, { 'src/a.js': '', 'src/vendor/x.js': 'var = ;' });
    const watch = p.startCommand(['JSHint', '--watch']);
    assert.match(await watch.round(), /JSHint: 1 of 1/);
    p.write('src/deep/b.js', 'var = ;');
    assert.match(await watch.round(), /src\/deep\/b\.js:1/);
  });

  describe('ESLint', () => {
    const config = 'module.exports = [{ rules: { semi: "error", "no-console": "warn" } }];';

    it('fails for a pattern in which it has nothing to lint, also once the last such file is deleted', async () => {
      const files = { 'eslint.config.js': config, 'src/a.ts': '', 'src/b.js': '' };
      assert.match(await using({ ESLint: { files: 'src/**/*.ts' } }, files).fails('ESLint'), /nothing to lint in "src/);
      const p = using({ ESLint: { files: 'src/*' } }, files);
      await p.passes('affected:ESLint');
      assert.equal((await only(p, 'ESLint', 'src/a.ts')).code, 0);
      p.remove('src/b.js');
      assert.match(await p.fails('affected:ESLint'), /nothing to lint/);
    });

    it('stays out of an ignored folder that has a config of its own', async () => {
      const p = using(
        { ESLint: { files: '.', options: { fix: true } } },
        {
          'eslint.config.js': "module.exports = [{ ignores: ['src/vendor/', '**/*.config.js'] }];",
          ...{ 'src/vendor/x/eslint.config.js': config, 'src/vendor/x/a.js': 'a()' },
          ...{ 'src/own/eslint.config.js': config, 'src/own/a.js': 'a()' },
        },
      );
      await p.passes('ESLint');
      assert.deepEqual([p.read('src/vendor/x/a.js'), p.read('src/own/a.js')], ['a()', 'a();']);
    });

    it('counts all files for maxWarnings, and fixes only the named ones', async () => {
      const code = 'console.log()';
      const p = using(
        { ESLint: { files: 'src/*.js', options: { fix: true, maxWarnings: 1 } } },
        { 'eslint.config.js': config, 'src/a.js': code, 'src/b.js': code },
      );
      assert.match((await only(p, 'ESLint', 'src/a.js')).out, /2 warnings, but maxWarnings is 1/);
      assert.deepEqual(p.snapshot('src'), { 'a.js': `${code};`, 'b.js': code });
    });

    it('is quiet on several threads', async () => {
      const p = using(
        { ESLint: { files: 'src/*.js', options: { concurrency: 2, quiet: true, fix: true } } },
        { 'eslint.config.js': config, 'src/a.js': 'console.log()', 'src/b.js': '' },
      );
      assert.doesNotMatch(await p.passes('ESLint'), /no-console/);
      assert.equal(p.read('src/a.js'), 'console.log();');
    });
  });

  it("JSHint has an override's predef replace the outer list", async () => {
    const rc = { undef: true, predef: ['outer'], overrides: { 'a.js': { predef: ['inner'] } } };
    const p = using(
      { JSHint: { files: 'src/*.js' } },
      { '.jshintrc': JSON.stringify(rc), 'src/a.js': 'outer(inner);' },
    );
    assert.deepEqual((await p.fails('JSHint')).match(/'\w+' is not defined/g), ["'outer' is not defined"]);
  });
});
