// The same small projects under grunt-contrib-watch and under this plugin.
const assert = require('node:assert/strict');
const { gruntfile, projects } = require('../rig/project');

const FILES = [
  'src/a.js',
  'src/a.spec.js',
  'src/skip/b.js',
  'src/skip/keep.js',
  'src/one/c.js',
  'src/one/two/d.js',
  'src/.dot.js',
  'end/mark',
  '../beside/e.js',
];

function setup(grunt, { plugin, watch, rename }) {
  grunt.loadNpmTasks(plugin);
  if (rename) grunt.renameTask('watch', rename);
  grunt.initConfig({ folder: 'src', root: __dirname, [rename ?? 'watch']: watch });
  grunt.registerTask('say', (word) => console.log(`SEEN ${word} stage=${grunt.option('stage')}`));
  grunt.registerTask('bad', () => false);
  grunt.event.on('watch', (action, file, target) => {
    console.log(`SEEN ${action} ${file} ${target}`);
    if (grunt.option('rewrite')) setTimeout(() => grunt.config(['watch', target, 'tasks'], 'say:rewritten'), 100);
  });
}

describe('beside grunt-contrib-watch', () => {
  const project = projects({ packages: ['grunt-contrib-watch'] });

  /** What a plugin does when each of `touched` is saved, as a sorted list of lines. */
  async function observe(plugin, { watch, args = 'watch', rename, touched = ['src/a.js'], act }) {
    const p = project({
      ...Object.fromEntries(FILES.map((name) => [name, 'old'])),
      'Gruntfile.js': gruntfile(setup, { plugin, watch, rename }),
    });
    // grunt-contrib-watch says "Waiting..." too early. Under --verbose it also says when it is ready.
    const run = p.startGrunt([args, '--verbose'].flat());
    await run.until(/Watching .* for changes/);
    if (act) await act(p, run);
    else touched.forEach((name) => p.write(name, 'new'));
    await run.until(/Completed in \d+\.\d{3}s at .* - Waiting\.\.\./);
    return run.out.match(/^SEEN .*|^>> File ".*|^Warning: Task "bad" failed\./gm).sort();
  }
  const same = (title, scenario) =>
    it(title, async () => {
      const [theirs, ours] = await Promise.all(
        ['grunt-contrib-watch', 'grunt-simplebuild'].map((plugin) => observe(plugin, scenario)),
      );
      assert.deepEqual(ours, theirs);
    });
  const target = (files, options, tasks = 'say:it') => ({ t: { files, tasks, options } });

  for (const files of [
    ['src/**/*.js', '!src/skip/**', 'src/skip/keep.js'],
    [['<%= folder %>/*.js'], [['!**/*.spec.js']]],
    'src/{,*/}*.js',
    'src/!(*.spec).js',
    'src/{one,skip}/{b,c}.js',
    ['src/a.js', '../beside/*.js'],
  ]) {
    same(`matches ${JSON.stringify(files)} alike`, { watch: target(files), touched: FILES });
  }
  same('takes dot', { watch: target('src/*.js', { dot: true }), touched: FILES });
  same('takes the form without targets', { watch: { files: ['src/*.js'], tasks: ['say:a', 'say:b'] } });
  same('runs only the chosen target', {
    watch: { ...target('src/*.js'), other: { files: 'src/*.js', tasks: 'say:other' } },
    args: 'watch:other',
  });
  same('passes flags on', { watch: target('src/*.js'), args: ['watch', '--stage=test'] });
  same('takes flags among the tasks', { watch: target('src/*.js', {}, ['say:it', '--stage=listed']) });
  same('takes cliArgs', { watch: target('src/*.js', { cliArgs: ['--stage=own'] }) });
  same('takes a cwd', { watch: target('*.js', { cwd: 'src' }) });
  same('takes the parts of a cwd', { watch: target('*.js', { cwd: { files: 'src', spawn: '.', event: 'src' } }) });
  same('works under another name', { watch: target('src/*.js', { nospawn: true }), rename: '_watch', args: '_watch' });
  same('reads tasks after a listener has rewritten them', {
    watch: target('src/*.js', { spawn: false }),
    args: ['watch', '--rewrite'],
  });
  same('stops a list at a failure', {
    watch: target('src/*.js', { unknownKey: 1 }, ['say:first', 'bad', 'say:never']),
  });
  same('filters by event', {
    watch: target('src/*.js', { event: ['deleted'] }),
    act: (p) => (p.write('src/a.js', 'new'), p.remove('src/a.spec.js')),
  });
  same('runs at the beginning', { watch: target('src/*.js', { atBegin: true }), act() {} });
});
