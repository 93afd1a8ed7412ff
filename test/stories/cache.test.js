// Outputs are kept and restored, and whatever is wrong with the cache, the build is right or fails clearly.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { digest } = require('../../dist/files/digest');
const { withPlugin } = require('../rig/plugin');
const { projects } = require('../rig/project');
const { NOTHING_RAN, plans } = require('../rig/site');
const { Twins } = require('../rig/twins');

const CACHE = 'node_modules/.cache/grunt-simplebuild';

describe('the cache of outputs', () => {
  const project = projects({ packages: ['grunt-contrib-clean'] });
  /** `build` cleans, makes out/ from src/, and marks that in place. `extra` is a piece of `make`. */
  const filesWith = (extra = '', affected = {}) =>
    withPlugin(
      `(grunt) => {
        grunt.registerTask('fault', () => new Function('fs', process.env.FAULT)(fs));
        grunt.loadNpmTasks('grunt-contrib-clean');
        grunt.registerMultiTask('make', function () {
          for (const { src: [source], dest } of this.files) {
            let text = grunt.file.read(source).toUpperCase();
            if (text === 'BROKEN') grunt.warn('broken');
            grunt.file.mkdir('out');
            ${extra}
            grunt.file.write(dest, text);
          }
        });
        grunt.registerMultiTask('mark', function () {
          for (const file of this.filesSrc) grunt.file.write(file, '#' + grunt.file.read(file));
        });
        grunt.registerTask('build', ['clean', 'make', 'mark']);
      }`,
      `() => ({
        clean: { t: 'out' },
        make: { t: { expand: true, cwd: 'src', src: '*.txt', dest: 'out' } },
        mark: { t: 'out/*.txt' },
        affected: ${JSON.stringify({ make: { complete: true }, mark: { complete: true }, ...affected })},
      })`,
      { 'src/a.txt': 'a', 'src/b.txt': 'b' },
    );
  const built = async (...args) => {
    const p = project(filesWith(...args));
    await p.passes('affected:build');
    return p;
  };
  const make = async (p, options) => plans(await p.passes('affected:build', options))[0].replace('make:t: ', '');
  const blobsOf = (p) => Object.keys(p.snapshot(`${CACHE}/outputs`)).map((name) => `${CACHE}/outputs/${name}`);
  const RIGHT = { 'a.txt': '#A', 'b.txt': '#B' };

  it('restores after clean, in place, after an undo and in a moved project, and sums it up', async () => {
    const twins = new Twins(project, filesWith(), 'build');
    await twins.step('first');
    assert.equal(await twins.step('again'), 'make:t: 0 of 2 (2 restored)\nmark:t: 0 of 2 (2 restored)');
    assert.match(twins.out, /^build: 1 ran, 4 restored, 0 up to date; \d+\.\ds saved$/m);
    assert.match(
      await twins.step('edit', (p) => p.write('src/a.txt', 'new')),
      /^make:t: 1 of 2 \(src\/a\.txt changed; 1 restored\)/,
    );
    await twins.step('break the first', (p) => p.write('src/a.txt', 'broken'), { fails: true });
    await twins.step('break the second', (p) => p.write({ 'src/a.txt': 'a', 'src/b.txt': 'broken' }), { fails: true });
    assert.match(await twins.step('undo, and move', (p) => (p.write('src/b.txt', 'b'), p.move())), NOTHING_RAN);
  });

  it('restores modes, links, empty folders, deleted files and side outputs', async () => {
    const extra = `
      fs.writeFileSync(dest + '.sh', text, { mode: 0o755 });
      fs.symlinkSync(require('path').basename(dest), dest + '.link');
      fs.mkdirSync(dest + '.d/empty', { recursive: true });
      fs.rmSync('src/stale', { force: true });`;
    const twins = new Twins(project, filesWith(extra, { make: {} }), 'build');
    for (const expected of [/2 of 2/, /2 restored/])
      assert.match(await twins.step('build', (p) => p.write('src/stale', 'old')), expected);
    assert.equal(fs.statSync(twins.affected.path('out/a.txt')).nlink, 1);
  });

  it('runs what it cannot restore exactly, such as times', async () => {
    const p = await built('fs.writeFileSync(dest + ".old", ""); fs.utimesSync(dest + ".old", 1, 1);');
    assert.match(await make(p), /^2 of 2/);
    assert.equal(fs.statSync(p.path('out/a.txt.old')).mtimeMs, 1000);
  });

  it('repeats what a restored unit printed', async () => {
    const p = await built('console.log("RAN"); console.error(source + " is old"); grunt.log.warn(source + " is odd");');
    const { out, stderr } = await p.grunt('affected:build');
    assert.equal(stderr, 'src/a.txt is old\nsrc/b.txt is old\n');
    assert.match(out, />> src\/a\.txt is odd/);
    assert.equal(out.match(/RAN/g).length, 2);
    p.remove('src/a.txt');
    assert.equal((await p.grunt('affected:build')).stderr, 'src/b.txt is old\n');
  });

  for (const [form, code] of Object.entries({ plainly: 'process.cwd()', 'in Base64': 'btoa("x" + process.cwd())' })) {
    it(`does not restore elsewhere an output that holds the project's path ${form}`, async () => {
      const p = await built(`if (text === 'A') text += ${code};`);
      assert.equal(await make(p), '0 of 2 (2 restored)');
      p.move();
      assert.equal(await make(p), "1 of 2 (the project's folder changed; 1 restored)");
    });
  }

  it('tells of restores under --dry-run and --verbose, and always runs with cache: false', async () => {
    const p = await built('', { mark: { cache: false } });
    assert.match(
      await p.passes(['affected:build', '--dry-run']),
      /0 of 2 \(2 restored\)\n {2}would restore out\/a\.txt/,
    );
    const out = await p.passes(['affected:build', '--verbose']);
    assert.match(out, /^ {2}out\/b\.txt: restored$/m);
    assert.match(out, /mark:t: runs whole, as affected\["mark:t"\]\.cache is false/);
  });

  it('evicts the least recently used outputs, and names a bad limit', async () => {
    const p = project(filesWith('text = text.repeat(4000);', { options: { cacheLimit: 0.014 } }));
    p.remove('src/b.txt');
    const makes = async (text) => (
      p.write('src/a.txt', text),
      plans(await p.passes('affected:make'))[0].includes('1 of 1')
    );
    for (const text of ['1', '2', '3']) assert.ok(await makes(text));
    assert.deepEqual(
      [await makes('1'), await makes('4'), await makes('1'), await makes('2')],
      [false, true, false, true],
    );
    p.edit('Gruntfile.js', '0.014', '0');
    await p.passes('affected:make');
    assert.deepEqual(blobsOf(p), []);
    p.edit('Gruntfile.js', '"cacheLimit":0', '"cacheLimit":"lots"');
    assert.match(await p.fails('affected:make'), /cacheLimit must be a number of megabytes, but it was "lots"/);
  });

  it('names a mistyped or misplaced option, and builds all the same', async () => {
    const p = project(filesWith('', { options: { cachedir: 'cache', inputs: 'data/*' } }));
    const out = await p.passes('affected:make');
    assert.match(out, /^Note: affected\.options\.cachedir is not an option\. Did you mean "cacheDir"\?$/m);
    assert.match(out, /^Note: affected\.options\.inputs is not an option\. Move it to affected\.TASK\.inputs\.$/m);
    assert.ok(p.exists('out/a.txt'));
  });

  it('holds no value of an environment variable', async () => {
    const p = project(filesWith('text += process.env.TOKEN; console.error(process.env.TOKEN);'));
    await p.passes('affected:make', { env: { TOKEN: 'very-secret' } });
    assert.doesNotMatch(JSON.stringify(p.snapshot(CACHE)), /very-secret/);
  });

  for (const [damage, spoil] of Object.entries({
    'cut short': (p, blob) => p.write(blob, ''),
    altered: (p, blob) => p.write(blob, '!'),
    missing: (p, blob) => p.remove(blob),
  })) {
    it(`runs a unit whose kept output is ${damage}, and keeps it anew`, async () => {
      const p = await built();
      for (const blob of blobsOf(p)) spoil(p, blob);
      assert.match(await make(p), /^2 of 2 \(out\/a\.txt is no longer in the cache/);
      assert.deepEqual(p.snapshot('out'), RIGHT);
      assert.equal(await make(p), '0 of 2 (2 restored)');
    });
  }

  for (const [how, nameOf] of Object.entries({
    '..': () => '../victim',
    'an absolute path': (p) => p.path('../victim'),
    'a link': (p) => (p.link('door', '..'), 'door/victim'),
  })) {
    it(`refuses an entry that leaves the project by ${how}`, async () => {
      const p = await built();
      p.write('../victim', 'mine');
      const record = Object.keys(p.snapshot(CACHE)).find((name) => /make.*\.json$/.test(name));
      const body = JSON.stringify(JSON.parse(p.read(`${CACHE}/${record}`)).body).replace(
        '["out/a.txt"',
        `[${JSON.stringify(nameOf(p))}`,
      );
      p.write(`${CACHE}/${record}`, `{"version":3,"checksum":"${digest(body)}","body":${body}}`);
      assert.match(await make(p), /^1 of 2 \(the cache entry names .*victim, which lies outside the project/);
      assert.deepEqual([p.read('../victim'), p.snapshot('out')], ['mine', RIGHT]);
    });
  }

  it('does not put a file in the place of a link that the task would write through', async () => {
    const twins = new Twins(project, filesWith(), 'make');
    await twins.step('first');
    await twins.step('link', (p) => (p.remove('out/a.txt'), p.write('real', ''), p.link('out/a.txt', '../real')));
  });

  it('does not keep a save as the output of the step that had just rewritten the file', async () => {
    const p = project(filesWith());
    p.edit(
      'node_modules/grunt-made/tasks/made.js',
      'grunt.file.read(file));',
      "grunt.file.read(file));\nconsole.log('WAITING'); fs.readSync(0, Buffer.alloc(1));",
    );
    p.write('out/a.txt', 'a');
    const run = p.startGrunt('affected:mark');
    await run.until('WAITING');
    p.write('out/a.txt', 'saved');
    run.child.stdin.end('\n');
    await run.ended;
    p.write('out/a.txt', 'a');
    const again = p.startGrunt('affected:mark');
    again.child.stdin.end('\n');
    await again.ended;
    assert.equal(p.read('out/a.txt'), '#a');
  });

  /** Makes one function of `fs` misbehave for paths that match. */
  const faulty = (name, pattern, fault) => ({
    env: {
      FAULT: `const real = fs.${name};
      fs.${name} = (...args) => { if (${pattern}.test(args.join(' '))) { ${fault} } return real(...args); };`,
    },
  });
  const KILL = 'process.kill(process.pid, "SIGKILL");';
  const failWith = (code) => `throw Object.assign(new Error('${code}'), { code: '${code}' });`;

  for (const [when, isStored, pattern] of [
    ['a store', false, /outputs/],
    ['a restore', true, /out\/b\.txt/],
  ]) {
    it(`builds right after a kill in the middle of ${when}`, async () => {
      const p = isStored ? await built() : project(filesWith());
      assert.equal(
        (await p.grunt(['fault', 'affected:build'], faulty('writeFileSync', pattern, KILL))).signal,
        'SIGKILL',
      );
      assert.ok(Object.values(p.snapshot('out')).every((text) => ['A', 'B'].includes(text)));
      await p.passes('affected:build');
      assert.deepEqual(p.snapshot('out'), RIGHT);
    });
  }

  for (const code of ['ENOSPC', 'EROFS']) {
    it(`builds right where the cache's disk answers ${code}`, async () => {
      const p = await built();
      p.write('src/b.txt', 'b\n');
      assert.match(
        await p.passes(['fault', 'affected:build'], faulty('copyFileSync', /./, failWith(code))),
        /out\/a\.txt could not be restored, so it runs/,
      );
      assert.deepEqual(p.snapshot('out'), { ...RIGHT, 'b.txt': '#B\n' });
      assert.match(
        await p.fails(['fault', 'affected:build'], faulty('renameSync', /out\/a/, failWith(code))),
        /Cannot restore out\/a\.txt: E/,
      );
    });
  }

  it('builds right while another Grunt evicts what it was about to restore', async () => {
    const p = await built();
    const pause =
      'if (!global.paused) { global.paused = true; console.log("WAITING"); fs.readSync(0, Buffer.alloc(1)); }';
    const run = p.startGrunt(['fault', 'affected:build'], faulty('copyFileSync', /./, pause));
    await run.until('WAITING');
    const other = project(filesWith('', { options: { cacheDir: p.path(CACHE), cacheLimit: 0 } }));
    await other.passes('affected:build');
    assert.deepEqual(blobsOf(p), []);
    run.child.stdin.end('\n');
    assert.equal((await run.ended).code, 0);
    assert.deepEqual([p.snapshot('out'), other.snapshot('out')], [RIGHT, RIGHT]);
  });
});
