const assert = require('node:assert/strict');
const probe = require('../rig/probe');
const { childrenOf, gruntfile, isRunning, projects } = require('../rig/project');

const { nextRun } = probe;

describe('the watch when things go wrong', () => {
  const project = projects();
  const withWatch = (watch, files = {}) =>
    project({
      'src/a.js': 'one',
      'Gruntfile.js': gruntfile(
        (grunt, { watch, tasks }) => {
          require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks({ silent() {} });
          require(tasks)(grunt);
          grunt.initConfig({ watch });
          grunt.registerTask('act', function () {
            return new Function('grunt', grunt.file.read('src/a.js')).call(this, grunt);
          });
          grunt.registerTask('family', function () {
            this.async();
            // One child ignores every polite signal, and one has lost its parent.
            const script = 'trap "" INT TERM; (sleep 600 & echo "ORPHAN $!"); sleep 600 & echo "FAMILY $$ $!"; wait';
            require('node:child_process').spawn('sh', ['-c', script], { stdio: 'inherit' });
          });
        },
        { watch, tasks: probe.file },
      ),
      ...files,
    });
  const family = async (watch) =>
    (await watch.until(/FAMILY \d+ \d+\n/))
      .match(/ORPHAN (\d+)\nFAMILY (\d+) (\d+)/)
      .slice(1)
      .map(Number);

  for (const spawn of [false, true]) {
    it(`fails only the run, with spawn: ${spawn}`, async () => {
      const p = withWatch({ files: 'src/*.js', tasks: ['act', 'build'], options: { spawn } });
      const watch = await p.watch();
      for (const code of [
        'return false',
        'grunt.warn("boom"); console.log("RUN on")',
        'grunt.fatal("boom")',
        'this.async(); setTimeout(() => { throw new Error("boom"); })',
        'this.async(); setTimeout(() => grunt.fail.fatal("boom"))',
        'this.async(); Promise.reject(new Error("boom"))',
        'process.exit(1); console.log("RUN on")',
        'this.async(); setTimeout(() => process.exit(2))',
        'grunt.task.run("silent")',
        'grunt.task.run("absent")',
      ]) {
        p.write('src/a.js', code);
        const out = await watch.round();
        assert.match(out, /watch failed/, code);
        assert.doesNotMatch(out, /RUN|was aborted/, code);
      }
      p.write('src/a.js', 'true');
      assert.match(await watch.round(), /RUN[^]*watch passed/);
    });

    it(`interrupts every time, and waits for the whole tree, with spawn: ${spawn}`, async function () {
      if (process.platform !== 'linux') this.skip();
      const p = withWatch({ files: 'src/*.js', tasks: 'family', options: { spawn, interrupt: true, atBegin: true } });
      const watch = await p.watch();
      let pids = await family(watch);
      for (const text of ['two', 'three']) {
        p.write('src/a.js', text);
        await watch.until('Scheduled tasks have been interrupted...');
        assert.deepEqual(pids.filter(isRunning), []);
        pids = await family(watch);
      }
    });

    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
      it(`leaves no process after ${signal}, with spawn: ${spawn}`, async function () {
        if (process.platform !== 'linux') this.skip();
        const watch = await withWatch({
          files: 'src/*.js',
          tasks: 'family',
          options: { spawn, atBegin: true },
        }).watch();
        const pids = [...(await family(watch)), ...childrenOf(watch.child.pid)];
        assert.equal((await watch.stop(signal)).signal, signal);
        assert.deepEqual(pids.filter(isRunning), []);
      });
    }
  }

  for (const [code, forever] of [
    [0, true],
    [4, false],
  ]) {
    it(`ends when an in-process task exits with ${code}, with forever: ${forever}`, async () => {
      const p = withWatch({ options: { spawn: false, forever }, all: { files: 'src/*.js', tasks: 'act' } });
      const watch = await p.watch();
      p.write('src/a.js', `process.exit(${code})`);
      assert.equal((await watch.ended).code, code);
    });
  }

  it('charges a late error to its own run', async () => {
    const p = withWatch({
      options: { spawn: false },
      late: { files: 'src/a.js', tasks: 'act' },
      other: { files: 'other', tasks: 'gated' },
    });
    const watch = await p.watch();
    p.write('src/a.js', 'process.stdin.once("data", () => { throw new Error("boom"); })');
    await watch.round();
    p.write('other', '1');
    const other = await nextRun(p, watch);
    watch.child.stdin.write('\n');
    await watch.until(/boom[^]*watch:late failed after its run had ended/);
    other.release();
    assert.match(await watch.round(), /watch:other passed.*\nStill failing: watch:late\n/);
  });

  it('fails an in-process task that never calls back', async () => {
    const p = withWatch({ files: 'src/*.js', tasks: 'act', options: { spawn: false, livereload: { port: 0 } } });
    const watch = await p.watch();
    p.write('src/a.js', 'this.async()');
    assert.match(await watch.round(), /Task "act" ended without calling its done function/);
  });

  it('runs again when an interrupted in-process task finishes after all', async () => {
    const p = withWatch({ files: 'src/*.js', tasks: 'gated', options: { spawn: false, interrupt: true } });
    const watch = await p.watch();
    p.write('src/a.js', 'two');
    const old = await nextRun(p, watch);
    p.write('src/a.js', 'three');
    (await nextRun(p, watch)).release();
    await watch.round();
    old.release();
    assert.equal((await nextRun(p, watch)).files['src/a.js'], 'three');
  });

  it('lets other targets run beside a task that never ends', async () => {
    const p = withWatch({
      server: { files: 'server', tasks: 'gated', options: { atBegin: true, interrupt: true } },
      code: { files: 'src/*.js', tasks: 'build' },
    });
    const watch = await p.watch();
    const server = await nextRun(p, watch);
    p.write('src/a.js', 'two');
    await watch.until('watch:code passed');
    p.write('server', '1');
    assert.notEqual((await nextRun(p, watch)).pid, server.pid);
    assert.throws(() => process.kill(server.pid, 0), { code: 'ESRCH' });
  });

  it('runs a failing atBegin once', async () => {
    const p = withWatch(
      { files: 'src/*.js', tasks: 'act', options: { spawn: false, atBegin: true } },
      { 'src/a.js': 'return false' },
    );
    const watch = await p.watch();
    await watch.round();
    p.write('src/a.js', 'true');
    assert.match(await watch.round(), /^\n>> File "src\/a\.js" changed[^]*watch passed/);
  });

  it('ends with the failure under forever: false', async () => {
    const p = withWatch({ files: 'src/*.js', tasks: 'act', options: { spawn: false, forever: false } });
    const watch = await p.watch();
    p.write('src/a.js', 'return false');
    assert.equal((await watch.ended).code, 3);
  });

  it('ends its idle helper when it is killed', async function () {
    if (process.platform !== 'linux') this.skip();
    const p = withWatch({ files: 'src/*.js', tasks: 'build' });
    const watch = await p.watch();
    p.write('src/a.js', 'two');
    await watch.round();
    // The helper shares the output pipes, so they close only when it has ended too.
    assert.equal((await watch.stop('SIGKILL')).signal, 'SIGKILL');
  });

  for (const spawn of [false, true]) {
    it(`reports a broken Gruntfile and recovers, with spawn: ${spawn}`, async () => {
      const p = withWatch({
        options: { spawn },
        config: { files: 'Gruntfile.js' },
        code: { files: 'src/*.js', tasks: 'build' },
      });
      const good = p.read('Gruntfile.js');
      const watch = await p.watch();
      for (const [text, message] of [
        ['module.exports = (', /Gruntfile\.js:\d+: SyntaxError/],
        [
          'module.exports = (grunt) => { grunt.initConfig({}); nonsense(); };',
          /ReferenceError: nonsense is not defined/,
        ],
        [good.replace('"spawn"', '"event":"change","spawn"'), /watch\.options\.event must be/],
        ['module.exports = (grunt) => grunt.fatal("no");', /Fatal error: no/],
      ]) {
        p.write('Gruntfile.js', text);
        assert.match(await watch.round(), message);
      }
      p.write('src/a.js', 'two');
      await watch.round();
      p.write('Gruntfile.js', good.replace('src/*.js', 'src/*.{js,txt}'));
      assert.doesNotMatch(await watch.round(), /cannot be used/);
      await watch.eventually(() => /RUN .*"two"/.test(watch.out), 'building the save');
      p.write('src/b.txt', 'new');
      await watch.until('File "src/b.txt" added.');
    });
  }

  describe('at the start', () => {
    for (const [config, args, message] of [
      [undefined, 'watch', 'The Gruntfile has no "watch" config.'],
      [
        { scripts: { files: 'x' } },
        'watch:scrips',
        'watch has no target "scrips". Use "scripts". Did you mean "scripts"?',
      ],
      [{ scripts: { tasks: 'build' } }, 'watch', 'watch.scripts.files must be a pattern or a list of patterns'],
      [
        { scripts: { files: 'x', tasks: 7 } },
        'watch',
        'watch.scripts.tasks must be a task name, a list of names or a function, but it was 7.',
      ],
      [
        { scripts: { files: 'x', options: { event: 'change' } } },
        'watch',
        'watch.scripts.options.event must be "all", "added", "changed" or "deleted", but it was "change". Did you mean "changed"?',
      ],
      [
        { files: 'x', options: { debounceDelay: 'soon' } },
        'watch',
        'watch.options.debounceDelay must be a number of milliseconds, but it was "soon".',
      ],
      [
        { files: 'x', options: { livereload: { port: 70000 } } },
        'watch',
        'watch.options.livereload.port must be a port',
      ],
    ]) {
      it(`stops for: ${message}`, async () => {
        const out = await withWatch(config).fails(args);
        assert.equal(out.split(message).length, 2, out);
        assert.doesNotMatch(out, /Waiting/);
      });
    }

    it('notes what is probably a mistake, and goes on', async () => {
      const p = withWatch({
        a: {
          files: ['src\\*.js', 'nowhere/*.js', 'src'],
          tasks: ['biuld', 'affected:gatd'],
          options: { atbegin: true, spawn: 'no', ownKey: 1 },
          interrupt: true,
        },
        b: { files: '**/absent.js', task: 'build' },
      });
      p.remove('node_modules/grunt-simplebuild');
      p.write('../node_modules/.keep', '');
      p.link('../node_modules/grunt-simplebuild', require('../rig/project').ROOT);
      const { out } = await p.watch();
      assert.deepEqual(out.match(/(?<=^Note: ).*/gm), [
        'watch.a.options.atbegin is not an option. Did you mean "atBegin"?',
        'watch.a.options.spawn must be true or false, but it was "no". It is ignored.',
        'watch.a.interrupt has no effect there. Move it to watch.a.options.interrupt.',
        'watch.b.task is not known. Did you mean "tasks"?',
        'watch.a.tasks: Task "biuld" not found. Did you mean "build"?',
        'watch.a.tasks: Task "gatd" not found. Did you mean "gated"?',
        'watch.a.files: "src\\*.js" is written with "\\", which escapes in a pattern. Use "src/*.js", on Windows too.',
        'watch.a.files: "nowhere/*.js" matches no file yet.',
        'watch.a.files: "src" is a folder. Use "src/**/*" for the files in it.',
        'watch.b.files: "**/absent.js" matches no file yet.',
        'watch.b.files takes in node_modules, which is slow. Add "!**/node_modules/**".',
      ]);
    });

    it('says once what to do about exhausted watch limits', async () => {
      // The real limit is shared by the whole machine, so the refusal is put in the system call's place.
      const p = withWatch(
        { files: 'src/**', tasks: 'build' },
        {
          'src/deep/b.js': '',
          'limit.js': `require('fs').watch = () => { throw Object.assign(new Error('ENOSPC: System limit for number of file watchers reached'), { code: 'ENOSPC' }); };
          require('module').syncBuiltinESMExports();`,
        },
      );
      const out = await p.fails('watch', { nodeFlags: ['--require', p.path('limit.js')] });
      assert.equal(out.match(/max_user_watches.*options\.poll/g).length, 1);
      assert.doesNotMatch(out, /Waiting/);
    });
  });
});
