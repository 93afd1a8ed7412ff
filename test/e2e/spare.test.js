const assert = require('node:assert/strict');
const { gruntfile, projects } = require('../rig/project');

// The library says that it has been loaded by writing to the descriptor itself, which no guard sees.
const library = (version, extra = '') => `
  ${extra}
  module.exports = { version: ${version}, stage: process.env.STAGE, loadedAt: Date.now() };
  require('fs').writeSync(2, 'LOADED ' + process.pid + '\\n');`;

describe('the spare process', () => {
  const project = projects();
  const make = (options = {}, extra = '') =>
    project({
      'src/a.js': 'one',
      'settings.json': '{}',
      'own.js': 'module.exports = "old";',
      'node_modules/grunt-tell/package.json': '{}',
      'node_modules/grunt-tell/lib.js': library(1, extra),
      'node_modules/grunt-tell/tasks/tell.js': `
      module.exports = (grunt) => {
        const lib = require('../lib');
        grunt.registerTask('tell', () => console.log('TOLD ' + JSON.stringify({ ...lib, ...grunt.config('extra'), pid: process.pid })));
      };`,
      'Gruntfile.js': gruntfile(
        (grunt, { options }) => {
          Object.assign(process.env, grunt.file.readJSON('settings.json'));
          ['grunt-simplebuild', 'grunt-tell'].forEach((name) => grunt.loadNpmTasks(name));
          grunt.initConfig({ extra: { own: require('./own') }, watch: { files: 'src/*', tasks: 'tell', options } });
        },
        { options },
      ),
    });
  const spareOf = async (watch) =>
    Number(/(\d+)\n$/.exec(await watch.until(new RegExp(`LOADED (?!${watch.child.pid}\n)\\d+\n`)))[1]);
  async function run(p, watch) {
    p.write('src/a.js', String(process.hrtime.bigint()));
    return JSON.parse(/TOLD (.*)/.exec(await watch.round())[1]);
  }
  /** Starts a watch, and gets past the first run: a project that has only just been written counts as still being installed. */
  async function warm(p) {
    const watch = await p.watch();
    await run(p, watch);
    return [watch, await spareOf(watch)];
  }

  it("loads plugins ahead, is used once, and reads the user's files after the save", async () => {
    const p = make();
    const [watch, spare] = await warm(p);
    p.write('own.js', 'module.exports = "new";');
    const told = await run(p, watch);
    assert.deepEqual([told.pid, told.own], [spare, 'new']);
    assert.notEqual((await run(p, watch)).pid, spare);
    assert.match(watch.stderr, /^(LOADED \d+\n)+$/);
  });

  it('notices an install', async () => {
    const p = make();
    const [watch] = await warm(p);
    p.write('node_modules/grunt-tell/lib.js', library(2));
    assert.equal((await run(p, watch)).version, 2);
  });

  it('respects a variable that the Gruntfile sets before it loads a plugin', async () => {
    const p = make();
    const [watch] = await warm(p);
    p.write('settings.json', '{ "STAGE": "late" }');
    assert.equal((await run(p, watch)).stage, 'late');
  });

  it('prints nothing early, and loses nothing that a plugin prints', async () => {
    const p = make({}, 'console.log("BANNER");');
    const watch = await p.watch();
    await spareOf(watch);
    for (const count of [2, 3]) {
      await run(p, watch);
      assert.equal(watch.out.match(/BANNER/g).length, count);
    }
  });

  // To load it is to run it. With Grunt 0.4, the spare would build `default` unasked.
  it('does not load the command that has started the watch', async () => {
    const main = JSON.stringify(require.resolve('../../dist/command/main'));
    const p = make({}, `if (${main} in require.cache) require('fs').writeSync(2, 'COMMAND ' + process.pid + '\\n');`);
    const watch = p.startCommand('watch');
    await spareOf(watch);
    assert.deepEqual(watch.out.match(/COMMAND \d+/g), [`COMMAND ${watch.child.pid}`]);
  });

  it('can be switched off', async () => {
    const p = make({ spare: false });
    const watch = await p.watch();
    await run(p, watch);
    const savedAt = Date.now();
    assert.ok((await run(p, watch)).loadedAt >= savedAt);
    await watch.stop();
    assert.equal(watch.out.match(/LOADED/g).length, 3);
  });
});
