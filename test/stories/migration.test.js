// Caches that earlier releases have made. Those are built here from this repository's history.
const assert = require('node:assert/strict');
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { Project, ROOT, projects } = require('../rig/project');
const { memoryServers } = require('../rig/servers');
const { plans } = require('../rig/site');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');

/** To be called in a `describe`. Gives a function that makes a project use that commit's build. */
function releaseAt(commit) {
  let release;
  before(function () {
    if (spawnSync('git', ['cat-file', '-e', commit], { cwd: ROOT }).status !== 0) {
      console.log(`Skipped: this copy of the repository lacks commit ${commit}.`);
      this.skip();
    }
    release = new Project({}, { packages: null });
    const archive = execFileSync('git', ['archive', commit, 'src', 'tasks', 'package.json', 'tsconfig.json'], {
      cwd: ROOT,
      maxBuffer: 1e8,
    });
    execFileSync('tar', ['x'], { cwd: release.root, input: archive });
    release.link('node_modules', path.join(ROOT, 'node_modules'));
    execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '--noCheck'], { cwd: release.root });
  });
  after(() => release?.dispose());
  return (p) => use(p, release.root);
}

function use(p, folder) {
  fs.unlinkSync(p.path('node_modules/grunt-simplebuild'));
  p.link('node_modules/grunt-simplebuild', folder);
}

const countsIn = async (p, ...flags) =>
  plans(await p.passes(['affected:build', ...flags])).map((line) => /\d of \d/.exec(line)[0]);

for (const [version, commit, stillRight] of [
  ['0.3', '1f954fa', ['less']],
  ['0.4', 'f7d4c23', ['less']],
  ['0.5', '8187ee9', ['less', 'own', 'sizes']],
])
  describe(`what version ${version} has stored`, () => {
    const project = projects({ packages: PACKAGES });
    const memoryServer = memoryServers();
    const useRelease = releaseAt(commit);
    const body = `grunt.initConfig({
less: { x: { src: 'a.less', dest: 'out/a.css' } },
copy: { x: { src: 'a.less', dest: 'out/copy', options: { process: (text) => path.basename(text) } } },
own: { x: { src: 'a.less', dest: 'out/own' } },
plugin: { x: { src: 'a.less', dest: 'out/plugin' } },
sizes: { x: 'a.less' },
});
grunt.registerMultiTask('own', function () { grunt.file.copy(this.filesSrc[0], this.files[0].dest); });
grunt.registerMultiTask('sizes', function () { console.log(grunt.file.read(this.filesSrc[0]).length); });
grunt.registerTask('build', ['less', 'copy', 'own', 'plugin', 'sizes']);`;
    const checkout = () =>
      project({
        'Gruntfile.js': gruntfileWith(body, ['less', 'copy', 'grunt-plugin', 'grunt-simplebuild']),
        'a.less': 'a { top: 0; }',
        ...packageWith('node_modules/grunt-plugin', {
          'tasks/a.js':
            "module.exports = (grunt) => grunt.registerMultiTask('plugin', function () { grunt.file.copy(this.filesSrc[0], this.files[0].dest); });",
        }),
      });

    it('restores from its cache and from its server what is still right, and costs any other entry one run', async () => {
      const [p, { flags }] = [checkout(), await memoryServer()];
      useRelease(p);
      await countsIn(p, ...flags, '--affected.remoteWrite');
      const built = p.snapshot('out');
      use(p, ROOT);
      p.remove('out');
      const counts = ['less', 'copy', 'own', 'plugin', 'sizes'].map((task) =>
        stillRight.includes(task) ? '0 of 1' : '1 of 1',
      );
      for (const [each, more] of [
        [p, []],
        [checkout(), flags],
      ]) {
        assert.deepEqual(await countsIn(each, ...more), counts);
        assert.deepEqual(each.snapshot('out'), built);
        assert.deepEqual(await countsIn(each, ...more), Array(5).fill('0 of 1'));
      }
    });

    it('leaves nothing behind of the mechanisms that are gone', async () => {
      const p = checkout();
      useRelease(p);
      await countsIn(p);
      const cache = 'node_modules/.cache/grunt-simplebuild';
      const left = [`${cache}/plugins/${'a'.repeat(32)}.json`, `${cache}/tmp/.simplebuild-1-a/out/a.css`];
      for (const file of left) p.write(file, '');
      use(p, ROOT);
      await p.builds('build');
      assert.deepEqual(
        left.filter((file) => p.exists(file)),
        [],
      );
    });
  });

describe('a cache of format 2', () => {
  const project = projects({ packages: PACKAGES });
  const useRelease = releaseAt('ff16688');

  it('restores for a plugin in the table, and costs any other entry one run', async () => {
    const body = `grunt.initConfig({
      less: { x: { expand: true, cwd: 'src', src: '[ab].less', dest: 'out', ext: '.css' } },
      uglify: { x: { src: 'src/a.js', dest: 'out/a.js' } },
      copy: { x: { src: 'src/a.js', dest: 'out/b.js', options: { process: (text) => text.trim() } } },
      own: { x: { src: 'src/a.js', dest: 'out/c.js' } },
    });
    grunt.registerMultiTask('own', function () { grunt.file.copy(this.filesSrc[0], this.files[0].dest); });
    grunt.registerTask('build', ['less', 'uglify', 'copy', 'own']);`;
    const p = project({
      'Gruntfile.js': gruntfileWith(body, ['less', 'uglify', 'copy', 'grunt-simplebuild']),
      'src/a.less': '@import "_p";',
      'src/b.less': 'b { top: 0; }',
      'src/_p.less': 'a { top: 1px; }',
      'src/a.js': 'var a = 1;',
    });
    const counts = () => countsIn(p);

    useRelease(p);
    await counts();
    const first = p.snapshot('out');
    p.write('src/_p.less', 'a { top: 2px; }');
    await counts();
    const second = p.snapshot('out');
    assert.match(Object.values(p.snapshot('node_modules/.cache/grunt-simplebuild/records'))[0], /^\{"version":2,/);

    use(p, ROOT);
    p.remove('out');
    assert.deepEqual(await counts(), ['0 of 2', '0 of 1', '1 of 1', '1 of 1']);
    assert.deepEqual(p.snapshot('out'), second);
    p.write('src/_p.less', 'a { top: 1px; }');
    assert.deepEqual(await counts(), ['0 of 2', '0 of 1', '0 of 1', '0 of 1']);
    assert.deepEqual(p.snapshot('out'), first);
    p.write('src/_p.less', 'a { top: 3px; }');
    assert.deepEqual(await counts(), ['1 of 2', '0 of 1', '0 of 1', '0 of 1']);
    p.edit('Gruntfile.js', 'less: { x', 'less: { options: { compress: true }, x');
    assert.equal((await counts())[0], '2 of 2');
  });
});
