const assert = require('node:assert/strict');
const { gruntfile, projects } = require('../rig/project');

const ECHO = `
  exports.echo = (options, succeed) => { console.log('GOT ' + JSON.stringify(options)); succeed(); };
  exports.titled = Object.assign((options, succeed) => succeed(), { title: 'Nice Title', description: 'Says what it does.' });`;

describe('the Grunt bridge', () => {
  const project = projects();
  const loading = (source, config = {}) =>
    project({
      'tasks.js': source,
      'Gruntfile.js': gruntfile(
        (grunt, { config }) => {
          require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('./tasks.js');
          grunt.initConfig(config);
          grunt.registerTask('after', () => console.log('AFTER'));
        },
        { config },
      ),
    });

  it('names tasks by title or export, and shows descriptions', async () => {
    const help = await loading(ECHO).passes('--help');
    assert.match(help, /Nice Title +Says what it does\./);
    for (const name of ['echo', 'watch', 'affected']) assert.match(help, new RegExp(`^ +${name}  `, 'm'));
  });

  it('passes config with templates expanded, and {} where there is none', async () => {
    assert.match(await loading(ECHO, { who: 'you', echo: { to: '<%= who %>' } }).passes('echo'), /GOT {"to":"you"}/);
    assert.match(await loading(ECHO).passes('echo'), /GOT {}/);
  });

  it('runs targets, with the other keys as defaults', async () => {
    const p = loading(ECHO, {
      echo: { level: 1, options: { files: 'x' }, a: { files: 'a' }, b: { files: 'b', level: 2 } },
    });
    assert.deepEqual((await p.passes('echo')).match(/GOT .*/g), [
      'GOT {"level":1,"options":{"files":"x"},"files":"a"}',
      'GOT {"level":2,"options":{"files":"x"},"files":"b"}',
    ]);
    assert.equal((await p.passes('echo:b')).match(/GOT/g).length, 1);
    assert.match(await p.fails('echo:c'), /has no target "c"\. Use "a" or "b"/);
  });

  it('fails with the message, goes on under --force, and shows where under --stack', async () => {
    const p = loading('exports.bad = (options, succeed, fail) => fail("out of cheese");');
    assert.doesNotMatch(await p.fails(['bad', 'after']), /AFTER/);
    assert.match(await p.passes(['bad', 'after', '--force']), /out of cheese[^]*AFTER/);
    assert.match(await p.fails(['bad', '--stack']), /out of cheese[^]*tasks\.js:1/);
  });

  for (const [breach, body, message] of [
    ['throws', '() => { throw new Error("boom"); }', /Task "bad" threw: boom/],
    ['rejects', 'async () => { await 1; throw new Error("boom"); }', /Task "bad" rejected: boom/],
    ['never calls back', '() => {}', /Task "bad" ended without calling succeed or fail/],
    ['calls back twice', '(o, succeed) => { succeed(); succeed(); }', /Task "bad" called back twice/],
    [
      'fails after it succeeded',
      '(o, succeed, fail) => { succeed(); fail("no"); }',
      /Task "bad" called back twice.*\(no\)/,
    ],
    ['throws from a timer', '() => { setTimeout(() => { throw new Error("late"); }); }', /Task "bad"[^]*late/],
  ]) {
    it(`names a task that ${breach}`, async () => {
      const out = await loading(`exports.bad = ${body};`).fails(['bad', 'after']);
      assert.match(out, message);
      assert.doesNotMatch(out, /AFTER/);
    });
  }

  it('fails the build for a module that is missing or has no task functions', async () => {
    const p = loading('');
    assert.match(await p.fails('after'), /has no task functions/);
    p.edit('Gruntfile.js', './tasks.js', 'simplebuild-absent');
    assert.match(await p.fails('after'), /Cannot find the module "simplebuild-absent".*npm install/);
  });

  it('says how to install a missing tool', async () => {
    const p = loading('module.exports = require("grunt-simplebuild/jshint");', { JSHint: { files: '*.js' } });
    assert.match(await p.fails('JSHint'), /Cannot find "jshint".*npm install --save-dev jshint/);
  });

  it('loads ES modules, and resolves from the Gruntfile in a subfolder run', async () => {
    const p = project({
      'package.json': '{ "type": "module" }',
      'tasks.js': 'export function hello(options, succeed) { console.log("HELLO"); succeed(); }',
      'deep/keep': '',
      'Gruntfile.cjs': (grunt) => require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('./tasks.js'),
    });
    assert.match(await p.passes('hello', { cwd: 'deep' }), /HELLO/);
  });

  it('reports two modules that want one name, and takes names', async () => {
    const p = project({
      'a.js': ECHO,
      'b.js': 'exports.echo = (options, succeed) => { console.log("FROM B"); succeed(); };',
      'Gruntfile.js': (grunt) => {
        const loader = require('grunt-simplebuild/gruntify')(grunt);
        loader.loadNpmTasks('./a.js');
        loader.loadNpmTasks('./a.js');
        loader.loadNpmTasks('./b.js', { names: grunt.option('rename') ? { echo: 'other' } : {} });
      },
    });
    assert.match(
      await p.fails('echo'),
      /Both "\.\/a\.js" \(echo\) and "\.\/b\.js" \(echo\) want the task name "echo".*names/,
    );
    assert.match(await p.passes(['other', '--rename']), /FROM B/);
  });

  it('discovers task modules in package.json, and takes no name that is in use', async () => {
    const p = project({
      'package.json': JSON.stringify({
        devDependencies: { 'simplebuild-echo': '*', 'simplebuild-map-x': '*', 'simplebuild-ext-y': '*' },
      }),
      'node_modules/simplebuild-echo/index.js': `${ECHO}\nexports.mine = exports.watch = exports.echo;`,
      'Gruntfile.js': (grunt) => {
        grunt.initConfig({ echo: { a: 1 } });
        grunt.registerTask('mine', () => console.log('MINE'));
        grunt.loadNpmTasks('grunt-simplebuild');
        require('grunt-simplebuild/gruntify')(grunt);
      },
    });
    assert.match(await p.passes(['echo', 'mine']), /GOT {"a":1}[^]*MINE/);
    assert.match(await p.fails('watch'), /no "watch" config/);
  });

  it('runs the published simplebuild-jshint', async () => {
    const p = project(
      {
        'package.json': JSON.stringify({ devDependencies: { 'simplebuild-jshint': '*' } }),
        'a.js': 'var a = 1;',
        'Gruntfile.js': (grunt) => {
          grunt.loadNpmTasks('grunt-simplebuild');
          grunt.initConfig({ checkFiles: { files: 'a.js' } });
        },
      },
      { packages: ['simplebuild-jshint'] },
    );
    await p.passes('checkFiles');
    p.write('a.js', 'var a = ;');
    assert.match(await p.fails('checkFiles'), /JSHint failed/);
  });

  it('applies a chain of mappers, the first outermost', async () => {
    const p = project({
      'tasks.js': ECHO,
      'Gruntfile.js': (grunt) =>
        require('grunt-simplebuild/gruntify')(grunt)
          .map('simplebuild-map-header.js')
          .map(require('grunt-simplebuild/map-running'))
          .loadNpmTasks('./tasks.js'),
    });
    assert.match(await p.passes('echo'), /\necho\n====\nRunning echo\.\.\.\nGOT {}\n\.\.\.echo done\./);
  });

  it('hosts a node-task: defaults, events, and teardown after a failure', async () => {
    const p = project(
      {
        'full.js': `
        const { EventEmitter2 } = require('eventemitter2');
        module.exports = class {
          name = 'greet'; description = 'Greets someone.'; options = { who: { defaultValue: 'world' } };
          emitter = new EventEmitter2({ wildcard: true });
          setup() { console.log('SETUP'); }
          async run(config) { this.emitter.emit('info.greeting', config.who); if (config.fail) throw new Error('rude'); }
          teardown() { console.log('TEARDOWN'); }
        };`,
        'node_modules/bare-task/package.json': '{ "name": "bare-task" }',
        'node_modules/bare-task/index.js':
          'module.exports = function () { this.run = async () => console.log("BARE"); };',
        'Gruntfile.js': (grunt) => {
          const loader = require('grunt-simplebuild/gruntify')(grunt);
          loader.loadNpmTasks('./full.js');
          loader.loadNpmTasks(require('bare-task'));
          grunt.initConfig({ greet: { fail: grunt.option('rude') } });
        },
      },
      { packages: ['eventemitter2'] },
    );
    assert.match(await p.passes('--help'), /greet +Greets someone/);
    assert.match(await p.passes(['greet', '--verbose']), /SETUP\ngreet info\.greeting: "world"\nTEARDOWN/);
    assert.doesNotMatch(await p.passes('greet'), /info\.greeting/);
    assert.match(await p.fails(['greet', '--rude']), /TEARDOWN[^]*rude/);
    assert.match(await p.passes('bare-task'), /BARE/);
  });

  it('loads neither the watcher nor glob for a task that does not use them', async () => {
    const p = project({
      'Gruntfile.js': (grunt) => {
        const before = new Set(Object.keys(require.cache));
        grunt.loadNpmTasks('grunt-simplebuild');
        grunt.registerTask('default', () =>
          console.log(`LOADED ${Object.keys(require.cache).filter((file) => !before.has(file))}`),
        );
      },
    });
    const [loaded] = (await p.passes()).match(/LOADED .*/);
    assert.match(loaded, /plugin\.js/);
    assert.doesNotMatch(loaded, /node_modules\/(chokidar|glob|ws)|dist\/(watch|affected)/);
  });
});
