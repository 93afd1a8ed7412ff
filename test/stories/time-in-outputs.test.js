// An output that holds the time of its run is made anew, and only such an output.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith } = require('../rig/stories');
const { SOURCES, appending, withPlugin } = require('../rig/unknown-plugin');

describe('the time in an output', () => {
  const project = projects({ packages: PACKAGES });

  for (const time of [
    'Date.now()',
    'Math.floor(Date.now() / 1000)',
    'Date.now().toString(36)',
    'new Date()',
    'new Date().toISOString()',
    "new Date().toLocaleTimeString('en')",
  ]) {
    it(`an output that holds ${time} is made anew`, async () => {
      const p = project(withPlugin(appending(`'?v=' + ${time}`)));
      await p.builds('work');
      assert.match(await p.builds('work'), /work:x: 2 of 2 \(its output holds the time of its run/);
    });
  }

  it('an output that holds the date lasts for a day, and a tool may time itself', async () => {
    const p = project(withPlugin(`Date.now(); ${appending("' ' + new Date().toDateString()")}`));
    await p.builds('work');
    assert.match(await p.builds('work'), /work:x: 0 of 2/);
    assert.match(
      JSON.stringify(p.snapshot('node_modules/.cache/grunt-simplebuild/records')),
      /clock\\",\\"toDateString/,
    );
  });

  for (const archive of ['all.zip', 'all.tar', 'all.tgz']) {
    it(`verify compares ${archive} by its members`, async () => {
      const config = `grunt.initConfig({
        concat: { x: { src: 'src/*.txt', dest: 'out/${'long'.repeat(30)}.txt' } },
        compress: { x: { options: { archive: '${archive}' }, src: ['out/*', 'src/*'] } },
      });`;
      const p = project(
        { ...SOURCES, 'Gruntfile.js': gruntfileWith(config, ['concat', 'compress']) },
        { packages: [...PACKAGES, 'grunt-contrib-compress'] },
      );
      await p.builds(['concat', 'compress']);
      const before = fs.readFileSync(p.path(archive));
      fs.utimesSync(p.path('src/a.txt'), 1e9, 1e9);
      assert.match(await p.builds(['concat', 'compress', '--affected.verify']), /verify: 4 units checked, and all are/);
      assert.notDeepEqual(fs.readFileSync(p.path(archive)), before);

      const { digestOfContents } = require('../../dist/files/archive');
      const digests = [];
      for (const change of [
        () => {},
        () => fs.chmodSync(p.path('src/a.txt'), 0o700),
        () => p.rename('src/b.txt', 'src/c.txt'),
        () => p.write('src/c.txt', 'cc'),
      ]) {
        change();
        await p.passes('compress');
        digests.push(digestOfContents(archive, fs.readFileSync(p.path(archive))));
      }
      assert.equal(new Set(digests).size, 4);
    });
  }
});
