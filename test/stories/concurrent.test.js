// The tasks in a list of grunt-concurrent are each skipped, restored or narrowed, in the Grunts that the plugin starts.
const assert = require('node:assert/strict');
const { isRunning, projects } = require('../rig/project');
const { plans } = require('../rig/site');
const { PACKAGES, gruntfileWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const site = (extra = '') => ({
  'src/a.less': '@import "_p";',
  'src/b.less': 'b { top: 0; }',
  'src/_p.less': 'a { top: 0; }',
  'src/a.js': 'var a = 1;',
  'Gruntfile.js': gruntfileWith(
    `grunt.initConfig({
      clean: { out: 'out' },
      less: { x: { expand: true, cwd: 'src', src: '[a-z].less', dest: 'out', ext: '.css' } },
      uglify: { x: { src: 'src/a.js', dest: 'out/a.js', options: { banner: '/* <%= word %> <%= grunt.cli.tasks %> */' } } },
      word: 'fresh',
      concurrent: { both: ['less', 'uglify'] },
    });
    grunt.registerTask('build', ['clean', 'concurrent']);
    ${extra}`,
    ['clean', 'less', 'uglify', 'grunt-concurrent'],
  ),
});
const LOAD = "grunt.loadNpmTasks('grunt-simplebuild');";
const gruntsIn = (out) => out.split('LOADED').length - 1;

describe('grunt-concurrent', () => {
  const project = projects({ packages: PACKAGES });

  it('starts a process only for a task with work to do', async () => {
    const twins = new Twins(project, site(), 'build', { command: true });
    const step = async (name, change, options) => [
      (await twins.step(name, change, options)).split('\n').sort(),
      gruntsIn(twins.out),
      gruntsIn(twins.commandOut),
    ];
    assert.deepEqual(await step('first'), [['less:x: 2 of 2 (first run)', 'uglify:x: 1 of 1 (first run)'], 3, 3]);
    assert.deepEqual((await step('unchanged')).slice(1), [1, 0]);
    assert.match(twins.out, /^build: 1 ran, 3 restored, 0 up to date/m);
    const [[less], ...grunts] = await step('edit', (p) => p.write('src/_p.less', 'a { top: 1px; }'));
    assert.deepEqual([less, grunts], ['less:x: 1 of 2 (src/_p.less changed; 1 restored)', [2, 2]]);
    await step('add', (p) => p.write('src/c.less', 'c { top: 0; }'));
    assert.deepEqual(plans(await twins.affected.passes('affected:less')), ['less:x: 0 of 3 (nothing changed)']);
    twins.ignore = /^out/;
    await step('break', (p) => p.write('src/a.js', 'var = ;'), { fails: true });
  });

  it('has one last line in a quiet build', async () => {
    const p = project(site());
    await p.builds('build');
    const out = await p.builds(['build', '--affected.quiet', '--other']);
    assert.deepEqual(out.match(/\w+(?=: \d+ ran)/g), ['build']);
  });

  it('finds a Gruntfile.cjs, which grunt-cli does not name', async () => {
    const { 'Gruntfile.js': text, ...sources } = site();
    const options = { command: true, gruntfile: 'Gruntfile.cjs' };
    const twins = new Twins(project, { ...sources, 'Gruntfile.cjs': text }, 'build', options);
    assert.match(await twins.step('first'), /less:x: 2 of 2/);
  });

  it("shows its tasks a fresh Grunt, and keeps the plugin's limit and logging", async () => {
    const extra = `grunt.config('concurrent.options', { limit: 1, logConcurrentOutput: true });
      grunt.registerTask('set', () => grunt.config('word', 'set') && undefined);
      grunt.registerTask('build', ['set', 'concurrent']);`;
    const twins = new Twins(project, site(extra), 'build');
    for (const name of ['first', 'unchanged']) {
      await twins.step(name);
      assert.match(twins.out, /^ {4}less:x: \d of 2[^]*^ {4}uglify:x: \d of 1/m);
    }
    assert.match(twins.affected.read('out/a.js'), /fresh uglify/);
  });

  it('runs a server and a watch as always, and leaves no process after Ctrl-C', async () => {
    const p = project(
      site(`${LOAD} console.log('PID', process.pid);
        grunt.registerTask('serve', function () { this.async(); require('http').createServer().listen(0, '127.0.0.1', () => console.log('SERVING')); });
        grunt.config('watch', { js: { files: 'src/*.js', tasks: 'uglify', options: { spawn: false } } });
        grunt.config('concurrent.both', { tasks: ['serve', 'watch'], options: { logConcurrentOutput: true } });`),
    );
    const command = p.startGrunt('affected:concurrent');
    await command.eventually(() => /SERVING/.test(command.out) && /Waiting/.test(command.out), 'both have started');
    p.write('src/a.js', 'var b;');
    await command.until('watch:js passed');
    await command.stop('SIGINT');
    const pids = [...command.out.matchAll(/PID (\d+)/g)].map(([, pid]) => Number(pid));
    assert.equal(pids.length, 3);
    while (pids.some(isRunning)) await new Promise(setImmediate);
  });

  for (const spawn of [true, false]) {
    it(`is followed by watch:affected:, with spawn: ${spawn}`, async () => {
      const p = project(site(`${LOAD} grunt.config('watch.options.spawn', ${spawn});`));
      await p.passes('affected:build');
      const watch = await p.watch('watch:affected:build');
      await watch.round();
      for (const [file, text, output, expected] of [
        ['src/_p.less', 'a { top: 5px; }', 'out/a.css', /5px/],
        ['src/a.js', 'var z;', 'out/a.js', /var z/],
        ['src/c.less', 'c { top: 6px; }', 'out/c.css', /6px/],
      ]) {
        p.write(file, text);
        await watch.round();
        assert.match(p.read(output), expected);
      }
    });
  }
});
