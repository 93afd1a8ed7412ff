// An interactive bash in a real pseudo-terminal, which util-linux's `script` provides.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { GRUNT, projects } = require('../rig/project');

describe('the watch in a terminal', () => {
  const project = projects();
  before(function () {
    if (!/util-linux/.test(spawnSync('script', ['--version']).stdout)) this.skip();
  });

  async function terminal(line = 'grunt watch') {
    const p = project({
      'src/a.js': 'good',
      'Gruntfile.js': (grunt) => {
        grunt.loadNpmTasks('grunt-simplebuild');
        grunt.registerTask('check', () => grunt.file.read('src/a.js') === 'good');
        grunt.registerTask('spin', () => {
          require('node:fs').writeSync(1, 'SPINNING\n');
          for (;;);
        });
        grunt.registerTask('ask', function () {
          const done = this.async();
          const lines = require('node:readline').createInterface({ input: process.stdin, terminal: false });
          lines.once('line', (answer) => done(console.log(`HELLO ${answer}`), lines.close()));
          console.log('NAME?');
        });
        grunt.initConfig({
          watch: grunt.option('ask')
            ? {
                own: { files: 'own', tasks: 'ask', options: { spawn: false } },
                fresh: { files: 'fresh', tasks: 'ask' },
                spin: { files: 'spin', tasks: 'spin', options: { spawn: false } },
              }
            : {
                code: { files: 'src/*', tasks: 'check' },
                other: { files: 'src/*', tasks: (changed) => console.log(`OTHER ${changed}`) },
              },
        });
      },
    });
    const shell = p.start('script', ['-qefc', 'bash --norc --noediting -i', '/dev/null'], {
      env: { PS1: 'READY> ', TERM: 'xterm', HISTFILE: '/dev/null', SHELL: '/bin/sh' },
    });
    const type = (text) => shell.child.stdin.write(text);
    const mode = async () => (type('stty -g\n'), (await shell.until(/\n?\w+(:\w+){20,}\n/)).match(/\w+(:\w+){20,}/)[0]);
    type(`alias grunt='${process.execPath} ${GRUNT}'\n`);
    const modeBefore = await mode();
    type(`${line}\n`);
    await shell.until('Waiting...');
    /** Waits for the shell's prompt, and gives the last exit status. */
    async function status() {
      await shell.until('READY> ');
      type('echo "STATUS $?"\n');
      const [, code] = /STATUS (\d+)$/.exec((await shell.until(/STATUS \d+\n/)).trim());
      assert.equal(await mode(), modeBefore);
      return Number(code);
    }
    return { p, shell, type, status };
  }

  it('takes keys, and leaves the terminal as it was', async () => {
    const { p, shell, type, status } = await terminal();
    type('h');
    await shell.until('run again what failed');
    type('f');
    await shell.until('Nothing is failing.');
    type('\r');
    assert.match(await shell.round(), /watch:code passed[^]*OTHER src\/a\.js/);
    p.write('src/a.js', 'bad');
    await shell.round();
    type('f');
    assert.deepEqual((await shell.round()).match(/watch:\w+ (passed|failed)/g), ['watch:code failed']);
    type('c');
    await shell.eventually(() => shell.raw.includes('\x1b[2J'), 'clearing the screen');
    type('q');
    assert.equal(await status(), 0);
  });

  it('ends on Ctrl-C', async () => {
    const { type, status } = await terminal();
    type('\x03');
    assert.equal(await status(), 130);
  });

  it('ends on Ctrl-C in a task that never yields', async () => {
    const { p, shell, type, status } = await terminal('grunt watch --ask');
    p.write('spin', '1');
    await shell.until('SPINNING');
    type('\x03');
    assert.equal(await status(), 130);
  });

  it('stops on Ctrl-Z, works in the background, and takes keys again in the foreground', async () => {
    const { p, shell, type, status } = await terminal();
    type('\x1a');
    assert.equal(await status(), 148);
    type('bg\n');
    p.write('src/a.js', 'bad');
    assert.match(await shell.round(), /watch:code failed/);
    type('fg\n');
    await shell.until(/grunt watch\n/);
    p.write('src/a.js', 'good');
    await shell.round();
    type('q');
    assert.equal(await status(), 0);
  });

  it('is not stopped when it starts in the background', async () => {
    const { p, shell, type } = await terminal('grunt watch &');
    p.write('src/a.js', 'bad');
    await shell.round();
    type('jobs; kill %1\n');
    assert.match(await shell.until(/\[1\]\+ +\w+/), /Running$/);
  });

  it('lets a task that prompts have its input', async () => {
    const { p, shell, type, status } = await terminal('grunt watch --ask');
    for (const name of ['own', 'fresh', 'own', 'fresh']) {
      p.write(name, String(process.hrtime.bigint()));
      await shell.until('NAME?');
      type('quick fox\r');
      assert.match(await shell.round(), /HELLO quick fox/);
    }
    type('q');
    assert.equal(await status(), 0);
  });

  it('has colours, unless NO_COLOR is set', async () => {
    for (const [line, isColoured] of [
      ['grunt watch', true],
      ['NO_COLOR=1 grunt watch', false],
    ]) {
      const { p, shell } = await terminal(line);
      const start = shell.raw.length;
      p.write('src/a.js', 'bad');
      await shell.round();
      assert.equal(shell.raw.includes('\x1b[', start), isColoured, shell.raw);
    }
  });
});
