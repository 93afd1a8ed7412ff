// The `grunt-simplebuild` command is Grunt, and ends without it only where that leaves the same.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { projects } = require('../rig/project');
const { plans } = require('../rig/site');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const SOURCES = { 'src/a.js': 'var a = 1;', 'src/b.js': 'var b = 2;' };
const site = (extra = '', clean = "'out'") => ({
  ...SOURCES,
  'Gruntfile.js': gruntfileWith(
    `grunt.initConfig({
      clean: { out: ${clean} },
      copy: { js: { expand: true, cwd: 'src', src: '**/*.js', dest: 'out/js' } },
      uglify: { js: { expand: true, src: 'out/js/*.js', ext: '.min.js' } },
    });
    grunt.registerTask('default', ['clean', 'copy', 'uglify']);
    ${extra}`,
    ['clean', 'copy', 'uglify'],
  ),
});

describe('the command', () => {
  const project = projects({ packages: PACKAGES });
  const startsGrunt = async (p, ...args) => (await p.builds(...args)).includes('LOADED');

  describe('is Grunt', () => {
    it('from a subfolder, and with --gruntfile and --base', async () => {
      const p = project({ ...site(), 'elsewhere/x': '' });
      assert.deepEqual(
        [await startsGrunt(p, [], { cwd: 'src' }), await startsGrunt(p, [], { cwd: 'src' })],
        [true, false],
      );
      p.rename('Gruntfile.js', 'elsewhere/build.js');
      p.remove('out');
      const flags = ['--gruntfile', 'elsewhere/build.js', '--base=.'];
      assert.deepEqual([await startsGrunt(p, flags), await startsGrunt(p, flags)], [true, false]);
      assert.equal(p.read('out/js/a.min.js'), 'var a=1;');
    });

    for (const [name, text] of Object.entries({
      'Gruntfile.cjs': site()['Gruntfile.js'],
      'Gruntfile.coffee': `module.exports = (grunt) -> require('./build.js')(grunt)`,
      'Gruntfile.ts': "export = (grunt: unknown): void => require('./build.js')(grunt);",
    })) {
      it(`for a ${name}`, async () => {
        const tsconfig =
          '{ "ts-node": { "transpileOnly": true }, "compilerOptions": { "module": "node16", "target": "es2022" } }';
        const p = project(
          { ...SOURCES, 'build.js': site()['Gruntfile.js'], [name]: text, 'tsconfig.json': tsconfig },
          { packages: [...PACKAGES, 'ts-node', 'typescript'] },
        );
        assert.deepEqual([await startsGrunt(p), await startsGrunt(p)], [true, false]);
        p.write(name, `${text}\n\n`);
        assert.ok(await startsGrunt(p));
      });
    }

    it('in its messages and exit statuses', async () => {
      const p = project(
        site(
          "grunt.registerTask('warn', () => grunt.warn('no')); grunt.registerTask('fatal', () => grunt.fatal('no', 7));",
        ),
      );
      for (const args of [['nothing'], ['warn'], ['warn', 'copy', '--force'], ['fatal']]) {
        const [plain, own] = [await p.grunt(args), await p.startCommand(args).ended];
        const lastLines = ({ out }) => out.split('\n').filter((line) => /^(?:Warning|Fatal|Aborted|Done)/.test(line));
        assert.deepEqual([own.code, lastLines(own)], [plain.code, lastLines(plain)]);
      }
    });

    it('where package.json is broken', async () => {
      const p = project({ ...site("grunt.file.readJSON('package.json');"), 'package.json': '{,' });
      const [plain, own] = [await p.grunt('copy'), await p.startCommand('copy').ended];
      assert.equal(own.code, plain.code);
      assert.match(own.out, /package\.json/);
    });

    it('on Ctrl-C', async () => {
      const command = project(
        site(
          "grunt.registerTask('wait', function () { this.async(); setInterval(() => {}, 1e3); console.log('WAITING'); });",
        ),
      ).startCommand('wait');
      await command.until('WAITING');
      assert.equal((await command.stop('SIGINT')).signal, 'SIGINT');
    });

    it('to a Gruntfile that looks at what was typed, in a watch too', async () => {
      const p = project(
        site(
          "grunt.loadNpmTasks('grunt-contrib-watch'); grunt.config('copy.js.dest', grunt.cli.tasks.includes('copy') ? 'typed' : 'wrong');",
        ),
        {
          packages: [...PACKAGES, 'grunt-contrib-watch'],
        },
      );
      await p.builds('copy');
      const watch = p.startCommand(['--watch', 'copy']);
      await watch.round();
      p.write('src/a.js', 'new');
      assert.match(await watch.round(), /copy:js: 1 of 2 \(src\/a\.js changed\)/);
      assert.deepEqual([p.read('typed/a.js'), p.exists('wrong')], ['new', false]);
    });

    it('and shares its cache with affected:, where the Gruntfile loads this plugin', async () => {
      const p = project(
        site("grunt.loadNpmTasks('grunt-simplebuild'); grunt.registerTask('quick', ['affected:default']);"),
      );
      await p.builds();
      assert.deepEqual(plans(await p.passes('affected:default')), [
        'copy:js: 0 of 2 (2 restored)',
        'uglify:js: 0 of 2 (2 restored)',
      ]);
      assert.deepEqual([await startsGrunt(p, 'quick'), await startsGrunt(p, 'quick')], [true, false]);
    });
  });

  it('answers --help and --version, and says in one line what is missing', async () => {
    const p = project({}, { packages: null });
    assert.match(await p.builds('--help'), /grunt-simplebuild \[TASK\.\.\.\] --watch/);
    assert.equal(await p.builds('--version'), `grunt-simplebuild v${require('../../package.json').version}\n`);
    assert.match((await p.startCommand().ended).out, /^There is no Gruntfile in .*--gruntfile\.\n$/);
    p.write('Gruntfile.js', '');
    const { code, out } = await p.startCommand().ended;
    assert.deepEqual([code, /^Grunt is not installed .*npm install --save-dev grunt.*\n$/.test(out)], [99, true]);
  });

  describe('goes without Grunt', () => {
    for (const clean of ["'out'", "['out/*', '!out/keep']", "'out/**/*.js'", "'out/'"]) {
      it(`only where that leaves the same, after clean of ${clean}`, async () => {
        const twins = new Twins(project, site('', clean), 'default', { command: true });
        const step = async (name, change, isShort) => {
          await twins.step(name, change);
          if (isShort !== undefined) assert.equal(twins.tookShortcut, isShort, `${name}\n${twins.commandOut}`);
        };
        await step('first', undefined, false);
        await step('unchanged', undefined, true);
        await step('edit', (p) => p.write('src/a.js', 'var a = 3;'), false);
        await step('undo', (p) => p.write(SOURCES), true);
        await step('delete the output', (p) => p.remove('out'), true);
        await step('touch a source', (p) => fs.utimesSync(p.path('src/b.js'), 9, 9), true);
        for (const p of twins.all) assert.equal(fs.statSync(p.path('out/js/b.js')).mtimeMs, 9000);
        await step(
          'alter outputs',
          (p) => (p.write('out/js/a.js', 'x'), fs.chmodSync(p.path('out/js/b.js'), 0o600)),
          true,
        );
        await step('strays', (p) => p.write({ 'out/js/stray.js': 'var s;', 'out/keep': '' }), false);
        await step('a deep stray', (p) => p.write('out/js/deep/stray.js', ''), false);
        await step('a new source', (p) => p.write('src/sub/c.js', 'var c;'), false);
        await step('a deleted source', (p) => p.remove('src/b.js'), false);
        await step('unchanged again');
      });
    }

    it('with no clean, where later steps write beside what earlier ones search', async () => {
      const extra =
        "grunt.config('uglify.js.src', ['out/js/*.js', '!**/*.min.js']); grunt.registerTask('default', ['copy', 'uglify']);";
      const twins = new Twins(project, site(extra), 'default', { command: true });
      const shortcuts = [];
      for (const change of [
        undefined,
        undefined,
        (p) => p.remove('out'),
        (p) => p.write('out/js/stray.js', 'var s;'),
      ]) {
        await twins.step('build', change);
        shortcuts.push(twins.tookShortcut);
      }
      assert.deepEqual(shortcuts, [false, true, true, false]);
    });

    it('until a flag, a variable or a plugin changes', async () => {
      const plugin = (word) =>
        packageWith('node_modules/grunt-word', {
          'tasks/word.js': `module.exports = (grunt) => grunt.config('word', '${word}');`,
        });
      const banner = "grunt.config('word') + grunt.option('verbose') + process.env.WORD + process.env.INIT_CWD";
      const p = project({
        ...site(`grunt.loadNpmTasks('grunt-word'); grunt.config('uglify.options.banner', '/*' + ${banner} + '*/');`),
        ...plugin('one'),
      });
      await p.builds();
      assert.equal(await startsGrunt(p, [], { env: { UNREAD: '1' } }), false);
      for (const [args, env] of [[['--verbose']], [[], { WORD: '1' }], [[], { INIT_CWD: '/' }]])
        assert.ok(await startsGrunt(p, args, { env }));
      p.write(plugin('two'));
      await p.builds();
      assert.match(p.read('out/js/a.min.js'), /two/);
    });

    it('until the clock shows in a banner', async () => {
      const clock =
        'const [Real, now] = [Date, process.env.NOW]; globalThis.Date = class extends Real { constructor(...args) { super(...(args.length ? args : [now])); } };';
      for (const [format, later, isSame] of [
        ['yyyy', '2030-06-02T10:00', true],
        ['yyyy', '2031-06-01T10:00', false],
        ['HH:MM:ss', '2030-06-01T10:01', false],
      ]) {
        const extra = `grunt.config('uglify.options.banner', '/* <%= grunt.template.today("${format}") %> */');`;
        const p = project({ ...site(extra), ...packageWith('node_modules/clock', { 'index.js': clock }) });
        const at = (NOW) => startsGrunt(p, [], { env: { NOW, NODE_OPTIONS: '--require clock' } });
        await at('2030-06-01T10:00');
        const before = p.read('out/js/a.min.js');
        assert.deepEqual([await at(later), p.read('out/js/a.min.js') === before], [!isSame, isSame]);
      }
    });

    it('and repeats warnings', async () => {
      const p = project(site("console.error('This Gruntfile is old.');"));
      await p.builds();
      const { out, stderr } = await p.startCommand().ended;
      assert.deepEqual([out.includes('LOADED'), stderr], [false, 'This Gruntfile is old.\n']);
    });

    it("with the Gruntfile's own cacheDir", async () => {
      const p = project(site("grunt.config('affected.options.cacheDir', 'cache');"));
      assert.deepEqual(
        [await startsGrunt(p), await startsGrunt(p), p.exists('node_modules/.cache/grunt-simplebuild')],
        [true, false, false],
      );
      p.remove('cache');
      assert.match(await p.builds(), /uglify:js: 2 of 2 \(first run\)/);
    });

    it('but not with what --all has replaced, or with a damaged record', async () => {
      const p = project(site());
      await p.builds();
      await p.builds('--all');
      assert.ok(await startsGrunt(p));
      const folder = 'node_modules/.cache/grunt-simplebuild/builds';
      for (const [name, text] of Object.entries(p.snapshot(folder))) p.write(`${folder}/${name}`, text.slice(0, -50));
      assert.deepEqual([await startsGrunt(p), await startsGrunt(p)], [true, false]);
    });
  });

  it('goes without Grunt again once the task that always ran is gone', async () => {
    const p = project({
      ...site("if (fs.existsSync('deploys')) grunt.registerTask('uglify', () => void run('true'));"),
      deploys: '',
    });
    await p.builds();
    p.remove('deploys');
    assert.deepEqual([await startsGrunt(p), await startsGrunt(p), await startsGrunt(p)], [true, true, false]);
  });

  for (const [reason, extra] of Object.entries({
    'deploy starts true, which is not Node, at Gruntfile.js:3':
      "grunt.registerTask('deploy', () => void run('true')); grunt.registerTask('default', ['copy', 'deploy']);",
    'the Gruntfile starts a child process': "run('true');",
    'the Gruntfile writes stamp': "fs.writeFileSync('stamp', '');",
    'the Gruntfile writes end': "process.on('exit', () => fs.writeFileSync('end', ''));",
    'the Gruntfile calls Date.now': 'Date.now();',
    'the Gruntfile calls crypto.randomUUID': 'globalThis.crypto.randomUUID();',
    'the Gruntfile calls Intl.DateTimeFormat': "new Intl.DateTimeFormat('en').format();",
    'the Gruntfile calls process.hrtime.bigint': 'process.hrtime.bigint();',
  })) {
    it(`starts Grunt each time where ${reason}, and says so`, async () => {
      const p = project(site(extra));
      await p.builds();
      const out = await p.builds('--verbose');
      assert.ok(out.startsWith(`Grunt starts, as ${reason}`) && out.includes('LOADED'), out);
    });
  }

  it('says unasked where Grunt will always start, with each cause and its place, and gives a remedy once', async () => {
    const p = project(site("fs.writeFileSync('stamp', '');\nrun('true');"));
    const causes =
      /^Grunt will start in every build, as:\n.* writes stamp, at Gruntfile\.js:\d+\n[^]*a child process, at Gruntfile\.js:\d+/m;
    const [first, second] = [await p.builds(), await p.builds()];
    for (const out of [first, second]) assert.match(out, causes);
    assert.deepEqual(
      [first, second].map((out) => out.split('Move that into a task').length - 1),
      [1, 0],
    );
  });

  it('prints only what ran, and its last line, when it is quiet', async () => {
    const body = `grunt.registerTask('say', () => (console.log('SAID'), grunt.file.copy('a', 'out/a')));
      grunt.registerTask('other', () => grunt.file.copy('b', 'out/b'));
      grunt.registerTask('default', ['say', 'other']);
      grunt.config('affected.options.quiet', true);`;
    const p = project({ 'Gruntfile.js': gruntfileWith(body, []), a: '1', b: '2' });
    assert.match(await p.builds(), /SAID/);
    p.write('b', '3');
    const edited = await p.builds();
    assert.match(edited, /other: 1 of 1 [^]*default: 1 ran/);
    assert.doesNotMatch(edited, /SAID|say/);
    assert.match(await p.builds(), /^default: up to date without starting Grunt.*\n$/);
  });
});
