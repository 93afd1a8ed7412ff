// A cache that the last release has made, which is built here from this repository's history.
const assert = require('node:assert/strict');
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { Project, ROOT, projects } = require('../rig/project');
const { plans } = require('../rig/site');
const { PACKAGES, gruntfileWith } = require('../rig/stories');

const FORMAT_2 = 'ff16688';

describe('a cache of format 2', () => {
  const project = projects({ packages: PACKAGES });
  let release;

  before(function () {
    if (spawnSync('git', ['cat-file', '-e', FORMAT_2], { cwd: ROOT }).status !== 0) {
      console.log(`Skipped: this copy of the repository lacks commit ${FORMAT_2}.`);
      this.skip();
    }
    release = new Project({}, { packages: null });
    const archive = execFileSync('git', ['archive', FORMAT_2, 'src', 'tasks', 'package.json', 'tsconfig.json'], {
      cwd: ROOT,
      maxBuffer: 1e8,
    });
    execFileSync('tar', ['x'], { cwd: release.root, input: archive });
    release.link('node_modules', path.join(ROOT, 'node_modules'));
    execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '--noCheck'], { cwd: release.root });
  });
  after(() => release?.dispose());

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
    const use = (folder) => (
      fs.unlinkSync(p.path('node_modules/grunt-simplebuild')),
      p.link('node_modules/grunt-simplebuild', folder)
    );
    const counts = async () => plans(await p.passes('affected:build')).map((line) => /\d of \d/.exec(line)[0]);

    use(release.root);
    await counts();
    const first = p.snapshot('out');
    p.write('src/_p.less', 'a { top: 2px; }');
    await counts();
    const second = p.snapshot('out');
    assert.match(Object.values(p.snapshot('node_modules/.cache/grunt-simplebuild/records'))[0], /^\{"version":2,/);

    use(ROOT);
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
