// The user's own steps, where they call popular libraries and tools.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { projects } = require('../rig/project');
const { gruntfileWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

describe('a step that uses a library', () => {
  const project = projects({ from: __dirname });
  const filesOf = (body, files) => ({ 'Gruntfile.js': gruntfileWith(body, []), 'a.js': 'var a = 1 + 1;', ...files });
  const env = { PATH: `${path.join(__dirname, 'node_modules/.bin')}${path.delimiter}${process.env.PATH}` };

  for (const [name, source] of Object.entries({
    uuid: "require('uuid').v4",
    "the process's id": '() => process.pid',
    lodash: "((_) => () => _.random(1e12))(require('lodash'))",
    'a function taken from crypto': "(({ randomBytes }) => () => randomBytes(8).toString('hex'))(require('crypto'))",
  }))
    it(`makes a new build id each time with ${name}`, async () => {
      const body = `const id = ${source}; grunt.registerTask('id', () => grunt.file.write('id', grunt.file.read('a.js') + id()));`;
      const p = project(filesOf(body), { packages: ['uuid', 'lodash'] });
      const ids = new Set();
      for (let round = 0; round < 4; round++) ids.add((await p.builds('id'), p.read('id')));
      assert.equal(ids.size, 4);
    });

  it('is trusted once a random number has twice made no difference', async () => {
    const body = `const { v4 } = require('uuid'); grunt.registerTask('x', () => grunt.file.write('out', v4() && grunt.file.read('a.js')));`;
    const twins = new Twins(project, filesOf(body), 'x', { packages: ['uuid'] });
    await twins.step('first');
    assert.match(await twins.step('second'), /1 of 1 .*the same result twice/);
    assert.match(await twins.step('third'), /0 of 1/);
  });

  it("follows a file's time from fs-extra", async () => {
    const body = `grunt.registerTask('map', () => grunt.file.write('map', grunt.file.read('a.js') + +require('fs-extra').statSync('a.js').mtime));`;
    const twins = new Twins(project, filesOf(body), 'map', { packages: ['fs-extra'], command: true });
    for (const time of [1e9, 1e9, 1.5e9])
      await twins.step(`at ${time}`, (p) => fs.utimesSync(p.path('a.js'), time, time));
  });

  it("is skipped although it changes terser's own state", async () => {
    const body = `const { minify } = require('terser');
      grunt.registerTask('min', function () {
        const done = this.async();
        minify(grunt.file.read('a.js')).then(({ code }) => done(grunt.file.write('min.js', code)));
      });`;
    const twins = new Twins(project, filesOf(body), 'min', { packages: ['terser'] });
    await twins.step('first');
    await twins.step('second');
    assert.match(await twins.step('third'), /0 of 1/);
    await twins.step('edit', (p) => p.write('a.js', 'var b = 2 + 2;'));
  });

  const COPY = "require('fs').writeFileSync('out', require('fs').readFileSync('a.js'));";
  it('is skipped where run-s only hands stdin on', async () => {
    const files = { 'package.json': '{ "scripts": { "one": "node make.js" } }', 'make.js': COPY };
    const all = filesOf("grunt.loadNpmTasks('grunt-shell'); grunt.config('shell.x', 'run-s one');", files);
    const twins = new Twins(project, all, 'shell', { packages: ['grunt-shell'] });
    const step = (name, change) => twins.step(name, change, { env });
    await step('first');
    await step('second');
    assert.match(await step('third'), /0 of 1/);
    await step('edit', (p) => p.write('a.js', 'edited'));
  });

  it('can be watched where grunt-nodemon is loaded', async () => {
    const body = `grunt.registerTask('x', () => grunt.file.copy('a.js', 'out'));
      grunt.config('watch', { x: { files: 'a.js', tasks: 'x' } });`;
    const gruntfile = gruntfileWith(body, ['grunt-nodemon', 'grunt-simplebuild']);
    const p = project({ 'Gruntfile.js': gruntfile, 'a.js': '' }, { packages: ['grunt-nodemon'] });
    const watch = await p.watch();
    for (const text of ['one', 'two']) {
      p.write('a.js', text);
      assert.match(await watch.round(), /watch:x passed/);
      assert.equal(p.read('out'), text);
    }
  });
});
