// Where a watch looks for saves, and which changes it takes for a build's own.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith } = require('../rig/stories');

describe('the places that a watch follows', () => {
  const project = projects({ packages: PACKAGES });

  it('take in the folder that a task points a template at, and keep the old one', async () => {
    const body = `grunt.initConfig({ skin: 'one', watch: { files: ['<%= skin %>/*.txt'], tasks: 'turn', options: { spawn: false } } });
      grunt.registerTask('turn', () => { grunt.config('skin', 'two'); });`;
    const p = project({ 'one/a.txt': '', 'two/a.txt': '', 'Gruntfile.js': gruntfileWith(body, ['grunt-simplebuild']) });
    const watch = await p.watch();
    for (const [index, file] of ['one/a.txt', 'two/a.txt', 'one/a.txt'].entries()) {
      p.write(file, String(index));
      assert.ok((await watch.round()).includes(`File "${file}" changed`));
    }
  });

  it('take in sources below node_modules, and their imports', async () => {
    const at = 'packages/node_modules/@own/client';
    const body = `grunt.initConfig({ less: { all: { src: '${at}/src/[a-z].less', dest: '${at}/public/all.css' } } });`;
    const p = project({
      [`${at}/src/a.less`]: '@import "parts/nav";',
      [`${at}/src/parts/nav.less`]: '.old { top: 0 }',
      'Gruntfile.js': gruntfileWith(body, ['less']),
    });
    const watch = p.startCommand(['less', '--watch']);
    await watch.round();
    for (const [file, name] of [
      ['parts/nav', 'import'],
      ['a', 'source'],
      ['b', 'added'],
    ]) {
      p.write(`${at}/src/${file}.less`, `.${name} { top: 0 }`);
      await watch.round();
      assert.ok(p.read(`${at}/public/all.css`).includes(name));
    }
    p.remove(`${at}/src/b.less`);
    await watch.round();
    assert.doesNotMatch(p.read(`${at}/public/all.css`), /added/);
  });

  it("leave out a build's outputs behind a link that it makes", async () => {
    const body = `grunt.initConfig({ clean: ['dist'], copy: { all: { src: 'src/a.js', dest: 'dist/v1/a.js' } },
        concat: { all: { src: 'dist/*/*.js', dest: 'all.js' } } });
      grunt.registerTask('link', () => fs.symlinkSync('v1', 'dist/current'));
      grunt.registerTask('default', ['clean', 'copy', 'concat', 'link']);`;
    const p = project({ 'src/a.js': 'one', 'Gruntfile.js': gruntfileWith(body, ['clean', 'copy', 'concat']) });
    const watch = p.startCommand(['--watch']);
    await watch.round();
    for (const text of ['two', 'three']) {
      p.write('src/a.js', text);
      await watch.round();
    }
    assert.deepEqual(watch.out.match(/File ".*"/g), ['File "src/a.js"', 'File "src/a.js"']);
  });

  it('stop a chain of runs that change a file under another name', async () => {
    const body = `grunt.initConfig({ watch: { files: 'src/*', tasks: () => fs.appendFileSync('other', 'x') } });`;
    const p = project({ 'src/a': '', 'Gruntfile.js': gruntfileWith(body, ['grunt-simplebuild']) });
    require('node:fs').linkSync(p.path('src/a'), p.path('other'));
    const watch = await p.watch();
    p.write('src/a', 'saved');
    assert.match(await watch.until(/Stopped a loop.*/), /changes src\/a/);
  });
});
