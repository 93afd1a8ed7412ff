// Inputs that no tap on `fs` sees.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { isBuiltin } = require('node:module');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');
const { EACH, appending, withPlugin } = require('../rig/unknown-plugin');

describe('an input that no file tap sees', () => {
  const project = projects({ packages: PACKAGES });

  for (const name of ['wasi', 'sqlite'].filter((each) => isBuiltin(`node:${each}`))) {
    it(`a task that may use node:${name} always runs, and a known plugin beside it does not`, async () => {
      const rest = `grunt.loadNpmTasks('grunt-contrib-copy'); grunt.config('copy.x', { src: 'src/a.txt', dest: 'copy' }); require('node:${name}');`;
      const p = project(withPlugin(appending('1'), undefined, rest));
      await p.builds(['work', 'copy']);
      assert.match(
        await p.builds(['work', 'copy']),
        new RegExp(`work:x: 2 of 2 .*may use node:${name}[^]*copy:x: 0 of 1`),
      );
    });
  }

  it('--base follows its link', async () => {
    const p = project({ ...withPlugin(appending('1')), 'one/src/a.txt': '1', 'two/src/a.txt': '1' });
    for (const folder of ['one', 'two']) {
      p.link(`${folder}/node_modules`, '../node_modules');
      fs.rmSync(p.path('current'), { force: true });
      p.link('current', folder);
      for (let round = 0; round < 2; round++) await p.builds(['work', '--base=current', '--gruntfile=Gruntfile.js']);
      assert.equal(p.read(`${folder}/out/a.txt`), '11');
    }
  });

  for (const [how, options] of Object.entries({
    "Grunt's --preload": { flags: ['--preload=./setup.js'] },
    NODE_OPTIONS: { env: { NODE_OPTIONS: '--require ./setup.js' } },
  })) {
    it(`a file counts that a module reads which ${how} loads`, async () => {
      const files = {
        ...withPlugin(appending('this.options().word'), `{ options: { word: global.word }, x: ${EACH} }`),
        'setup.js': "global.word = require('fs').readFileSync(__dirname + '/word', 'utf8');",
      };
      const twins = new Twins(project, files, 'work', { command: true, startsGrunt: options.env && /Node preloads/ });
      for (const word of ['one', 'one', 'two']) await twins.step(word, (p) => p.write({ word }), options);
    });
  }

  it("a module counts that Mocha's config has Node preload", async () => {
    const files = {
      'Gruntfile.js': gruntfileWith(
        "require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/mocha'); grunt.initConfig({ Mocha: { files: 'test/*.js' } });",
        [],
      ),
      '.mocharc.json': '{ "node-option": ["import=./setup.mjs"] }',
      'setup.mjs': "import fs from 'node:fs'; globalThis.word = fs.readFileSync('word', 'utf8');",
      'test/a.js': "it('a', () => require('assert').equal(word, 'one'));",
      word: 'one',
    };
    const twins = new Twins(project, files, 'Mocha', { command: true, packages: ['mocha'] });
    await twins.step('first');
    assert.match(await twins.step('unchanged'), /0 of 1/);
    await twins.step('what it reads', (p) => p.write('word', 'two'), { fails: true });
    await twins.step('undo', (p) => p.write('word', 'one'));
    await twins.step('the module', (p) => p.write('setup.mjs', "globalThis.word = 'two';"), { fails: true });
  });

  it('the other targets count where a plugin reads the config of its whole task', async () => {
    const files = withPlugin(
      appending("grunt.config('work').other.word"),
      `{ x: ${EACH}, other: grunt.file.readJSON('other.json') }`,
    );
    const twins = new Twins(project, files, 'work:x', { command: true });
    for (const word of ['one', 'two']) await twins.step(word, (p) => p.write('other.json', JSON.stringify({ word })));
  });

  it('the mode of a folder counts where a copy keeps it', async () => {
    const config =
      "grunt.initConfig({ copy: { x: { options: { mode: true }, expand: true, cwd: 'src', src: '**', dest: 'out' } } });";
    const twins = new Twins(project, { 'Gruntfile.js': gruntfileWith(config), 'src/sub/a': '' }, 'copy', {
      command: true,
    });
    for (const mode of [0o755, 0o755, 0o700])
      await twins.step(mode.toString(8), (p) => fs.chmodSync(p.path('src/sub'), mode));
  });
});
