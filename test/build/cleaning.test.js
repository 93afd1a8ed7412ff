// The command moves a cleaned folder aside, and its files back. Nothing but the time that this takes may show it.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const SCRATCH = 'node_modules/.cache/grunt-simplebuild/tmp';

describe('a folder that is cleaned and then restored', () => {
  const project = projects({ packages: PACKAGES });
  /** The task `between` runs `code` after the clean, where the file `go` exists. */
  const files = (code = '', cleaning = '{}') => ({
    'src/a.txt': 'a',
    'src/deep/b.txt': 'b',
    'Gruntfile.js': gruntfileWith(
      `grunt.initConfig({
        clean: { options: ${cleaning}, all: 'out' },
        concat: { all: { expand: true, cwd: 'src', src: '**/*.txt', dest: 'out' } },
      });
      grunt.registerTask('between', () => { if (fs.existsSync('go')) { ${code} } });
      grunt.registerTask('default', ['clean', 'between', 'concat']);`,
      ['clean', 'concat'],
    ),
  });
  const built = async (...given) => {
    const twins = new Twins(project, files(...given), 'default', { command: true });
    await twins.step('first');
    return twins;
  };
  const editing =
    (change = () => {}) =>
    (p) => (change(p), p.write('src/a.txt', `${p.read('src/a.txt')}!`));

  it('gets its very files back, with new times, and leaves nothing in the cache', async () => {
    const p = project(files());
    await p.builds([]);
    fs.utimesSync(p.path('out/deep/b.txt'), 1000, 1000);
    // While it is open, no new file can have its number.
    const descriptor = fs.openSync(p.path('out/deep/b.txt'));
    editing()(p);
    assert.match(await p.builds([]), /concat:all: 1 of 2 .*1 restored/);
    const [before, after] = [fs.fstatSync(descriptor), fs.statSync(p.path('out/deep/b.txt'))];
    fs.closeSync(descriptor);
    assert.equal(after.ino, before.ino);
    assert.ok(after.mtimeMs > fs.statSync(p.path('src/deep/b.txt')).mtimeMs);
    assert.deepEqual(fs.readdirSync(p.path(SCRATCH)), []);
  });

  it('keeps nothing that was done to it meanwhile', async () => {
    const twins = await built();
    await twins.step(
      'alter',
      editing((p) => p.write({ 'out/deep/b.txt': 'c', 'out/stray': '' })),
    );
    await twins.step(
      'chmod',
      editing((p) => ['out/deep', 'out/deep/b.txt'].forEach((name) => fs.chmodSync(p.path(name), 0o700))),
    );
    await twins.step(
      'give it a second name',
      editing((p) => fs.linkSync(p.path('out/deep/b.txt'), p.path('other'))),
    );
    assert.equal(fs.statSync(twins.commanded.path('other')).nlink, 1);
  });

  it('takes no source through a link', async () => {
    const twins = await built();
    await twins.step(
      'link a folder in it',
      editing((p) => (p.remove('out/deep'), p.link('out/deep', p.path('src/deep')))),
    );
    await twins.step(
      'link all of it',
      editing((p) => (p.remove('out'), p.link('out', p.path('src')))),
    );
    assert.equal(twins.commanded.read('src/deep/b.txt'), 'b');
  });

  it('is gone for a task that runs, and after one that fails', async () => {
    const twins = await built("grunt.file.write('seen', String(fs.existsSync('out'))); grunt.warn('stop');");
    await twins.step('fail', (p) => p.write('go', ''), { fails: true });
    assert.equal(twins.commanded.read('seen'), 'false');
    assert.deepEqual(fs.readdirSync(twins.commanded.path(SCRATCH)), []);
    await twins.step('mend', (p) => p.remove('go'));
  });

  it('is gone after a kill, and the next build removes what that left in the cache', async () => {
    const p = project(files("process.kill(process.pid, 'SIGKILL');"));
    await p.builds([]);
    p.write('go', '');
    assert.equal((await p.startCommand([]).ended).signal, 'SIGKILL');
    assert.equal(p.exists('out'), false);
    assert.equal(fs.readdirSync(p.path(SCRATCH)).length, 1);
    editing(() => p.remove('go'))(p);
    await p.builds([]);
    assert.deepEqual(p.snapshot('out'), { 'a.txt': 'a!', 'deep/b.txt': 'b' });
    assert.deepEqual(fs.readdirSync(p.path(SCRATCH)), []);
  });

  it('is restored from nowhere once a task has removed the cache', async () => {
    const twins = await built("fs.rmSync('node_modules/.cache', { recursive: true, force: true });");
    await twins.step('remove it', (p) => p.write('go', ''));
    await twins.step('leave it', (p) => p.remove('go'));
  });

  it('stays where the task is told not to delete', async () => {
    const p = project(files('', "{ 'no-write': true }"));
    await p.builds([]);
    editing(() => p.write('out/stray', ''))(p);
    await p.builds([]);
    assert.ok(p.exists('out/stray'));
  });
});
