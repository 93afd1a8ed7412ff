const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { ROOT, projects } = require('../rig/project');
const { PACKAGES, plans, siteFiles } = require('../rig/site');

const STYLES = (folder, ext, use) => ({
  [`${folder}/a.${ext}`]: use('_mid'),
  [`${folder}/b.${ext}`]: use('_deep'),
  [`${folder}/c.${ext}`]: use('_own'),
  [`${folder}/_mid.${ext}`]: use('_deep'),
  [`${folder}/_deep.${ext}`]: '.deep { top: 1px; }\n',
  [`${folder}/_own.${ext}`]: '.own { top: 1px; }\n',
});
const SCRIPTS = {
  'js/a.js': 'require("./shared");',
  'js/b.js': 'var b = 1;',
  'js/shared.js': 'exports.top = "1px";',
  '.jshintrc': '{ "node": true }',
};
const TEXTS = { 'text/a.txt': 'a 1px', 'text/c.txt': 'c', 'text/z.txt': 'z', 'text/sub/d.txt': 'd' };

describe('affected: with real plugins', () => {
  const project = projects({ packages: PACKAGES });

  for (const { task, plugin, files, knobs, edits } of [
    {
      task: 'less',
      plugin: 'grunt-contrib-less',
      files: STYLES('less', 'less', (name) => `@import "${name}";\n`),
      edits: { 'less/_deep.less': '2 of 3', 'less/_own.less': '1 of 3' },
    },
    {
      task: 'sass',
      plugin: 'grunt-sass',
      knobs: { sass: 'sass' },
      files: STYLES('sass', 'scss', (name) => `@use "${name}";\n`),
      edits: { 'sass/_deep.scss': '3 of 6', 'sass/_own.scss': '2 of 6' },
    },
    {
      task: 'stylus',
      plugin: 'grunt-contrib-stylus',
      files: STYLES('stylus', 'styl', (name) => `@import "${name}"\n`),
      edits: { 'stylus/_deep.styl': '2 of 3', 'stylus/_own.styl': '1 of 3' },
    },
    {
      task: 'pug',
      plugin: 'grunt-contrib-pug',
      files: {
        ...STYLES('pug', 'pug', (name) => `include ${name}.pug\n`),
        'pug/_deep.pug': 'p 1px',
        'pug/_own.pug': 'i 1px',
      },
      edits: { 'pug/_deep.pug': '2 of 3', 'pug/_own.pug': '1 of 3' },
    },
    { task: 'browserify', plugin: 'grunt-browserify', files: SCRIPTS, edits: { 'js/shared.js': '1 of 2' } },
    {
      task: 'coffee',
      plugin: 'grunt-contrib-coffee',
      files: { 'coffee/a.coffee': 'a = "1px"', 'coffee/b.coffee': 'b = 1' },
      edits: { 'coffee/a.coffee': '1 of 2' },
    },
    {
      task: 'uglify',
      plugin: 'grunt-contrib-uglify',
      files: { ...SCRIPTS, 'js/a2.js': 'var top = "1px";' },
      edits: { 'js/a2.js': '1 of 2' },
    },
    { task: 'concat', plugin: 'grunt-contrib-concat', files: TEXTS, edits: { 'text/a.txt': '1 of 2' } },
    { task: 'copy', plugin: 'grunt-contrib-copy', files: TEXTS, edits: { 'text/a.txt': '1 of 5' } },
    { task: 'jshint', plugin: 'grunt-contrib-jshint', files: SCRIPTS, edits: { 'js/shared.js': '1 of 3' } },
    { task: 'JSHint', files: SCRIPTS, edits: { 'js/shared.js': '1 of 3' } },
    {
      task: 'ESLint',
      files: { ...SCRIPTS, 'eslint.config.js': 'module.exports = [{ rules: { semi: 2 } }]; // 1px' },
      edits: { 'js/shared.js': '1 of 3', 'eslint.config.js': '3 of 3' },
    },
  ]) {
    it(`redoes only what ${task} needs`, async () => {
      const p = project({ ...siteFiles(plugin ? [plugin] : [], knobs), ...files });
      assert.match(plans(await p.passes(`affected:${task}`)).join(), /^\S+ (\d+) of \1 \(first run\)$/);
      assert.match(plans(await p.passes(`affected:${task}`)).join(), /^\S+ 0 of \d+ \(nothing changed\)$/);
      for (const [file, expected] of Object.entries(edits)) {
        p.edit(file, '1px', '2px');
        assert.match(
          plans(await p.passes(`affected:${task}`)).join(),
          new RegExp(`^\\S+ ${expected} \\(${file} changed\\)$`),
        );
      }
      assert.match(plans(await p.passes(`affected:${task}`)).join(), / 0 of /);
      const built = p.snapshot('out');
      p.remove('out');
      await p.passes(task);
      assert.deepEqual(built, p.snapshot('out'));
    });
  }

  for (const [task, name, broken] of [
    ['JSHint', 'js/b.js', 'var = ;'],
    ['ESLint', 'js/b.js', 'var = ;'],
    ['Mocha', 'test/b.js', 'it("b", () => b);'],
  ]) {
    it(`keeps only the failing file due for ${task}`, async () => {
      const p = project({
        ...siteFiles([]),
        'eslint.config.js': 'module.exports = [{}];',
        'js/a.js': '',
        'test/a.js': 'it("a", () => {});',
        [name]: broken,
      });
      await p.fails(`affected:${task}`);
      assert.deepEqual(plans(await p.fails(`affected:${task}`)), [`${task}: 1 of 2 (${name} has not passed yet)`]);
    });
  }

  it('keeps every test file due after an uncaught error, which any may have caused', async () => {
    const p = project({
      ...siteFiles([]),
      'test/a.js': 'it("a", () => { process.once("boom", () => setImmediate(() => { throw new Error("boom"); })); });',
      'test/b.js': 'it("b", (done) => { if (!process.emit("boom")) done(); });',
    });
    await p.fails('affected:Mocha');
    await p.fails('affected:Mocha');
  });

  it('sees the same reads when it is loaded before the plugin', async () => {
    const p = project({
      ...siteFiles(['grunt-contrib-less'], {}, true),
      ...STYLES('less', 'less', (name) => `@import "${name}";\n`),
    });
    await p.passes('affected:less');
    p.edit('less/_deep.less', '1px', '2px');
    assert.deepEqual(plans(await p.passes('affected:less')), ['less:site: 2 of 3 (less/_deep.less changed)']);
  });

  it('redoes only what sass-embedded needs, and notices a file that shadows an import', async () => {
    const p = project({
      ...siteFiles(['grunt-sass'], { sass: 'sass-embedded' }),
      ...STYLES('sass', 'scss', (name) => `@use "${name}";\n`),
    });
    await p.passes('affected:sass');
    p.edit('sass/_deep.scss', '1px', '2px');
    assert.deepEqual(plans(await p.passes('affected:sass')), ['sass:site: 3 of 6 (sass/_deep.scss changed)']);
    assert.match(p.read('out/sass/a.css'), /2px/);
    p.write({ 'sass/_own/_index.scss': '.far { top: 0; }', 'sass/d.scss': '' });
    p.remove('sass/_own.scss');
    await p.passes('affected:sass');
    p.write('sass/_own.css', '.near { top: 0; }');
    assert.deepEqual(plans(await p.passes('affected:sass')), ['sass:site: 1 of 6 (sass/_own.css was added)']);
    assert.match(p.read('out/sass/c.css'), /near/);
  });

  it('runs compress whole, or not at all', async () => {
    const p = project({ ...siteFiles(['grunt-contrib-compress']), ...TEXTS });
    await p.passes('affected:compress');
    assert.deepEqual(plans(await p.passes('affected:compress')), ['compress:site: 0 of 4 (nothing changed)']);
    p.edit('text/a.txt', '1px', '2px');
    assert.match(
      await p.passes('affected:compress'),
      /4 of 4 \(text\/a\.txt changed; runs whole: it writes out\/all\.tar/,
    );
    assert.match(p.read('out/all.tar'), /a 2px[^]*z\.txt/);
    p.remove('text/z.txt');
    await p.passes('affected:compress');
    assert.doesNotMatch(p.read('out/all.tar'), /z\.txt/);
  });

  it("tells Bootstrap 3's two stylesheets apart", async () => {
    const p = project({
      'Gruntfile.js': (grunt) => {
        ['grunt-contrib-less', 'grunt-simplebuild'].forEach((name) => grunt.loadNpmTasks(name));
        grunt.initConfig({
          less: { site: { files: { 'out/bootstrap.css': 'less/bootstrap.less', 'out/theme.css': 'less/theme.less' } } },
        });
      },
    });
    fs.cpSync(path.join(ROOT, 'node_modules/bootstrap/less'), p.path('less'), { recursive: true });
    const rebuilt = async () =>
      (await p.passes(['affected:less', '--verbose'])).match(/(?<=^Writing out\/)\S+(?=\.\.\.)/gm);
    await rebuilt();
    p.write('less/navbar.less', `${p.read('less/navbar.less')}\n.extra { top: 0; }`);
    assert.deepEqual(await rebuilt(), ['bootstrap.css']);
    p.edit('less/variables.less', '#337ab7', '#ff0000');
    assert.deepEqual(await rebuilt(), ['bootstrap.css', 'theme.css']);
  });

  describe('Mocha', () => {
    const suite = (files) =>
      project({
        ...siteFiles([]),
        'lib/deep.js': 'exports.n = 1;',
        'lib/mid.js': 'module.exports = require("./deep");',
        'lib/leaf.mjs': 'export const n = 1;',
        'lib/top.mjs': 'export * from "./leaf.mjs";',
        'lib/lazy.js': 'let kept; exports.get = () => (kept ??= require("fs").readFileSync("data/lazy.txt", "utf8"));',
        'data/lazy.txt': '1',
        'data/direct.txt': '1',
        'test/a.js': 'require("../lib/mid"); it("A", () => require("../lib/lazy").get());',
        'test/b.js': 'it("B", () => { require("../lib/deep"); require("../lib/lazy").get(); });',
        'test/c.mjs': 'import "../lib/top.mjs"; it("C", () => {});',
        'test/d.mjs':
          'import fs from "fs"; it("D", async () => { await import("../lib/top.mjs"); await fs.promises.readFile("data/direct.txt"); });',
        'test/e.mjs': 'import "../lib/mid.js"; it("E", () => {});',
        ...files,
      });
    const ran = async (p) => ((await p.passes('affected:Mocha')).match(/(?<=^ok \d+ +)\w$/gm) ?? []).join('');

    it('runs the test files that import or read a file, at any depth', async () => {
      const p = suite();
      assert.equal(await ran(p), 'ABCDE');
      assert.equal(await ran(p), '');
      for (const [file, expected] of Object.entries({
        'lib/deep.js': 'ABE',
        'lib/leaf.mjs': 'CD',
        'data/direct.txt': 'D',
        'data/lazy.txt': 'AB',
      })) {
        p.edit(file, '1', '2');
        assert.equal(await ran(p), expected, file);
      }
    });

    it('follows an ES module that a test requires', async () => {
      const p = suite({ 'test/f.js': 'require("../lib/top.mjs"); it("F", () => {});' });
      await ran(p);
      p.edit('lib/leaf.mjs', '1', '2');
      assert.equal(await ran(p), 'CDF');
    });

    it('keeps root hooks in every run, and always runs a test that starts a process', async () => {
      const p = suite({
        'test/hooks.js': 'beforeEach(() => { globalThis.ready = 1; });',
        'test/f.js': 'it("F", () => require("assert").ok(ready));',
        'test/g.js': 'it("G", () => { require("child_process").execSync("true"); });',
      });
      await ran(p);
      p.edit('test/f.js', 'ready', 'ready + 1');
      assert.equal(await ran(p), 'FG');
      p.edit('test/hooks.js', '1', '2');
      assert.equal(await ran(p), 'ABCDEFG');
    });

    it('runs what .only hid once it is removed', async () => {
      const p = suite({ 'test/f.js': 'it.only("F", () => {});' });
      assert.equal(await ran(p), 'F');
      p.edit('test/f.js', '.only', '');
      assert.equal(await ran(p), 'ABCDEF');
    });
  });
});
