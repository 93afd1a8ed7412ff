// Each Gruntfile of docs/recipes.md does what its section says.
const assert = require('node:assert/strict');
const path = require('node:path');
const { WebSocket } = require('ws');
const { once } = require('node:events');
const { examplesOf } = require('../rig/examples');
const { succeeds } = require('../rig/package');
const { COMMAND, bin, projects } = require('../rig/project');

const STYLES = { 'styles/site.less': '@import "_nav";', 'styles/print.less': 'a { top: 0; }', 'styles/_nav.less': '' };

describe('the recipe', () => {
  const project = projects({
    packages: ['jshint', 'mocha', 'grunt-contrib-less', 'grunt-contrib-copy', 'grunt-contrib-jshint'],
  });
  const recipe = (title, files) => project({ ...examplesOf('docs/recipes.md', title), ...files });
  const save = (p, watch, files) => {
    p.write(files);
    return watch.round();
  };

  it('lints and tests only the saved file', async () => {
    const testOf = (name) => `it('${name} works', () => require('../lib/${name}'));`;
    const p = recipe('Lint and test', {
      'lib/a.js': '',
      'lib/b.js': '',
      'test/a.js': testOf('a'),
      'test/b.js': testOf('b'),
    });
    const watch = await p.watch();
    assert.match(await save(p, watch, { 'lib/a.js': 'exports.a = 1;' }), /JSHint: 1 file[^]*2 passing/);
    assert.match(await save(p, watch, { 'lib/a.js': 'exports.a = 2;' }), /a works[^]*1 passing/);
  });

  it('compiles the stylesheets that use a partial, and tells the browser of those', async () => {
    const p = recipe('Compile only', STYLES);
    p.edit('Gruntfile.js', 'livereload: true', 'livereload: { port: 0 }');
    const watch = await p.watch();
    await watch.round();
    const browser = new WebSocket(`ws://${/127\.0\.0\.1:\d+/.exec(watch.out)[0]}/livereload`);
    await once(browser, 'open');
    browser.send(JSON.stringify({ command: 'hello', protocols: ['http://livereload.com/protocols/official-7'] }));
    await once(browser, 'message');
    const told = once(browser, 'message');
    assert.match(
      await save(p, watch, { 'styles/_nav.less': 'nav { top: 0; }' }),
      /^less:site: 1 of 2 \(styles\/_nav\.less changed\)$/m,
    );
    assert.equal(JSON.parse((await told)[0]).path, 'public/site.css');
    browser.terminate();
  });

  it('copies only the saved file', async () => {
    const p = recipe('Copy or upload', { 'media/logo.svg': 'old', 'media/other.svg': '' });
    await save(p, await p.watch(), { 'media/logo.svg': 'new' });
    assert.deepEqual(p.snapshot('public'), { 'media/logo.svg': 'new' });
  });

  it('hands the changed names to a command', async () => {
    const p = recipe('Hand the changed', { 'lib/bad.js': 'var = ;' });
    const watch = await p.watch();
    assert.match(await save(p, watch, { 'lib/a b.js': 'var a;' }), /watch:syntax passed/);
    assert.match(await save(p, watch, { 'lib/a b.js': 'var = ;' }), /SyntaxError[^]*watch:syntax failed/);
  });

  it('removes an output when its source is deleted', async () => {
    const p = recipe('Remove an output', { 'pages/a.html': 'a', 'pages/b.html': 'b' });
    const watch = await p.watch(['copy', 'watch']);
    p.remove('pages/a.html');
    await watch.round();
    assert.deepEqual(p.snapshot('public'), { 'b.html': 'b' });
  });

  it('checks the staged files', async () => {
    const p = recipe('Check the staged', {
      '.gitignore': 'node_modules',
      'lib/my [id].js': 'var a;',
      'lib/bad.js': 'var = ;',
    });
    p.link('node_modules/.bin/grunt-simplebuild', COMMAND);
    const env = { PATH: p.path('node_modules/.bin') + path.delimiter + process.env.PATH };
    const git = (...args) =>
      succeeds(p, 'git', ['--literal-pathspecs', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args]);
    const lintStaged = async (file) => {
      await git('add', file);
      return p.node([bin('lint-staged'), '--verbose', '--no-stash'], { env });
    };
    await git('init');
    await git('commit', '--allow-empty', '-m', 'start');
    const good = await lintStaged('lib/my [id].js');
    assert.deepEqual([good.code, /jshint:all: 1 file/.test(good.out)], [0, true], good.out);
    const bad = await lintStaged('lib/bad.js');
    assert.deepEqual([bad.code, /lib\/bad\.js\n/.test(bad.out)], [1, true], bad.out);
  });

  it('restores in a new checkout from the folder that CI has kept', async () => {
    const [first, second] = [recipe('Speed up CI', STYLES), recipe('Speed up CI', STYLES)];
    await first.builds('build');
    second.rename(first.path('.grunt-cache'), '.grunt-cache');
    assert.match(await second.builds('build'), /less:site: 0 of 2 \(2 restored\)/);
  });
});
