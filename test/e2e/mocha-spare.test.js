const assert = require('node:assert/strict');
const { childrenOf, isRunning, projects } = require('../rig/project');

describe("the watch's spare test process", () => {
  const project = projects({ packages: ['mocha'] });
  const site = (options = {}) =>
    project({
      'knobs.json': JSON.stringify(options),
      'lib/a.js': '',
      'setup.js': 'global.word = "one";',
      'other.js': 'global.word = "other";',
      '.mocharc.json': '{ "require": "setup.js" }',
      'test/a.js':
        'it("a", (done) => { console.log("SEEN", process.pid, word, process.env.STAGE, typeof gc); if (word !== "wait") done(); });',
      'Gruntfile.js': (grunt) => {
        require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/mocha');
        const tasks = () => (
          (process.env.STAGE = grunt.file.read('lib/a.js') === 'live' ? 'live' : 'dev'),
          'affected:Mocha'
        );
        process.env.STAGE = 'dev';
        grunt.initConfig({
          Mocha: { files: 'test/*.js', options: { timeout: 0 } },
          watch: {
            files: ['**/*.js', '.mocharc.json', '!node_modules/**'],
            tasks,
            options: grunt.file.readJSON('knobs.json'),
          },
        });
      },
    });
  const seen = async (watch) => /SEEN (\d+) (.*)\n/.exec(await watch.until(/SEEN .*\n/));

  it('is started before the save, used once, and never stale', async () => {
    const p = site();
    const watch = await p.watch();
    const pids = new Set();
    for (const [files, expected, wasWaiting] of [
      [{ 'setup.js': 'global.word = "two";' }, 'two dev undefined', true],
      [{ '.mocharc.json': '{ "require": "other.js" }' }, 'other dev undefined', true],
      [{ 'lib/a.js': 'live' }, 'other live undefined', false],
      [{ '.mocharc.json': '{ "require": "other.js", "expose-gc": true }' }, 'other live function', false],
    ]) {
      const waiting = childrenOf(watch.child.pid);
      p.write(files);
      const [, pid, values] = await seen(watch);
      assert.deepEqual([values, waiting.includes(Number(pid)), pids.has(pid)], [expected, wasWaiting, false]);
      pids.add(pid);
      await watch.round();
    }
  });

  it('is given the test that was saved with no look at the others, until what they share changes', async () => {
    const p = site({ atBegin: true });
    p.write('test/b.js', 'it("b", () => {});');
    p.write({
      'node_modules/spy.js': `const fs = require('fs'), { lstatSync } = fs;
        fs.lstatSync = (file, ...rest) => (/test.b\\.js$/.test(file) && console.log('LOOKED'), lstatSync(file, ...rest));`,
      'Gruntfile.js': `require('spy');\n${p.read('Gruntfile.js')}`,
    });
    const watch = p.startGrunt('watch');
    assert.match(await watch.round(), /LOOKED/);
    const save = (text) => (p.write('test/a.js', `it("${text}", () => {});`), watch.round());
    const out = await save('one');
    assert.match(out, /Mocha: 1 of 2/);
    assert.doesNotMatch(out, /LOOKED/);
    p.write('test/package.json', '{}');
    assert.match(await save('two'), /Mocha: 2 of 2/);
  });

  it('is ended by an interrupt', async () => {
    const p = site({ interrupt: true });
    const watch = await p.watch();
    p.write('setup.js', 'global.word = "wait"; setInterval(() => {}, 1000);');
    const [, pid] = await seen(watch);
    p.write('setup.js', 'global.word = "two";');
    await seen(watch);
    assert.equal(isRunning(pid), false);
  });
});
