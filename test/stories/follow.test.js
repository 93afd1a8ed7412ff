// `--watch` keeps the whole build current, whatever the Gruntfile has around it.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { WebSocket } = require('ws');
const { isRunning, projects } = require('../rig/project');
const { freePort } = require('../rig/servers');
const { PACKAGES, gruntfileWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const SOURCES = { 'src/a.js': 'a', 'src/b.js': 'b' };
const CONCAT = "concat: { a: { src: 'src/a.js', dest: 'out/a.js' }, b: { src: 'src/b.js', dest: 'out/b.js' } }";
const PLUGINS = ['clean', 'concat', 'copy', 'connect', 'watch', 'grunt-concurrent'];

describe('--watch', () => {
  const project = projects({ packages: [...PACKAGES, 'grunt-contrib-connect', 'grunt-contrib-watch'] });
  const site = (config, rest = '') => ({
    ...SOURCES,
    'Gruntfile.js': gruntfileWith(`grunt.initConfig({ ${CONCAT}, ${config} }); ${rest}`, PLUGINS),
  });

  for (const spawn of [undefined, false]) {
    const options = `options: { spawn: ${spawn} }`;
    for (const [steps, server] of [
      [['concat', 'watch']],
      [['concat', 'connect:site', 'watch'], 'connect:site'],
      [['connect:site', 'concat', 'watch:a', 'watch:other'], 'connect:site'],
      [['concat', 'connect:site:keepalive'], 'connect:site:keepalive'],
      [['concat', 'own'], 'own'],
      [['concat', 'concurrent:dev'], 'connect:site:keepalive'],
    ]) {
      it(`follows ${steps.join(', ')}, with spawn: ${spawn}`, async () => {
        const port = await freePort();
        const p = project({
          ...site(
            `connect: { site: { options: { port: ${port}, hostname: '127.0.0.1', base: 'out' } } },
            concurrent: { dev: ['connect:site:keepalive', 'watch'] },
            watch: { ${options}, a: { files: 'src/a.js', tasks: 'concat:a' }, other: { files: 'x', tasks: 'other' } }`,
            `grunt.registerTask('other', () => {});
            grunt.registerTask('own', function () { require('child_process').fork('server.js').on('exit', this.async()); });
            grunt.registerTask('default', ${JSON.stringify(steps)});`,
          ),
          'server.js': `require('http').createServer((_, out) => out.end(require('fs').readFileSync('out/b.js'))).listen(${port}, '127.0.0.1');`,
        });
        const served = async () =>
          server ? (await fetch(`http://127.0.0.1:${port}/b.js`)).text() : p.read('out/b.js');
        const watch = p.startCommand('--watch');
        const notes = (await watch.round()).match(/^Note: .*/gm);
        assert.equal(notes.length, 1, watch.out);
        assert.equal(notes[0].includes(`${server} started once`), server !== undefined, notes[0]);
        assert.equal(
          /the tasks of watch\.other are not part of the build/.test(notes[0]),
          /watch|concurrent/.test(steps),
          notes[0],
        );
        for (const text of ['two', 'three']) {
          p.write('src/b.js', text);
          assert.match(await watch.round(), /concat:b: 1 of 1[^]* passed in /);
          assert.equal(await served(), text);
        }
        await watch.stop();
        if (server) await assert.rejects(served());
      });
    }

    for (const [name, [config, rest, files, changes, tasks = 'concat']] of Object.entries({
      'several tasks as one build': [
        "clean: ['out']",
        "grunt.registerTask('js', ['clean', 'concat:a']);",
        {},
        [{ 'src/a.js': 'new' }],
        ['js', 'concat:b'],
      ],
      'variables that the Gruntfile sets from a file': [
        'x: 0',
        "process.env.WORD ??= grunt.file.read('.env'); grunt.config('concat.options.banner', process.env.WORD);",
        { '.env': 'one' },
        [{ '.env': 'two' }, { '.env': 'three' }],
      ],
      "the Gruntfile's own search": [
        "copy: { pages: { files: grunt.file.expandMapping(['*.html', 'pages/**/*.html'], 'out/') } }",
        '',
        { 'a.html': '' },
        [{ 'b.html': '' }, { 'pages/deep/c.html': '' }],
        'copy',
      ],
      'a file that a template in the config reads': [
        'x: 0',
        `grunt.config('concat.options.banner', '<%= grunt.file.read(["notes", "banner"].join("/")) %>');`,
        { 'notes/banner': 'one' },
        [{ 'notes/banner': 'two' }, { 'notes/banner': 'three' }],
      ],
    })) {
      it(`follows ${name}, with spawn: ${spawn}`, async () => {
        const twins = new Twins(project, { ...site(`${config}, watch: { ${options} }`, rest), ...files }, tasks, {
          follow: true,
        });
        await twins.step('first');
        for (const change of changes) await twins.step(Object.keys(change)[0], (p) => p.write(change));
      });
    }
  }

  describe('keeps its process', () => {
    const BUILD = "grunt.registerTask('default', ['clean', 'concat']);";
    const saves = (count) => Array.from({ length: count }, (_, index) => ({ 'src/a.js': String(index) }));
    for (const [name, [rest, changes, expected]] of Object.entries({
      'while only known plugins run': ['', saves(2), 'warm warm'],
      'but not with spawn: true': ["grunt.config('watch.options.spawn', true);", saves(1), 'new'],
      'until a file changes that the Gruntfile has read': [
        "grunt.config('concat.options.banner', grunt.file.read('word'));",
        [{ word: 'two' }, ...saves(1)],
        'new warm',
      ],
      "but not where a plugin hosts a function of the user's": [
        "grunt.config('concat.options.process', () => require('./word.json'));",
        [...saves(1), { 'word.json': '"two"' }],
        'new new',
      ],
      "until a task of the user's has run": [
        "grunt.registerTask('own', () => grunt.file.copy('word', 'copy')); grunt.registerTask('default', ['concat', 'own']);",
        [...saves(2), { word: 'two' }, ...saves(1)],
        'new warm warm new',
      ],
      'but not where a function in the config keeps state': [
        "let count = 0; grunt.config('concat.a', { expand: true, src: 'src/*.js', rename: () => 'out/' + count++ });",
        saves(2),
        'new new',
      ],
      'but not where the Gruntfile starts a program': [
        "grunt.config('concat.options.banner', run('cat src/a.js'));",
        saves(1),
        'new',
      ],
      'but not where the Gruntfile does work at the end': [
        "process.on('exit', () => fs.copyFileSync('src/a.js', 'last'));",
        saves(1),
        'new',
      ],
    })) {
      it(name, async () => {
        const files = {
          ...site("clean: ['out']", `console.log('PID', process.pid); ${BUILD} ${rest}`),
          word: 'one',
          'word.json': '"one"',
        };
        const twins = new Twins(project, files, 'default', {
          follow: true,
          startsGrunt: /the Gruntfile (?:starts|writes)/,
        });
        await twins.step('first');
        const seen = [];
        for (const change of changes) {
          await twins.step(Object.keys(change)[0], (p) => p.write(change));
          seen.push(/^PID/m.test(twins.followOut) ? 'new' : 'warm');
        }
        assert.equal(seen.join(' '), expected);
      });
    }

    it('but not past a failure, or past the end of the watch', async () => {
      const p = project(
        site(
          "clean: ['out']",
          `${BUILD} console.log('PID', process.pid); grunt.config('concat.options.process', true);`,
        ),
      );
      const watch = p.startCommand('--watch');
      await watch.round();
      p.write('src/a.js', '<%= nothing.here %>');
      assert.match(await watch.round(), / failed in /);
      p.write('src/a.js', 'mended');
      const [, pid] = /^PID \D*(\d+)[^]* passed in /m.exec(await watch.round());
      assert.ok(isRunning(pid));
      await watch.stop();
      assert.equal(isRunning(pid), false);
    });
  });

  it('keeps the live reload of the step that it replaces, for outputs and for pages', async () => {
    const port = await freePort();
    const p = project({
      ...site(
        `watch: { pages: { files: '*.html', options: { livereload: ${port} } }, a: { files: 'src/a.js', tasks: 'concat:a' } }`,
        "grunt.registerTask('default', ['concat', 'watch']);",
      ),
      'index.html': '',
    });
    const watch = p.startCommand('--watch');
    await watch.round();
    const browser = new WebSocket(`ws://127.0.0.1:${port}/livereload`);
    await once(browser, 'open');
    for (const [saved, reloaded] of [
      ['src/b.js', 'out/b.js'],
      ['index.html', 'index.html'],
    ]) {
      p.write(saved, 'new');
      assert.equal(JSON.parse((await once(browser, 'message'))[0]).path, reloaded);
    }
    browser.terminate();
  });

  it('runs a step again that was taken for a server, once it has ended', async () => {
    const p = project(
      site(
        'x: 0',
        `grunt.registerTask('test', function () {
          const done = this.async();
          const server = require('net').createServer((socket) => (socket.destroy(), server.close(done))).listen(0, '127.0.0.1', () => {
            console.log('PORT ' + server.address().port + '.');
          });
        });
        grunt.registerTask('default', ['test', 'concat']);`,
      ),
    );
    const watch = p.startCommand('--watch');
    const release = (out) =>
      require('node:net')
        .connect(/PORT (\d+)\./.exec(out)[1], '127.0.0.1')
        .on('error', () => {});
    release(await watch.round());
    release(await watch.until(/PORT \d+\./));
    await watch.round();
    assert.equal(p.read('out/a.js'), 'a');
  });

  it("is not needed for the Gruntfile's own watch, which is then not observed", async () => {
    const p = project(
      site(
        "watch: { a: { files: 'src/a.js', tasks: 'plain', options: { spawn: false } } }",
        `
      const isTapped = () => require('util').types.isProxy(process.env);
      grunt.registerTask('plain', () => console.log('TAPPED ' + isTapped()));
      grunt.registerTask('default', ['concat', 'watch']);`,
      ),
    );
    const watch = p.startCommand();
    await watch.until('Waiting...');
    p.write('src/a.js', 'new');
    assert.match(await watch.round(), /TAPPED false/);
  });
});
