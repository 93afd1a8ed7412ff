const assert = require('node:assert/strict');
const path = require('node:path');
const { NPM_INSTALL, packed, readmeApp, succeeds } = require('../rig/package');
const { bin, projects } = require('../rig/project');

const manifest = require('../../package.json');

describe('the packed package', function () {
  this.timeout(600_000);
  const project = projects({ packages: null });
  const pack = packed();
  const app = (folder = '.', extra = {}) =>
    Object.fromEntries(
      Object.entries({ ...readmeApp(pack.tarball), ...extra }).map(([name, text]) => [`${folder}/${name}`, text]),
    );

  it('holds only what users need, and passes publint and attw', async () => {
    const { source, tarball, shipped } = pack;
    assert.deepEqual(shipped.filter((file) => !/^(?:dist\/.*\.(js|d\.ts)$|docs\/)/.test(file)).sort(), [
      'CONTRIBUTING.md',
      'LICENSE',
      'README.md',
      'package.json',
      'tasks/simplebuild.js',
    ]);
    await succeeds(source, bin('publint'), ['run', tarball, '--strict']);
    await succeeds(source, bin('attw'), [tarball, '--no-definitely-typed']);
  });

  it('has each file that its manual links to', () => {
    const { source, shipped } = pack;
    const links = shipped
      .filter((file) => file.endsWith('.md'))
      .flatMap((page) =>
        [...source.read(page).matchAll(/\]\(([\w./-]+)[#)]/g)].map(([, name]) => path.posix.join(page, '..', name)),
      );
    assert.ok(links.includes('docs/watch.md'));
    const isShipped = (link) => shipped.some((file) => file === link || file.startsWith(`${link}/`));
    assert.deepEqual(
      links.filter((link) => !isShipped(link)),
      [],
    );
  });

  it("does the README's job among 2,000 files, and has every entry for require and import", async () => {
    const p = project(
      app(
        '.',
        Object.fromEntries(Array.from({ length: 2000 }, (_, index) => [`lib/f${index}.js`, `exports.n = ${index};`])),
      ),
    );
    await succeeds(p, 'npm', NPM_INSTALL);
    const grunt = p.path('node_modules/.bin/grunt');
    assert.match(await succeeds(p, grunt, []), /2 passing/);

    const watch = p.start(grunt, ['watch']);
    await watch.until('Waiting...');
    const save = (name, text) => (p.write(name, text), watch.round());
    assert.match(await save('lib/f1.js', 'exports.n = 0;'), /JSHint: 1 file\n[^]*scripts passed/);
    assert.match(
      await save('lib/greet.js', 'exports.word = "hi";'),
      /JSHint: 1 file\n[^]*Mocha: 1 of 2 \(lib\/greet\.js changed\)[^]*1 passing/,
    );
    assert.match(await save('lib/f2.js', 'exports.n = ;'), /lib\/f2\.js:1[^]*scripts failed/);
    assert.match(await save('lib/f3.js', 'exports.n = 0;'), /lib\/f2\.js:1[^]*scripts failed/);
    assert.match(await save('lib/f2.js', 'exports.n = 0;'), /scripts passed.*\nCompleted/);

    p.write(
      'entries.mjs',
      `
      import assert from 'node:assert';
      import { createRequire } from 'node:module';
      for (const name of ${JSON.stringify(
        Object.keys(manifest.exports)
          .filter((entry) => !entry.endsWith('.json'))
          .map((entry) => `grunt-simplebuild${entry.slice(1)}`),
      )}) {
        const [required, imported] = [createRequire(import.meta.url)(name), await import(name)];
        assert.equal(imported.default, required);
        for (const key of Object.keys(required)) assert.equal(imported[key], required[key], name + ' ' + key);
      }`,
    );
    await succeeds(p, process.execPath, ['entries.mjs']);
  });

  for (const [layout, files, install, grunt] of [
    [
      'in an npm workspace',
      { 'package.json': '{ "workspaces": ["app"] }' },
      ['npm', NPM_INSTALL],
      'node_modules/.bin/grunt',
    ],
    ['under pnpm', {}, [bin('pnpm'), ['install', '--prefer-offline', '--dir', 'app']], 'app/node_modules/.bin/grunt'],
  ]) {
    it(`works ${layout}, from a subfolder`, async () => {
      const p = project({ ...files, ...app('app') });
      p.edit('app/Gruntfile.js', 'const simplebuild', "grunt.loadNpmTasks('grunt-simplebuild');\nconst simplebuild");
      p.edit('app/Gruntfile.js', 'scripts: {', 'options: { spawn: true, livereload: { port: 0 } },\nscripts: {');
      await succeeds(p, ...install);
      const watch = p.start(p.path(grunt), ['affected:default', 'watch'], { cwd: 'app/lib' });
      assert.doesNotMatch(await watch.until('Waiting...'), /not found/);
      p.write('app/lib/greet.js', 'exports.word = "hi";');
      assert.match(await watch.round(), /JSHint: 1 file\n[^]*Mocha: 1 of 2[^]*scripts passed/);
    });
  }
});
