// `--affected.verify` runs everything, and fails where the cache would have given something else.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');
const { plans } = require('../rig/site');
const { PACKAGES, gruntfileWith } = require('../rig/stories');

const VERIFY = ['affected:build', '--affected.verify'];

describe('verify', () => {
  const project = projects({ packages: PACKAGES });
  /** `hidden` is an input that the command does not declare. */
  const make = (line, tasks = "'assets', 'less'") =>
    project({
      'src/a': 'one\n',
      hidden: 'two\n',
      'a.less': '@import "_p";',
      'b.less': '',
      '_p.less': '',
      'Gruntfile.js': gruntfileWith(
        `grunt.initConfig({
          less: { x: { expand: true, src: '[ab].less', dest: 'css' } },
          concurrent: { both: ['assets', 'less'] },
          affected: { assets: { inputs: 'src/*', outputs: 'out/*', complete: true } },
        });
        grunt.registerTask('assets', () => void run(${JSON.stringify(`mkdir -p out && ${line}`)}));
        grunt.registerTask('build', [${tasks}]);`,
        ['less', 'grunt-concurrent', 'grunt-simplebuild'],
      ),
    });
  const JOIN = 'cat src/a hidden > out/both';

  it('says what it has checked, and leaves the cache as fine as it was', async () => {
    const p = make(JOIN);
    assert.match(await p.passes(VERIFY), /^verify: nothing to check/m);
    await p.passes(['affected:build', '--all']);
    p.remove('css');
    assert.match(await p.passes(VERIFY), /less:x: 2 of 2 \(verify\)[^]*^verify: 3 units checked/m);
    p.write('_p.less', 'a { top: 0; }');
    assert.equal(plans(await p.passes('affected:build'))[1], 'less:x: 1 of 2 (_p.less changed)');
  });

  for (const [how, tasks] of Object.entries({ directly: undefined, 'in grunt-concurrent': "'concurrent'" })) {
    it(`names a difference with its lines and its remedy, ${how}`, async () => {
      const p = make(JOIN, tasks);
      await p.builds('build');
      p.write('hidden', 'three\n');
      p.remove('css');
      const { code, out } = await p.startCommand(['build', '--affected.verify', '--force']).ended;
      assert.notEqual(code, 0);
      assert.match(
        out,
        /assets: out\/both differs from the cached result\n +line 2, cached: two\n +line 2, built: {2}three\n.*not declared.*affected\.assets\.inputs/,
      );
      assert.ok(p.exists('css/b.less'));
      p.remove('out');
      await p.builds('build');
      assert.equal(p.read('out/both'), 'one\nthree\n');
    });
  }

  it('finds a file that the cached result lacks', async () => {
    const p = make('touch out/$(cat hidden)');
    await p.passes('affected:build');
    p.write('hidden', 'three');
    assert.match(await p.fails(VERIFY), /assets: out\/three differs from the cached result, which does not have it/);
  });

  it('finds a unit that fails now, and drops its entry', async () => {
    const p = make('grep two hidden');
    await p.passes('affected:build');
    p.write('hidden', 'three');
    assert.match(await p.fails(VERIFY), /assets: it fails now, which differs from the cached result/);
    await p.fails('affected:build');
  });

  it('runs a step in place once', async () => {
    const body = `grunt.initConfig({ build: { x: 'a' }, affected: { build: { complete: true, outputs: 'a' } } });
      grunt.registerMultiTask('build', function () { grunt.file.write('a', grunt.file.read('a') + run('cat mark')); });`;
    const p = project({ a: 'a', mark: '!', 'Gruntfile.js': gruntfileWith(body, ['grunt-simplebuild']) });
    await p.passes('affected:build');
    p.write('a', 'a');
    assert.match(await p.passes(VERIFY), /verify: 1 unit checked/);
    assert.equal(p.read('a'), 'a!');
    p.write({ a: 'a', mark: '?' });
    assert.match(await p.fails(VERIFY), /build:x: a differs from the cached result/);
    assert.equal(p.read('a'), 'a?');
  });
});
