const assert = require('node:assert/strict');
const path = require('node:path');
const { examplesOf } = require('../rig/examples');
const { succeeds } = require('../rig/package');
const { COMMAND, bin, projects } = require('../rig/project');

describe('--affected.only', () => {
  const project = projects({ packages: ['jshint', 'grunt-contrib-copy'] });
  const site = (files) =>
    project({
      'Gruntfile.js': (grunt) => {
        require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/jshint');
        grunt.loadNpmTasks('grunt-contrib-copy');
        const src = ['*.js', 'lib/*.js', '!Gruntfile.js'];
        grunt.initConfig({ JSHint: { files: src }, copy: { all: { expand: true, src, dest: 'out' } } });
        grunt.registerTask('default', ['JSHint', 'copy']);
      },
      'lib/bad.js': 'var = ;',
      ...files,
    });

  it('runs an alias on the named files, as text, and leaves the whole build due', async () => {
    const names = ['--help.js', '!a.js', '<%= a %>.js', '[id].js', 'a,b.js'];
    const p = site(Object.fromEntries([...names, 'i.js', 'lib/a.js'].map((name) => [name, ''])));
    p.link('../link', p.root);
    const given = [
      ...names.map((name) => `../${name}`),
      p.path('../link/lib/a.js'),
      '--force',
      '--help',
      '*.js',
      'gone.js',
    ];
    const out = await p.builds(['--affected.only', ...given], { cwd: 'lib' });
    assert.match(out, /JSHint: 6 files/);
    assert.deepEqual(out.match(/(?<=^Warning: )\S+(?= does not exist)/gm), ['--force', '--help']);
    assert.deepEqual(Object.keys(p.snapshot('out')), [...names, 'lib/a.js'].sort());
    assert.match((await p.startCommand().ended).out, /lib\/bad\.js:1/);
  });

  it('takes a folder for its files, and hands what one task writes to the next', async () => {
    const p = site();
    p.edit('Gruntfile.js', 'JSHint: { files: src }', "JSHint: { files: 'out/**/*.js' }");
    const { code, out } = await p.startCommand(['copy', 'JSHint', '--affected.only', 'lib']).ended;
    assert.match(out, /^out\/lib\/bad\.js:1/m);
    assert.equal(code, 3);
    assert.match(await p.fails(['affected:copy', '--affected.only=lib']), /is a flag of the command/);
  });

  it('does no work for no file, and refuses a flag that it cannot honour', async () => {
    const p = site();
    assert.doesNotMatch(await p.builds(['default', '--affected.only']), /Running/);
    const { code, out } = await p.startCommand(['copy', '--dry-run', '--affected.only', 'lib/bad.js']).ended;
    assert.match(out, /--dry-run cannot be used with --affected\.only/);
    assert.deepEqual([code, p.exists('out')], [3, false]);
  });

  it("lints what is staged, with the docs' config for lint-staged", async () => {
    const p = site({ ...examplesOf('docs/command.md'), '.gitignore': 'node_modules', 'lib/my [id].js': 'var a;' });
    p.link('node_modules/.bin/grunt-simplebuild', COMMAND);
    const env = { PATH: p.path('node_modules/.bin') + path.delimiter + process.env.PATH };
    const git = (...args) =>
      succeeds(p, 'git', ['--literal-pathspecs', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args]);
    const lintStaged = async (file) => (
      await git('add', file),
      p.node([bin('lint-staged'), '--verbose', '--no-stash'], { env })
    );
    await git('init');
    await git('commit', '--allow-empty', '-m', 'start');
    const good = await lintStaged('lib/my [id].js');
    assert.deepEqual([good.code, /JSHint: 1 file/.test(good.out)], [0, true], good.out);
    const bad = await lintStaged('lib/bad.js');
    assert.deepEqual([bad.code, /lib\/bad\.js:1/.test(bad.out)], [1, true], bad.out);
  });
});
