const assert = require('node:assert/strict');
const { projects } = require('../rig/project');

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

  it('runs the tests of a named module, and passes over a README for a linter', async () => {
    const testOf = (name) => `it('${name} works', () => require('../lib/${name}'));`;
    const p = site({
      'lib/a.js': '',
      'lib/b.js': '',
      'test/a.js': testOf('a'),
      'test/b.js': testOf('b'),
      'README.md': '',
    });
    p.install('mocha');
    p.edit(
      'Gruntfile.js',
      'grunt.initConfig({',
      "require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/mocha'); grunt.initConfig({ Mocha: { files: 'test/*.js' },",
    );
    await p.builds(['Mocha', '--affected.only', 'lib/a.js']);
    p.write('lib/a.js', 'throw new Error("broken");');
    const { code, out } = await p.startCommand(['Mocha', '--affected.only', 'lib/a.js']).ended;
    assert.deepEqual([code, /Mocha: 1 of 2/.test(out)], [3, true], out);
    assert.match(await p.builds(['JSHint', '--affected.only', 'README.md']), /JSHint: skipped/);
  });
});
