// What a task prints, what it asks on stdin, and the status that it ends with.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');
const { PACKAGES } = require('../rig/stories');
const { Twins } = require('../rig/twins');
const { EACH, SOURCES, appending, withPlugin } = require('../rig/unknown-plugin');

describe('at the terminal', () => {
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
});
