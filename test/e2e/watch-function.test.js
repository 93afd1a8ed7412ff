const assert = require('node:assert/strict');
const { gruntfile, projects } = require('../rig/project');

describe('a function as tasks', () => {
  const project = projects({
    packages: ['jshint', 'grunt-contrib-jshint', 'grunt-contrib-coffee', 'grunt-contrib-watch', 'simplebuild-jshint'],
  });
  const watching = (tasks, options = {}, files = {}) =>
    project({
      'src/a.js': 'var a;',
      'src/b.js': 'var b;',
      'Gruntfile.js': `module.exports = (grunt) => {
      const loader = require('grunt-simplebuild/gruntify')(grunt);
      loader.loadNpmTasks('grunt-simplebuild/jshint', { names: { checkFiles: 'a', checkOneFile: 'b', checkCode: 'c' } });
      loader.loadNpmTasks('simplebuild-jshint');
      grunt.loadNpmTasks('grunt-contrib-jshint');
      grunt.registerTask('show', () => console.log('SHOWN', grunt.config('note'), process.pid));
      grunt.registerTask('bad', () => false);
      grunt.initConfig({
        JSHint: { files: ['src/**/*.js', '*.js', '!Gruntfile.js'] }, checkFiles: { files: 'src/*.js' }, jshint: { all: ['src/*.js'] },
        watch: { code: { files: ['src/**', '*.js'], tasks: ${tasks}, options: ${JSON.stringify(options)} } },
      });
    };`,
      ...files,
    });

  for (const spawn of [undefined, true]) {
    describe(spawn ? 'in a fresh process' : "in the watch's process", () => {
      it('gets the changed files and the context, and shares config with its tasks', async () => {
        const p = watching(
          (changed, { grunt, signal, ...rest }) => {
            console.log('GOT', JSON.stringify({ changed, ...rest, aborted: signal.aborted }));
            grunt.config('note', 'hello');
            return 'show';
          },
          { spawn, atBegin: true, debounceDelay: 200 },
        );
        const watch = await p.watch();
        const got = (out) => JSON.parse(/GOT (.*)/.exec(out)[1]);
        const common = { target: 'code', aborted: false };
        assert.deepEqual(got(await watch.round()), {
          ...common,
          changed: ['Gruntfile.js', 'src/a.js', 'src/b.js'],
          added: [],
          modified: [],
          deleted: [],
          initial: true,
        });

        p.write({ 'src/z.js': '1', 'src/b.js': '2' });
        p.remove('src/a.js');
        const out = await watch.round();
        assert.deepEqual(got(out), {
          ...common,
          changed: ['src/b.js', 'src/z.js'],
          added: ['src/z.js'],
          modified: ['src/b.js'],
          deleted: ['src/a.js'],
          initial: false,
        });
        assert.equal(Number(/SHOWN hello (\d+)/.exec(out)[1]) === watch.child.pid, !spawn);
      });

      it('keeps a broken file red while others are saved', async () => {
        const p = watching((files) => ({ task: 'JSHint', files }), { spawn });
        const watch = await p.watch();
        p.write('src/a.js', 'var a = ;');
        assert.match(await watch.round(), /JSHint: 1 file\n[^]*src\/a\.js:1[^]*watch:code failed/);
        p.write('src/b.js', 'var b = 2;');
        assert.match(await watch.round(), /JSHint: 2 files\n[^]*src\/a\.js:1[^]*watch:code failed/);
        p.write('src/a.js', 'var a = 1;');
        assert.match(await watch.round(), /watch:code passed.*\nCompleted/);
        p.write('src/b.js', 'var b = 3;');
        assert.match(await watch.round(), /JSHint: 1 file\n/);
      });

      it('fails the run, and goes on, when it throws, rejects or returns false', async () => {
        const p = watching(
          (changed, { grunt }) => {
            const how = grunt.file.read('src/a.js');
            if (how === 'throw') throw new Error('thrown');
            return {
              reject: () => Promise.reject(new Error('rejected')),
              no: () => false,
              odd: () => ({ task: 'JSHint' }),
              typo: () => 'shw',
              junk: () => [42, grunt.task],
            }[how]();
          },
          { spawn },
        );
        const watch = await p.watch();
        for (const [how, message] of [
          ['throw', /thrown[^]*code failed/],
          ['reject', /rejected[^]*code failed/],
          ['no', /watch\.code\.tasks returned false[^]*code failed/],
          ['odd', /must be { task: "name", files[^]*code failed/],
          ['typo', /"shw" not found\. Did you mean "show"/],
          ['junk', /code passed/],
        ]) {
          p.write('src/a.js', how);
          assert.match(await watch.round(), message);
        }
      });

      it('aborts the signal on an interrupt, and hands the files on', async () => {
        const p = watching(
          (changed, { signal }) => {
            console.log(`CALLED ${changed}`);
            return (
              changed.length > 1 ||
              new Promise((resolve) => signal.addEventListener('abort', () => resolve(console.log('ABORTED'))))
            );
          },
          { spawn, interrupt: true },
        );
        const watch = await p.watch();
        p.write('src/a.js', '1');
        await watch.until('CALLED src/a.js\n');
        p.write('src/b.js', '2');
        assert.match(await watch.round(), /ABORTED[^]*interrupted[^]*CALLED src\/a\.js,src\/b\.js/);
      });
    });
  }

  it('owes files to a task that an earlier failure kept from running', async () => {
    const p = watching((files) => [...(files.includes('src/a.js') ? ['bad'] : []), { task: 'JSHint', files }]);
    const watch = await p.watch();
    p.write('src/a.js', 'var a = ;');
    assert.doesNotMatch(await watch.round(), /JSHint/);
    p.write('src/b.js', 'var b = 2;');
    assert.match(await watch.round(), /src\/a\.js:1[^]*Still failing: watch:code; JSHint on src\/a\.js, src\/b\.js/);
    p.remove('src/a.js');
    assert.match(await watch.round(), /JSHint: 1 file\n[^]*code passed.*\nCompleted/);
  });

  it('takes file names as data', async () => {
    const p = watching((files) => ({ task: 'JSHint', files }), {}, { 'i.js': 'broken (', 'a.js': 'broken (' });
    const watch = await p.watch();
    for (const name of ['[id].js', 'a,b.js', '<%= x %>.js', '!a.js', '--force.js', '{a,i}.js', '_a_ %s.js']) {
      p.write(name, 'var a = 1');
      const out = await watch.round();
      assert.ok(out.includes(`File "${name}" added.`), out);
      assert.deepEqual(out.match(/^.*:\d+:\d+:/gm), [`${name}:1:10:`]);
      p.remove(name);
      assert.match(await watch.round(), /JSHint: skipped/);
    }
  });

  it('passes names literally to a published module too', async () => {
    const p = watching((files) => ({ task: 'checkFiles', files }));
    const watch = await p.watch();
    p.write('src/[id].js', 'var a = ;');
    assert.match(await watch.round(), /src\/\[id\]\.js[^]*code failed/);
  });

  describe('as people wrote it', () => {
    it('sets config and queues a task', async () => {
      const p = watching('(changed) => { grunt.config("jshint.all", changed); grunt.task.run("jshint"); }');
      const watch = await p.watch();
      p.write('src/a.js', 'var a = 1;');
      assert.match(await watch.round(), /1 file lint free/);
    });

    it('ends with the call that sets config', async () => {
      const p = watching('(changed) => grunt.config("jshint.all", changed.slice())');
      const watch = await p.watch();
      p.write('src/a.js', 'var a = 1;');
      assert.match(await watch.round(), /code passed/);
    });

    it('starts Grunt itself', async () => {
      const p = watching(
        '() => grunt.util.spawn({ grunt: true, args: ["show"], opts: { stdio: "inherit" } }, () => console.log("SPAWN ENDED"))',
      );
      const watch = await p.watch();
      p.write('src/a.js', '1');
      assert.match(await watch.until('SPAWN ENDED'), /SHOWN/);
    });

    it('comes from a module, and runs a script for each file', async () => {
      const p = watching(
        'require("./lib/my-runner")',
        { debounceDelay: 200 },
        {
          'lib/my-runner.js':
            'module.exports = (files) => files.forEach((file) => require("child_process").execFileSync("node", ["lib/script.js", file], { stdio: "inherit" }));',
          'lib/script.js': 'console.log("SCRIPT", process.argv[2]);',
        },
      );
      const watch = await p.watch();
      p.write({ 'src/a.js': '1', 'src/new.js': '2' });
      assert.deepEqual((await watch.round()).match(/SCRIPT .*/g), ['SCRIPT src/a.js', 'SCRIPT src/new.js']);
    });

    it('is CoffeeScript that rewrites config and runs two tasks', async () => {
      const p = project({
        'src/a.coffee': 'a = 1',
        'src/b.coffee': 'b = 1',
        'Gruntfile.coffee': [
          'module.exports = (grunt) ->',
          '  grunt.loadNpmTasks name for name in ["grunt-simplebuild", "grunt-contrib-coffee"]',
          '  grunt.registerTask "note", -> console.log "NOTED"',
          '  grunt.initConfig',
          '    coffee: dev: files: {}',
          '    watch: dev:',
          '      files: "src/*.coffee"',
          '      tasks: (changed) ->',
          '        grunt.config "coffee.dev.files", ({ src: file, dest: file.replace(/src(.*)coffee/, "out$1js") } for file in changed)',
          '        grunt.task.run "coffee:dev", "note"',
        ].join('\n'),
      });
      const watch = await p.watch();
      p.write('src/b.coffee', 'b = 2');
      assert.match(await watch.round(), /NOTED[^]*dev passed/);
      assert.deepEqual(Object.keys(p.snapshot('out')), ['b.js']);
    });
  });

  for (const order of [
    ['grunt-contrib-watch', 'grunt-simplebuild'],
    ['grunt-simplebuild', 'grunt-contrib-watch'],
  ]) {
    it(`works with ${order.join(' loaded before ')}`, async () => {
      const p = project({
        'Gruntfile.js': gruntfile(
          (grunt, { order }) => {
            order.forEach((name) => grunt.loadNpmTasks(name));
            grunt.initConfig({ watch: { files: '*.txt', tasks: (changed) => console.log(`CALLED ${changed}`) } });
          },
          { order },
        ),
      });
      const watch = await p.watch();
      p.write('a.txt', '1');
      assert.match(await watch.round(), /CALLED a\.txt/);
    });
  }
});
