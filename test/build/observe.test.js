// Results that are no files, and inputs that no file tap sees.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { isBuiltin } = require('node:module');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const SOURCES = { 'src/a.txt': 'a', 'src/b.txt': 'bb' };
const EACH = "{ expand: true, cwd: 'src', src: '*.txt', dest: 'out' }";

/** A project whose `work` task is a plugin outside the table, with this body. */
const withPlugin = (body, config = `{ x: ${EACH} }`, rest = '') => ({
  ...SOURCES,
  ...packageWith('node_modules/grunt-work', {
    'tasks/work.js': `const fs = require('fs');
      module.exports = (grunt) => grunt.registerMultiTask('work', function () { ${body} });`,
  }),
  'Gruntfile.js': gruntfileWith(`grunt.initConfig({ work: ${config} }); ${rest}`, ['grunt-work']),
});
const appending = (code) =>
  `for (const { src, dest } of this.files) grunt.file.write(dest, grunt.file.read(src[0]) + ${code});`;

describe('beside plain Grunt', () => {
  const project = projects({ packages: PACKAGES });

  describe('what a skipped target printed is repeated', () => {
    const SIZES = `console.log('SAID sizes');
      for (const file of this.filesSrc) {
        const size = grunt.file.read(file).length;
        grunt.log.writeln('SAID ' + size);
        console.error('SAID again');
        grunt.verbose.writeln('SAID only under verbose');
      }`;
    for (const [how, files] of Object.entries({
      'by a plugin': withPlugin(SIZES),
      'through a descriptor': withPlugin(
        "for (const file of this.filesSrc) fs.writeSync(1, 'SAID ' + grunt.file.read(file) + '\\n');",
      ),
      'by a child process, where that is shown': {
        ...withPlugin(
          "for (const stdio of ['inherit', 'pipe']) require('child_process').execFileSync(process.execPath, ['sizes.js', stdio], { stdio }); console.log('SAID end');",
        ),
        'sizes.js':
          "for (const name of 'ab') console.log('SAID', process.argv[2], require('fs').readFileSync(`src/${name}.txt`).length);",
      },
    })) {
      it(how, async () => {
        const twins = new Twins(project, files, 'work', {
          command: true,
          follow: true,
          printed: /^SAID (?!again).*/gm,
        });
        await twins.step('first');
        assert.match(await twins.step('unchanged'), /0 of 2/);
        assert.ok(twins.tookShortcut, twins.commandOut);
        await twins.step('edit', (p) => p.write('src/a.txt', 'longer'));
        await twins.step('undo', (p) => p.write(SOURCES));
      });
    }

    it("on the same stream, for each unit, and without Grunt's own lines", async () => {
      const p = project(withPlugin(SIZES, undefined, "grunt.config('affected.work.complete', true);"));
      await p.builds(['work', '--verbose']);
      for (const [size, plan] of [
        [1, '0 of 2'],
        [3, '1 of 2'],
        [3, '0 of 2'],
      ]) {
        p.write('src/a.txt', 'a'.repeat(size));
        const { out, stderr } = await p.startCommand('work').ended;
        assert.deepEqual(out.match(/^SAID (?!again).*/gm), ['SAID sizes', `SAID ${size}`, 'SAID 2']);
        assert.deepEqual(
          [stderr, out.includes(plan), out.includes('Running')],
          ['SAID again\n'.repeat(2), true, plan[0] === '1'],
        );
      }
    });

    it('up to a limit, past which it runs', async () => {
      const p = project(
        withPlugin("this.filesSrc.map((file) => grunt.file.read(file)); console.log('x'.repeat(1e6));"),
      );
      await p.builds('work');
      assert.match(await p.builds('work'), /work:x: 2 of 2 \(it prints over 1 MB/);
    });
  });

  for (const [how, ask] of Object.entries({
    readline:
      "const done = this.async(); const lines = require('readline').createInterface({ input: process.stdin }); lines.question('Publish?', (answer) => (lines.close(), write(answer), done()));",
    'its descriptor': "write(fs.readFileSync(0, 'utf8').trim());",
    'a child process': `write(String(require('child_process').execFileSync(process.execPath, ['-e', 'process.stdin.pipe(process.stdout)'], { stdio: ['inherit', 'pipe'] })).trim());`,
  })) {
    it(`a task that reads stdin through ${how} asks each time`, async () => {
      const p = project(withPlugin(`const write = (answer) => { ${appending('answer')} }; ${ask}`));
      for (const answer of ['y', 'n']) {
        const command = p.startCommand('work');
        command.child.stdin.end(`${answer}\n`);
        assert.match((await command.ended).out, /reads stdin/);
        assert.equal(p.read('out/a.txt'), `a${answer}`);
      }
    });
  }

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

  it("a task that never calls done ends the build with Grunt's status", async () => {
    const twins = new Twins(
      project,
      withPlugin(`this.async(); ${appending('1')}`, `{ x: ${EACH}, y: { src: 'src/a.txt', dest: 'later' } }`),
      'work',
      { command: true, startsGrunt: /have not passed/ },
    );
    for (const name of ['first', 'again']) {
      await twins.step(name);
      assert.match(twins.commandOut, /2 of 2[^]*Warning: Task "work:x" ended without calling its done function/);
    }
  });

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

  it("a variable's value in a command is never shown", async () => {
    const commands = ['API_TOKEN=hush-hush true', "A='x hush-hush' B=hush-hush true | cat", 'A=$(echo hush-hush) true'];
    for (const command of commands) {
      const p = project(withPlugin(`require('child_process').execSync(${JSON.stringify(command)}); ${appending('1')}`));
      const out = await p.builds(['work', '--affected.report=report.json']);
      assert.match(out, /will run whole each time/);
      assert.doesNotMatch(out + p.read('report.json') + JSON.stringify(p.snapshot('node_modules/.cache')), /hush/);
    }
  });

  it("the command stays itself where a flag of V8's starts Node again", async () => {
    const p = project(withPlugin(appending("process.execArgv.includes('--harmony')")));
    assert.match(await p.builds(['work', '--harmony']), /work:x: 2 of 2/);
    assert.match(await p.builds(['work', '--harmony']), /without starting Grunt/);
    assert.equal(p.read('out/a.txt'), 'atrue');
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
