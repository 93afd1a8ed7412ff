// The package beside what old projects pin, and the README's commands from outside this repository.
const assert = require('node:assert/strict');
const path = require('node:path');
const { examplesOf } = require('../rig/examples');
const { NPM_INSTALL, copyOfRepository, packed, readmeApp, succeeds } = require('../rig/package');
const { ROOT, projects } = require('../rig/project');

describe('an install', function () {
  this.timeout(600_000);
  const project = projects({ packages: null });
  const pack = packed();

  for (const grunt of ['0.4.5', '1.0.4', '1.5.3']) {
    it(`installs with no flag beside Grunt ${grunt} and ESLint 8, and does the README's job`, async () => {
      const p = project(readmeApp(pack.tarball, { grunt, 'grunt-cli': '1.2.0', eslint: '8.57.1' }));
      await succeeds(p, 'npm', NPM_INSTALL);
      const command = p.path('node_modules/grunt-cli/bin/grunt');
      assert.match(await succeeds(p, command, []), /2 passing/);
      assert.match(await succeeds(p, command, ['affected:default']), /Mocha: 2 of 2 \(first run\)/);

      const own = p.path('node_modules/.bin/grunt-simplebuild');
      await succeeds(p, own, []);
      assert.match(await succeeds(p, own, []), /default: up to date without starting Grunt/);
      const ownWatch = p.start(own, ['--watch']);
      await ownWatch.round();
      p.write('lib/greet.js', 'exports.word = "watched";');
      assert.match(await ownWatch.round(), /Mocha: 1 of 2 [^]*1 passing/);
      await ownWatch.stop();

      for (const spawn of [false, true]) {
        if (spawn) p.edit('Gruntfile.js', 'scripts: {', 'options: { spawn: true },\nscripts: {');
        await succeeds(p, command, ['affected:default']);
        const watch = p.start(command, ['watch']);
        await watch.until('Waiting...');
        p.write('lib/greet.js', `exports.word = "${spawn}";`);
        assert.match(await watch.round(), /JSHint: 1 file\n[^]*Mocha: 1 of 2 [^]*1 passing[^]*scripts passed/);
        await watch.stop();
      }
    });
  }

  it('installs beside old tools, and says so only when their task is run', async () => {
    const p = project(readmeApp(pack.tarball, { eslint: '8.57.1', mocha: '9.2.2' }));
    p.edit(
      'Gruntfile.js',
      'grunt.initConfig({',
      "simplebuild.loadNpmTasks('grunt-simplebuild/eslint');\n$&ESLint: { files: 'lib/*' },",
    );
    await succeeds(p, 'npm', NPM_INSTALL);
    const grunt = (task) => p.start(p.path('node_modules/.bin/grunt'), [task]).ended;
    assert.equal((await grunt('JSHint')).code, 0);
    assert.match((await grunt('Mocha')).out, /needs mocha 10\.0\.0 or later, but the project has 9\.2\.2\./);
    assert.match((await grunt('ESLint')).out, /needs eslint 9\.0\.0 or later, but the project has 8\.57\.1\./);
  });

  it('works from what `npm pack --json` makes, and no pack edits the manifest', async () => {
    const clone = copyOfRepository();
    clones.push(clone);
    clone.link('node_modules', path.join(ROOT, 'node_modules'));
    const manifest = clone.read('package.json');
    clone.remove('dist');
    const [report] = Object.values(JSON.parse(await succeeds(clone, 'npm', ['pack', '--json', '--silent'])));
    assert.equal(clone.read('package.json'), manifest);
    const p = project(readmeApp(clone.path(report.filename)));
    await succeeds(p, 'npm', NPM_INSTALL);
    assert.match(await succeeds(p, p.path('node_modules/.bin/grunt'), []), /2 passing/);

    clone.remove('tsconfig.json');
    assert.notEqual((await clone.start('npm', ['pack']).ended).code, 0);
    assert.equal(clone.read('package.json'), manifest);
  });

  const clones = [];
  after(() => Promise.all(clones.map((clone) => clone.dispose())));

  async function gitUrl() {
    const clone = copyOfRepository();
    clones.push(clone);
    const git = ['git init -q', 'git add -A', 'git -c user.name=test -c user.email=test@example.com commit -qm all'];
    await succeeds(clone, 'sh', ['-c', git.join(' && ')]);
    return `git+file://${clone.root}`;
  }

  for (const [from, source] of Object.entries({ 'the tarball': () => `file:${pack.tarball}`, 'a git URL': gitUrl })) {
    it(`from ${from} runs the README's commands`, async () => {
      const plugins = { 'grunt-contrib-clean': '2', 'grunt-contrib-less': '3' };
      const p = project({
        'package.json': JSON.stringify({
          devDependencies: { grunt: '1', ...plugins, 'grunt-simplebuild': await source() },
        }),
        'Gruntfile.js': examplesOf('docs/affected.md')['Gruntfile.js'],
        'styles/site.less': '@import "_nav";',
        'styles/print.less': 'a { top: 0; }',
        'styles/_nav.less': '',
      });
      await succeeds(p, 'npm', NPM_INSTALL);
      const grunt = p.path('node_modules/.bin/grunt');
      await succeeds(p, grunt, ['affected:build']);
      p.write('styles/_nav.less', 'nav { top: 1px; }');
      assert.match(
        await succeeds(p, grunt, ['affected:build']),
        /less:site: 1 of 2 \(styles\/_nav\.less changed; 1 restored\)/,
      );

      const command = ['--no-install', 'grunt-simplebuild', 'build'];
      assert.match(await succeeds(p, 'npx', command), /less:site: 0 of 2/);
      assert.match(await succeeds(p, 'npx', command), /without starting Grunt/);

      for (const [task, top] of [
        ['watch', '2px'],
        ['watch:affected:build', '3px'],
      ]) {
        const watch = p.start(grunt, [task]);
        await (task === 'watch' ? watch.until('Waiting...') : watch.round());
        p.write('styles/_nav.less', `nav { top: ${top}; }`);
        await watch.round();
        assert.match(p.read('public/site.css'), new RegExp(top));
        await watch.stop();
      }
    });
  }
});
