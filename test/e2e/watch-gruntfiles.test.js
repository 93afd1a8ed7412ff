const assert = require('node:assert/strict');
const probe = require('../rig/probe');
const { ROOT, gruntfile, projects } = require('../rig/project');

describe('the watch in large Gruntfiles', () => {
  const project = projects({
    packages: [
      'load-grunt-tasks',
      'load-grunt-config',
      'jit-grunt',
      'grunt-concurrent',
      'grunt-contrib-connect',
      'grunt-contrib-concat',
      'grunt-contrib-watch',
      'coffeescript',
      'ts-node',
      'typescript',
    ],
  });
  const make = (setup, files) =>
    project({ 'src/a.js': 'one', 'Gruntfile.js': gruntfile(setup, { probe: probe.file }), ...files });
  const manifest = (...names) => ({
    'package.json': JSON.stringify({ devDependencies: Object.fromEntries(names.map((name) => [name, '*'])) }),
  });
  async function save(p, watch, file = 'src/a.js', text = 'two') {
    p.write(file, text);
    return watch.round();
  }

  it('loads through load-grunt-tasks', async () => {
    const p = make(
      (grunt) => {
        require('load-grunt-tasks')(grunt);
        grunt.initConfig({ watch: { files: 'src/*', tasks: (changed) => console.log(`CALLED ${changed}`) } });
      },
      manifest('grunt-simplebuild', 'grunt-contrib-watch'),
    );
    assert.match(await save(p, await p.watch()), /CALLED src\/a\.js/);
  });

  it('loads through load-grunt-config, and reloads its files', async () => {
    const config = (word) =>
      `module.exports = { code: { files: 'src/*', tasks: () => console.log('${word}') }, config: { files: 'grunt/*', options: { reload: true } } };`;
    const p = make((grunt) => require('load-grunt-config')(grunt), {
      ...manifest('grunt-simplebuild'),
      'grunt/watch.js': config('OLD'),
    });
    const watch = await p.watch();
    assert.match(await save(p, watch), /OLD/);
    await save(p, watch, 'grunt/watch.js', config('NEW'));
    assert.match(await save(p, watch, 'src/a.js', 'three'), /NEW/);
  });

  it('loads through jit-grunt, and narrows a task that is not loaded yet', async () => {
    const p = make(
      (grunt) => {
        require('jit-grunt')(grunt, { watch: 'grunt-simplebuild', affected: 'grunt-simplebuild' });
        grunt.initConfig({
          concat: { all: { files: { 'out/a': 'src/a.js', 'out/b': 'src/b.js' } } },
          watch: {
            own: { files: 'src/a.js', tasks: (files) => ({ task: 'concat', files }) },
            spawned: { files: 'src/b.js', tasks: 'affected:concat' },
          },
        });
      },
      { 'src/b.js': 'b' },
    );
    const watch = await p.watch();
    await save(p, watch);
    assert.deepEqual(p.snapshot('out'), { a: 'two' });
    await save(p, watch, 'src/b.js');
    assert.match(await save(p, watch, 'src/b.js', 'three'), /concat:all: 1 of 2/);
  });

  it('runs after connect, and under grunt-concurrent', async () => {
    const p = make((grunt, { probe }) => {
      ['simplebuild', 'concurrent', 'contrib-connect'].forEach((name) => grunt.loadNpmTasks(`grunt-${name}`));
      require(probe)(grunt);
      grunt.initConfig({
        connect: {
          site: {
            options: {
              port: 0,
              hostname: '127.0.0.1',
              onCreateServer: (server) => server.on('listening', () => console.log(`PORT ${server.address().port}`)),
            },
          },
        },
        concurrent: { options: { logConcurrentOutput: true }, dev: ['watch:a', 'watch:b'] },
        watch: {
          a: { files: 'src/a.js', tasks: 'build:a' },
          b: { files: 'src/b.js', tasks: 'build:b', options: { spawn: false } },
        },
      });
    });
    const served = await p.watch(['connect', 'watch']);
    assert.match(await save(p, served), /"task":"build:a"/);
    assert.equal(await (await fetch(`http://127.0.0.1:${/PORT (\d+)/.exec(served.out)[1]}/src/a.js`)).text(), 'two');
    await served.stop();

    const both = await p.watch('concurrent');
    await both.until('Waiting...');
    assert.match(await save(p, both, 'src/a.js', 'three'), /"task":"build:a"/);
    assert.match(await save(p, both, 'src/b.js'), /"task":"build:b"/);
    // grunt-concurrent ends its children only when it exits by this signal.
    await both.stop('SIGINT');
  });

  it('restarts a server in its own process', async () => {
    const p = make((grunt) => {
      grunt.loadNpmTasks('grunt-simplebuild');
      let server;
      grunt.registerTask('serve', function () {
        const [done, text] = [this.async(), grunt.file.read('src/a.js')];
        server?.close();
        server = require('node:http').createServer((_request, response) => response.end(text));
        server.listen(0, '127.0.0.1', () => done(console.log(`PORT ${server.address().port}`)));
      });
      grunt.initConfig({ watch: { files: 'src/*', tasks: 'serve', options: { spawn: false } } });
    });
    const watch = await p.watch(['serve', 'watch']);
    for (const text of ['two', 'three']) {
      const [, port] = /PORT (\d+)/.exec(await save(p, watch, 'src/a.js', text));
      assert.equal(await (await fetch(`http://127.0.0.1:${port}`)).text(), text);
    }
  });

  it('can be renamed, renamed back, given targets at the last moment, and reloaded', async () => {
    const p = make((grunt, { probe }) => {
      grunt.loadNpmTasks('grunt-simplebuild');
      require(probe)(grunt);
      grunt.renameTask('watch', '_watch');
      require('grunt-simplebuild/gruntify')(grunt);
      grunt.initConfig({ _watch: { a: { files: ['src/a.js', 'Gruntfile.js'], tasks: 'build:renamed' } } });
      grunt.event.on('watch', (action, file) => console.log(`EVENT ${file}`));
      grunt.registerTask('watch', ['_watch']);
      grunt.registerTask('back', () => {
        grunt.renameTask('_watch', 'watch');
        grunt.config('watch.late', { files: 'src/a.js', tasks: 'build:late' });
        grunt.task.run('watch');
      });
    });
    const renamed = await p.watch();
    assert.doesNotMatch(await save(p, renamed, 'Gruntfile.js', p.read('Gruntfile.js')), /cannot be used|Cannot rename/);
    assert.deepEqual((await save(p, renamed)).match(/EVENT .*|build:renamed",/g), [
      'EVENT src/a.js',
      'build:renamed",',
    ]);
    await renamed.stop();
    assert.match(await save(p, await p.watch('back'), 'src/a.js', 'three'), /"task":"build:late"/);
  });

  it('goes on watching a list that a listener narrows, and runs an alias that ends with the watch', async () => {
    const p = make((grunt, { probe }) => {
      grunt.loadNpmTasks('grunt-simplebuild');
      require(probe)(grunt);
      grunt.initConfig({
        lint: { all: ['src/*'] },
        watch: { files: '<%= lint.all %>', tasks: 'default', options: { spawn: false } },
      });
      grunt.event.on('watch', (action, file) => grunt.config('lint.all', file));
      grunt.registerTask('default', ['build', 'watch']);
    });
    const watch = await p.watch('default');
    assert.match(await save(p, watch), /RUN[^]*watch passed/);
    assert.match(await save(p, watch, 'src/b.js'), /File "src\/b\.js" added/);
  });

  it('ends when nobody reads its output any more', async () => {
    const p = make((grunt) => {
      grunt.loadNpmTasks('grunt-simplebuild');
      grunt.initConfig({ watch: { files: 'src/*' } });
    });
    const watch = await p.watch();
    watch.child.stdout.destroy();
    p.write('src/a.js', 'two');
    assert.equal((await watch.ended).signal, 'SIGHUP');
  });

  it('watches several chosen targets', async () => {
    const p = make((grunt) => {
      grunt.loadNpmTasks('grunt-simplebuild');
      grunt.initConfig({ watch: Object.fromEntries(['a', 'b', 'c'].map((name) => [name, { files: 'src/*' }])) });
    });
    assert.deepEqual((await save(p, await p.watch('watch:a:c'))).match(/watch:\w passed/g), [
      'watch:a passed',
      'watch:c passed',
    ]);
  });

  it('takes ./ and absolute patterns, debounceDelay and dateFormat', async () => {
    const p = make((grunt) => {
      grunt.loadNpmTasks('grunt-simplebuild');
      const options = { debounceDelay: 300, dateFormat: (seconds) => console.log(`TOOK ${typeof seconds}`) };
      grunt.initConfig({
        watch: {
          options,
          all: { files: ['./src/a.js', `${__dirname}/src/b.*`], tasks: (changed) => console.log(`CALLED ${changed}`) },
        },
      });
    });
    const watch = await p.watch();
    p.write({ 'src/a.js': 'two', 'src/b.js': 'new' });
    assert.match(await watch.until('TOOK number'), /CALLED src\/a\.js,src\/b\.js/);
    assert.doesNotMatch(watch.out, /Completed in/);
  });

  for (const [name, text] of Object.entries({
    'gruntfile.js': 'module.exports = (grunt) => { BODY };',
    'Gruntfile.cjs': 'module.exports = (grunt) => { BODY };',
    'Gruntfile.coffee': 'module.exports = (grunt) -> `BODY`; return',
    'Gruntfile.ts': 'export = (grunt: any): void => { BODY };',
  })) {
    it(`reloads ${name}`, async () => {
      const body = (word) =>
        text.replace(
          'BODY',
          `grunt.loadNpmTasks('grunt-simplebuild'), grunt.initConfig({ watch: { files: '${name}', tasks: () => console.log('${word}') } })`,
        );
      const p = project({
        [name]: body('OLD'),
        'tsconfig.json':
          '{ "compilerOptions": { "target": "es2022", "module": "commonjs" }, "ts-node": { "transpileOnly": true } }',
      });
      assert.match(await save(p, await p.watch(), name, body('NEW')), /Reloading watch config\.\.\.[^]*NEW/);
    });
  }

  it('passes --gruntfile and --base on with the right paths, and no debugger port', async () => {
    const p = project({
      'site/src/a.js': 'one',
      'start/here': '',
      'config/build.js': gruntfile(
        (grunt, { root }) => {
          grunt.loadTasks(`${root}/tasks`);
          grunt.registerTask('where', () =>
            console.log(
              `AT ${require('node:path').basename(process.cwd())} [${process.execArgv}] ${grunt.cli.tasks} ${process.send}`,
            ),
          );
          grunt.initConfig({ watch: { files: 'src/*', tasks: 'where' } });
        },
        { root: ROOT },
      ),
    });
    const watch = await p.watch(['--gruntfile', '../config/build.js', 'watch', '--base=../site'], {
      cwd: 'start',
      nodeFlags: ['--inspect=127.0.0.1:0', '--no-warnings'],
    });
    assert.match(await save(p, watch, 'site/src/a.js'), /AT site \[--no-warnings\] where undefined/);
    assert.equal(watch.out.match(/Debugger listening/g).length, 1);
  });

  it('shows control characters escaped, and colours only where they are wanted', async () => {
    const p = make((grunt) => {
      grunt.loadNpmTasks('grunt-simplebuild');
      grunt.registerTask('quiet', () => {});
      grunt.initConfig({ watch: { files: 'src/*', tasks: 'quiet' } });
    });
    for (const [args, env, isColoured] of [
      [[], {}, false],
      [['--color'], {}, true],
      [['--no-color'], { FORCE_COLOR: '1' }, false],
    ]) {
      const watch = await p.watch(['watch', ...args], { env });
      assert.ok((await save(p, watch, 'src/a\x1b[2J\nb', String(args))).includes('File "src/a\\u001b[2J\\nb"'));
      assert.equal(watch.raw.includes('\x1b'), isColoured, watch.raw);
      await watch.stop();
    }
  });
});
