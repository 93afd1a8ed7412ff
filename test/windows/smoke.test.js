// The packed package on Windows Node, under Wine. `.ci/wine.sh` prepares that, and sets WINDOWS_NODE.
const assert = require('node:assert/strict');
const { NPM_INSTALL, packed, readmeApp, succeeds } = require('../rig/package');
const { Project, gruntfile } = require('../rig/project');

describe('on Windows Node', function () {
  this.timeout(600_000);
  const pack = packed();
  let p;
  let logs = 0;

  before(async () => {
    assert.ok(process.env.WINDOWS_NODE, 'Set WINDOWS_NODE to a node.exe, as .ci/wine.sh does.');
    p = new Project(readmeApp(pack.tarball, { 'grunt-contrib-concat': '2' }), { packages: null, folder: 'mon café' });
    await succeeds(p, 'npm', NPM_INSTALL);
  });
  after(() => p.dispose());

  /** Wine cannot write to a Linux pipe, so the output goes through a file. npm's `.cmd` shims do nothing there. */
  const node = (...args) => {
    const log = `../log-${++logs}`;
    p.write(log, '');
    const command = `wine "$@" >>${log} 2>&1 </dev/null & node=$!; trap 'kill $node' TERM
      tail -n +1 -s 0.05 -f --pid=$node ${log} & wait $node; code=$?; wait; exit $code`;
    return p.start('bash', ['-c', command, 'wine', process.env.WINDOWS_NODE, ...args]);
  };
  const grunt = (...args) => node('node_modules/grunt/bin/grunt', ...args);
  const passes = async (...args) => {
    const { code, out } = await grunt(...args).ended;
    assert.equal(code, 0, out);
    return out;
  };

  it("runs the README's Gruntfile, and a save in its watch", async () => {
    assert.match(await passes(), /2 passing/);
    assert.match(await passes('affected:Mocha'), /Mocha: 2 of 2 \(first run\)/);
    const watch = grunt('watch');
    await watch.until('Waiting...');
    p.write('lib/greet.js', 'exports.word = "hi";');
    assert.match(await watch.round(), /JSHint: 1 file\n[^]*Mocha: 1 of 2 \(lib\/greet\.js changed\)[^]*scripts passed/);
    await watch.stop();
  });

  it('takes backslashes in patterns, and names in another case', async () => {
    p.write({
      'src/app.js': 'var a;',
      'paths.js': gruntfile((grunt) => {
        const { join } = require('node:path');
        require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/jshint');
        grunt.loadNpmTasks('grunt-contrib-concat');
        grunt.initConfig({
          JSHint: { files: join('src', '**', '*.js') },
          concat: {
            joined: { src: join('src', 'app.js'), dest: 'out/a' },
            cased: { src: 'src/App.js', dest: 'out/b' },
          },
          watch: {
            files: join('src', '**', '*.js'),
            tasks: (files) => ['JSHint', 'concat'].map((task) => ({ task, files })),
          },
        });
      }),
    });
    const watch = grunt('--gruntfile=paths.js', 'watch');
    await watch.until('Waiting...');
    p.write('src/app.js', 'var b;');
    assert.match(await watch.round(), /JSHint: 1 file\n/);
    assert.deepEqual(p.snapshot('out'), { a: 'var b;', b: 'var b;' });
    await watch.stop();
  });

  it('takes a rename that changes only the case for a new file and a deleted one', async () => {
    p.write({
      'parts/button.js': '',
      'case.js': gruntfile((grunt) => {
        grunt.loadNpmTasks('grunt-simplebuild');
        const tasks = (changed, { deleted }) => void console.log(`GOT ${changed} / ${deleted}`);
        grunt.initConfig({ watch: { files: 'parts/*.js', tasks } });
      }),
    });
    const watch = grunt('--gruntfile=case.js', 'watch');
    await watch.until('Waiting...');
    // Wine itself leaves the name as it is, where only the case differs.
    p.rename('parts/button.js', 'parts/Button.js');
    assert.match(await watch.round(), /^GOT parts\/Button\.js \/ parts\/button\.js$/m);
    await watch.stop();
  });

  it('runs the command, which restores without Grunt', async () => {
    p.write({
      'text/a.txt': 'a',
      'bare.js': gruntfile((grunt) => {
        grunt.loadNpmTasks('grunt-contrib-concat');
        grunt.initConfig({ concat: { all: { src: 'text/*.txt', dest: 'joined/all' } } });
      }),
    });
    const build = async () =>
      (await node('node_modules/grunt-simplebuild/dist/command/main.js', 'concat', '--gruntfile=bare.js').ended).out;
    assert.match(await build(), /concat:all: 1 of 1 \(first run\)/);
    p.remove('joined');
    assert.match(await build(), /without starting Grunt \(1 file restored\)/);
    p.write('text/b.txt', 'b');
    await build();
    assert.equal(p.read('joined/all'), 'a\r\nb');
  });

  it('traces a Node child', async () => {
    p.write({
      'in.txt': 'one',
      'work.js': 'const fs = require("fs"); fs.writeFileSync("made.txt", fs.readFileSync("in.txt") + "!");',
      'child.js': gruntfile((grunt) => {
        grunt.loadNpmTasks('grunt-simplebuild');
        grunt.initConfig({ affected: { child: { cache: true } } });
        grunt.registerTask('child', function () {
          require('node:child_process').fork('work.js').on('exit', this.async());
        });
      }),
    });
    const build = () => passes('--gruntfile=child.js', 'affected:child');
    await build();
    p.remove('made.txt');
    assert.match(await build(), /child: 0 of 1 \(1 restored\)/);
    assert.equal(p.read('made.txt'), 'one!');
    p.write('in.txt', 'two');
    assert.match(await build(), /child: 1 of 1 \(in\.txt changed\)/);
  });

  it("follows a package's program behind its .cmd shim", async () => {
    p.write({
      'word.txt': 'one',
      'node_modules/shout/cli.js':
        'const fs = require("fs"); fs.writeFileSync("loud.txt", fs.readFileSync("word.txt") + "!");',
      'node_modules/.bin/shout.cmd': `@ECHO off\r\nSET "_prog=node"\r\n"%NODE_FOR_SHIM%" "%~dp0\\..\\shout\\cli.js" %*\r\n`,
      'shim.js': gruntfile((grunt) => {
        grunt.loadNpmTasks('grunt-simplebuild');
        const env = { ...process.env, NODE_FOR_SHIM: process.execPath };
        grunt.registerTask(
          'shout',
          () => void require('node:child_process').execSync('node_modules\\.bin\\shout', { env }),
        );
      }),
    });
    const build = () => passes('--gruntfile=shim.js', 'affected:shout');
    await build();
    p.remove('loud.txt');
    assert.match(await build(), /shout: 0 of 1 \(1 restored\)/);
    p.write('word.txt', 'two');
    assert.match(await build(), /shout: 1 of 1 \(word\.txt changed\)/);
  });

  it('asks Windows to end the processes that a finished function left behind', async () => {
    p.write(
      'leave.js',
      gruntfile((grunt) => {
        const childProcess = require('node:child_process');
        // Wine's taskkill cannot end a tree, so what counts is that it is asked to.
        const { spawnSync } = childProcess;
        childProcess.spawnSync = (file, args) => (
          console.log(`ASKED ${file} ${args.join(' ')}`),
          spawnSync(file, args)
        );
        grunt.loadNpmTasks('grunt-simplebuild');
        const tasks = () => {
          console.log(`STARTED ${childProcess.spawn(process.execPath, ['-e', 'setInterval(() => {}, 1e3)']).pid}`);
          setImmediate(() => process.emit('SIGINT', 'SIGINT'));
        };
        grunt.initConfig({ watch: { files: 'lib/*.js', tasks, options: { atBegin: true } } });
      }),
    );
    assert.match(
      (await grunt('--gruntfile=leave.js', 'watch').ended).out,
      /STARTED (\d+)[^]*ASKED taskkill \/pid \1 \/T \/F/,
    );
  });
});
