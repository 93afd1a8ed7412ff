// What differs between two machines, and makes no difference to a result, costs no run.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { ROOT, projects } = require('../rig/project');
const { plans } = require('../rig/site');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');

describe('a needless miss', () => {
  const project = projects({ packages: [...PACKAGES, 'mocha'] });
  const make = (body, files, plugins = []) =>
    project({ 'Gruntfile.js': gruntfileWith(body, [...plugins, 'grunt-simplebuild']), ...files });
  const plan = async (p, task, options) => plans(await p.passes(`affected:${task}`, options)).join('\n');
  const UGLIFY = (dest) => `grunt.config('uglify', { x: { src: 'a.js', dest: '${dest}' } });`;

  it('does not come from a PATH that leads to the same program', async () => {
    const p = make(
      "grunt.config('affected', { tool: { cache: true } }); grunt.registerTask('tool', () => void run('node tool.js'));",
      {
        'tool.js': 'const fs = require("fs"); fs.writeFileSync("made", fs.readFileSync("source"));',
        source: 'text',
        'other/node': `#!/bin/sh\nexec ${process.execPath} "$@"`,
      },
    );
    await plan(p, 'tool');
    const before = (folder) => ({ env: { PATH: `${p.path(folder)}:${process.env.PATH}` } });
    assert.equal(await plan(p, 'tool', before('node_modules/.bin')), 'tool: 0 of 1 (nothing changed)');
    fs.chmodSync(p.path('other/node'), 0o755);
    assert.match(await plan(p, 'tool', before('other')), /1 of 1 \(another node is on the PATH\)/);
  });

  it("does not come from a source's mode, unless that reaches the result", async () => {
    const body = `${UGLIFY('out/a.js')} grunt.config('copy', { x: { src: 'a.js', dest: 'out/b.js', options: { mode: true } } });`;
    const p = make(`${body} grunt.registerTask('build', ['uglify', 'copy']);`, { 'a.js': 'var a;' }, [
      'uglify',
      'copy',
    ]);
    await plan(p, 'build');
    for (const file of ['a.js', 'Gruntfile.js']) fs.chmodSync(p.path(file), 0o664);
    assert.equal(
      await plan(p, 'build'),
      'uglify:x: 0 of 1 (nothing changed)\ncopy:x: 1 of 1 (the permissions of a.js changed)',
    );
  });

  it('does not come from a checkout at another depth, for Mocha', async () => {
    const body =
      "require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/mocha'); grunt.config('Mocha', { files: 'test/*.js' });";
    const p = make(body, { 'package.json': '{}', 'test/a.js': 'it("passes", () => {});' });
    await plan(p, 'Mocha');
    p.move();
    assert.equal(await plan(p, 'Mocha'), 'Mocha: 0 of 1 (nothing changed)');
  });

  it('does not come from outputs beside the Gruntfile, in the same repository', async () => {
    const p = make(UGLIFY('../public/a.js'), { 'a.js': 'var a;', '../.git/HEAD': '' }, ['uglify']);
    await plan(p, 'uglify');
    p.remove('../public');
    assert.equal(await plan(p, 'uglify'), 'uglify:x: 0 of 1 (1 restored)');
    assert.equal(p.read('../public/a.js'), 'var a;');
  });

  it("does not come from a disk whose clock is ahead of the process's", async () => {
    const behind = `const { now } = Date; Date.now = () => now() - 60_000;
      Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin - 60_000 });`;
    const p = make(
      UGLIFY('out/a.js'),
      { 'a.js': 'var a;', ...packageWith('node_modules/behind', { 'index.js': behind }) },
      ['uglify'],
    );
    const options = { env: { NODE_OPTIONS: '--require behind' } };
    // The difference is measured to a few milliseconds, so a Gruntfile that is saved as Grunt starts is in doubt.
    await p.passes('uglify', options);
    await plan(p, 'uglify', options);
    assert.equal(await plan(p, 'uglify', options), 'uglify:x: 0 of 1 (nothing changed)');
    await p.builds('uglify', options);
    assert.doesNotMatch(await p.builds('uglify', options), /LOADED/);
  });

  it('does not come from the imports of another unit, under `complete`', async () => {
    const body =
      "grunt.initConfig({ affected: { less: { complete: true } }, less: { x: { expand: true, src: '[abc].less', dest: 'out' } } });";
    const p = make(
      body,
      { 'a.less': '@import "_p";', 'b.less': '@import "_q";', 'c.less': '', '_p.less': '', '_q.less': '' },
      ['less'],
    );
    // A release that the table does not know.
    const [from, to] = [path.join(ROOT, 'node_modules/grunt-contrib-less'), 'node_modules/grunt-contrib-less'];
    p.remove(to);
    fs.cpSync(from, p.path(to), { recursive: true });
    p.link('../node_modules', path.join(ROOT, 'node_modules'));
    p.edit(`${to}/package.json`, '"version": "3', '"version": "99');
    await plan(p, 'less');
    const edit = (n) => (p.write('_p.less', `a { top: ${n}px; }`), plan(p, 'less'));
    await edit(1);
    assert.equal(await edit(2), 'less:x: 1 of 3 (_p.less changed)');
    assert.match(p.read('out/a.less'), /top: 2px/);
  });
});
