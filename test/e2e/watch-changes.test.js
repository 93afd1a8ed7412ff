const assert = require('node:assert/strict');
const fs = require('node:fs');
const fc = require('fast-check');
const probe = require('../rig/probe');
const { gruntfile, projects } = require('../rig/project');

const { nextRun } = probe;

describe('the watch loses nothing', () => {
  const project = projects();
  const withWatch = (watch, files = {}, options) =>
    project(
      {
        'src/a.js': 'one',
        'Gruntfile.js': gruntfile(
          (grunt, { watch, tasks }) => {
            const fs = require('node:fs');
            grunt.loadNpmTasks('grunt-simplebuild');
            require(tasks)(grunt);
            grunt.initConfig({ watch });
            grunt.registerTask('format', () =>
              fs.writeFileSync('src/a.js', fs.readFileSync('src/a.js', 'utf8').trim()),
            );
            grunt.registerTask(
              'shellformat',
              () => void require('node:child_process').execSync('cp src/a.js kept && cp kept src/a.js'),
            );
            grunt.registerTask('grow', () => fs.appendFileSync('src/a.js', '.'));
            grunt.registerTask('pass', (from, to) => grunt.file.copy(from, to));
            grunt.registerTask('flood', () => {
              if (fs.existsSync('src/last.js')) return;
              const limit = Number(fs.readFileSync('/proc/sys/fs/inotify/max_queued_events', 'utf8'));
              for (let index = 0; index < limit; index++) fs.writeFileSync(`src/noise${index % 2}.tmp`, 'x');
              grunt.file.write('src/fresh/deep.js', 'deep');
              fs.writeFileSync('src/last.js', 'last');
            });
          },
          { watch, tasks: probe.file },
        ),
        ...files,
      },
      options,
    );
  const changesIn = (out) => (out.match(/(?<=File ").*(?=\.$)/gm) ?? []).map((line) => line.replace('"', ''));
  /** Waits until each of these changes has been printed and its round has ended. */
  async function expectChanges(watch, expected) {
    const seen = [];
    while (expected.some((change) => !seen.includes(change))) seen.push(...changesIn(await watch.round()));
    return seen;
  }

  for (const spawn of [false, true]) {
    describe(`with spawn: ${spawn}`, () => {
      const on = (tasks, files, options) =>
        withWatch({ files: 'src/**/*.js', tasks, options: { spawn, ...options } }, files);

      it('runs once more for saves made during a run', async () => {
        const p = on('gated');
        const watch = await p.watch();
        p.write('src/a.js', 'two');
        const first = await nextRun(p, watch);
        p.write({ 'src/a.js': 'three', 'src/b.js': 'new' });
        first.release();
        assert.deepEqual((await nextRun(p, watch)).files, { 'src/a.js': 'three', 'src/b.js': 'new' });
      });

      it('builds a save that is undone during a run, in each of many runs', async () => {
        const p = on('gated');
        const watch = await p.watch();
        p.write('src/a.js', 'same');
        for (let round = 0; round < (spawn ? 3 : 35); round++) {
          const run = await nextRun(p, watch);
          p.write('src/a.js', 'other');
          p.write('src/a.js', 'same');
          run.release();
        }
        assert.equal((await nextRun(p, watch)).files['src/a.js'], 'same');
      });

      it('runs again for a file or folder that came and went during a run', async () => {
        const p = on('gated');
        const watch = await p.watch();
        p.write('src/a.js', 'two');
        for (const [file, gone] of [
          ['src/ghost.js', 'src/ghost.js'],
          ['src/haunted/ghost.js', 'src/haunted'],
        ]) {
          const run = await nextRun(p, watch);
          p.write(file, 'boo');
          p.remove(gone);
          run.release();
        }
        await nextRun(p, watch);
      });

      it('lets a formatter settle', async () => {
        for (const task of ['format', 'shellformat']) {
          const p = withWatch({ options: { spawn }, code: { files: 'src/*.js', tasks: task }, end: { files: 'end' } });
          const watch = await p.watch();
          p.write('src/a.js', ' two ');
          await watch.round();
          await watch.round();
          p.write('end', '1');
          assert.deepEqual(changesIn(await watch.round()), ['end added']);
          assert.equal(watch.out.match(/watch:code passed/g).length, 2);
        }
      });

      it('names and stops a real loop, and goes on watching', async () => {
        const p = on('grow');
        const watch = await p.watch();
        p.write('src/a.js', 'two');
        await watch.until('Stopped a loop: each run changes src/a.js');
        p.write('src/b.js', 'new');
        await watch.until('File "src/b.js" added.');
      });

      it("lets one target's output trigger the next, and runs overlapping targets", async () => {
        const p = withWatch({
          options: { spawn },
          last: { files: 'mid/*', tasks: 'pass:mid/a:out/a' },
          first: { files: 'src/*.js', tasks: 'pass:src/a.js:mid/a' },
          also: { files: 'src/a.js', tasks: 'build' },
        });
        const watch = await p.watch();
        p.write('src/a.js', 'two');
        const out = await watch.until('watch:last passed');
        assert.deepEqual(changesIn(out), ['src/a.js changed', 'mid/a added']);
        assert.match(out, /watch:also passed/);
        assert.equal(p.read('out/a'), 'two');
      });

      it('ends with every file built, after random edits', async () => {
        const p = on('build');
        const watch = await p.watch();
        const folder = fc.constantFrom('src', 'src/x', 'src/x/y', 'src/z');
        const edits = fc.sample(
          fc.tuple(
            fc.constantFrom('write', 'write', 'replace', 'delete', 'wipe', 'move', 'wait'),
            folder,
            fc.constantFrom('a', 'b', 'c'),
          ),
          { seed: Number(process.env.SEED ?? 7), numRuns: 200 },
        );
        const state = () =>
          JSON.stringify(
            Object.entries(p.snapshot('src'))
              .map(([name, text]) => [`src/${name}`, text])
              .sort(),
          );
        const lastBuilt = () =>
          JSON.stringify(
            Object.entries(
              JSON.parse(watch.out.match(/(?<=^RUN ).*\n/gm)?.at(-1) ?? '{"files":{"src/a.js":"one"}}').files,
            ).sort(),
          );
        for (const [index, [kind, dir, name]] of edits.entries()) {
          const file = `${dir}/${name}.js`;
          if (kind === 'write') p.write(file, `v${index}`);
          else if (kind === 'replace') (p.write(`${file}.tmp`, `v${index}`), p.rename(`${file}.tmp`, file));
          else if (kind === 'delete' || kind === 'wipe') p.remove(kind === 'wipe' ? dir : file);
          else if (kind === 'move' && dir !== 'src' && p.exists(dir))
            (p.remove('src/moved'), p.rename(dir, 'src/moved'));
          else if (kind === 'wait') await watch.eventually(() => lastBuilt() === state(), `building ${state()}`);
        }
        await watch.eventually(() => lastBuilt() === state(), `building ${state()}`);
      });
    });
  }

  for (const poll of [false, 20]) {
    describe(poll ? 'when polling' : 'with native events', () => {
      const on = (files, options) =>
        withWatch(
          {
            files: ['src/**/*.js', 'later/deep/*.js', '../beside/*.js'],
            tasks: 'build',
            options: { spawn: false, poll },
          },
          files,
          options,
        );

      it('sees new files in new folders, and roots that were missing', async () => {
        const p = on({}, { folder: 'my [app] (v2)' });
        fs.mkdirSync(p.path('src/empty'));
        const watch = await p.watch();
        for (const file of ['src/empty/b.js', 'src/x/y/z/c.js', 'later/deep/d.js', '../beside/e.js']) {
          p.write(file, 'new');
          await expectChanges(watch, [`${file} added`]);
        }
      });

      it('reports each file of a renamed or deleted folder', async () => {
        const p = on({ 'src/old/b.js': 'b', 'src/old/deep/c.js': 'c' });
        const watch = await p.watch();
        p.rename('src/old', 'src/new');
        await expectChanges(watch, [
          'src/old/b.js deleted',
          'src/old/deep/c.js deleted',
          'src/new/b.js added',
          'src/new/deep/c.js added',
        ]);
        p.write('src/new/deep/c.js', 'again');
        await expectChanges(watch, ['src/new/deep/c.js changed']);
        p.remove('src/new');
        await expectChanges(watch, ['src/new/b.js deleted', 'src/new/deep/c.js deleted']);
      });

      it('follows a root that is removed and made again', async () => {
        const p = on();
        const watch = await p.watch();
        for (const round of [1, 2, 3]) {
          p.remove('src');
          p.write(`src/v${round}.js`, 'new');
          await expectChanges(watch, [`src/v${round}.js added`]);
          p.write(`src/v${round}.js`, 'newer');
          await expectChanges(watch, [`src/v${round}.js changed`]);
        }
      });

      it('follows links, and is not harmed by cycles or dangling ones', async () => {
        const p = on({ '../lib/b.js': 'b', '../single/c.js': 'c' });
        p.link('src/linked', p.path('../lib'));
        p.link('src/c.js', p.path('../single/c.js'));
        p.link('src/cycle', p.path('..'));
        p.link('src/self.js', 'self.js');
        const watch = await p.watch();
        p.link('src/lock.js', 'user@host.123');
        p.write('../lib/b.js', 'new');
        assert.deepEqual(await expectChanges(watch, ['src/linked/b.js changed']), ['src/linked/b.js changed']);
        p.write('../single/c.js', 'new');
        await expectChanges(watch, ['src/c.js changed']);
      });
    });
  }

  const plain = (files) => withWatch({ files: 'src/**/*.js', tasks: 'build', options: { spawn: false } }, files);

  it('takes a save by rename for one change', async () => {
    const p = plain();
    const watch = await p.watch();
    p.write('src/a.js.tmp', 'two');
    p.rename('src/a.js.tmp', 'src/a.js');
    assert.deepEqual(changesIn(await watch.round()), ['src/a.js changed']);
    p.rename('src/a.js', 'src/a.js~');
    p.write('src/a.js', 'three');
    assert.deepEqual(changesIn(await watch.round()), ['src/a.js changed']);
    p.write('src/b.js', 'end');
    assert.deepEqual(changesIn(await watch.round()), ['src/b.js added']);
  });

  it('ends a slow write with its final content', async () => {
    const p = plain();
    const watch = await p.watch();
    const file = fs.openSync(p.path('src/a.js'), 'w');
    for (const expected of ['', 'x', 'xx']) {
      assert.equal((await nextRun(p, watch)).files['src/a.js'], expected);
      fs.writeSync(file, 'x');
    }
    fs.closeSync(file);
    assert.equal((await nextRun(p, watch)).files['src/a.js'], 'xxx');
  });

  it('takes thousands of files in a few runs, with one line for each', async () => {
    const p = withWatch({ files: 'src/**/*.js', tasks: [] });
    const watch = await p.watch();
    for (let index = 0; index < 3000; index++) p.write(`src/d${index % 30}/f${index}.js`, 'new');
    const total = () =>
      [...watch.out.matchAll(/(\d+) added|" added/g)].reduce((sum, [, amount = 1]) => sum + Number(amount), 0);
    await watch.eventually(() => total() === 3000, 'reporting 3000 files');
    assert.match(watch.out, /^>> \d+ files: \d+ added/m);
  });

  it("rescans after the system's event queue overflows", async function () {
    if (process.platform !== 'linux') this.skip();
    const p = withWatch({ files: 'src/**/*.js', tasks: 'flood', options: { spawn: false } });
    const watch = await p.watch();
    p.write('src/a.js', 'two');
    await expectChanges(watch, ['src/last.js added', 'src/fresh/deep.js added']);
  });

  it('does not enter excluded folders', async function () {
    if (process.platform !== 'linux') this.skip();
    const p = withWatch(
      { files: ['**/*.js', '!{node_modules,vendor}/**'], tasks: 'build' },
      { 'vendor/x/y.js': '', '.git/x/y.js': '' },
    );
    const { child } = await p.watch();
    const info = fs
      .readdirSync(`/proc/${child.pid}/fdinfo`)
      .map((fd) => fs.readFileSync(`/proc/${child.pid}/fdinfo/${fd}`, 'utf8'))
      .join('');
    const watched = [...info.matchAll(/^inotify .*?ino:(\w+)/gm)].map(([, inode]) => parseInt(inode, 16));
    assert.deepEqual(watched.sort(), ['', 'src'].map((folder) => fs.statSync(p.path(folder)).ino).sort());
  });
});
