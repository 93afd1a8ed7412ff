const assert = require('node:assert/strict');
const { projects } = require('../rig/project');

describe('narrowing a multi-task', () => {
  const project = projects({ packages: ['grunt-contrib-concat', 'grunt-contrib-compress', 'grunt-contrib-copy'] });
  const withConfig = (config, task) =>
    project({
      'src/a.txt': 'a',
      'src/b.txt': 'b',
      'src/deep/c.txt': 'c',
      'Gruntfile.js': `module.exports = (grunt) => {
      ['simplebuild', 'contrib-concat', 'contrib-compress', 'contrib-copy'].forEach((name) => grunt.loadNpmTasks('grunt-' + name));
      grunt.registerMultiTask('spy', function () {
        const files = this.files.map(({ src, dest }) => ({ src, dest }));
        this.filesSrc.forEach((file) => grunt.file.read(file));
        console.log('SPY ' + JSON.stringify({ files, data: this.data }));
      });
      grunt.registerTask('raw', () => console.log('RAW ' + JSON.stringify(grunt.config.getRaw('spy'))));
      grunt.registerTask('chain', ['copy', 'concat']);
      grunt.initConfig({ folder: 'src', affected: { spy: { complete: true } }, ...${config}, watch: { files: 'src/**', tasks: (changed, { deleted }) => ['raw', { task: '${task}', files: [...changed, ...deleted] }, 'raw'] } });
    };`,
    });
  const spied = (out) => JSON.parse(/SPY (.*)/.exec(out)[1]);

  for (const [format, config, files, data] of [
    ['a bare list', '["<%= folder %>/*.txt"]', [{ src: ['src/b.txt'], dest: 'one' }], ['src/b.txt']],
    ['compact', '{ src: "src/*.txt", extra: 1 }', [{ src: ['src/b.txt'] }], { src: ['src/b.txt'], extra: 1 }],
    [
      'compact with a dest',
      '{ src: "src/*.txt", dest: "all" }',
      [{ src: ['src/a.txt', 'src/b.txt'], dest: 'all' }],
      { src: 'src/*.txt', dest: 'all' },
    ],
    [
      'an object',
      '{ files: { x: "src/a.txt", y: ["src/b.txt", "src/deep/*"] } }',
      [{ src: ['src/b.txt', 'src/deep/c.txt'], dest: 'y' }],
      { files: { y: ['src/b.txt', 'src/deep/*'] } },
    ],
    [
      "a linter's object",
      '{ files: { src: "src/*.txt" } }',
      [{ src: ['src/b.txt'], dest: 'src' }],
      { files: { src: ['src/b.txt'] } },
    ],
    [
      'an array',
      '{ files: [{ src: "src/a.txt", dest: "x" }, [{ y: "src/b.txt", z: "src/a.txt" }]] }',
      [{ src: ['src/b.txt'], dest: 'y' }],
      { files: [{ y: 'src/b.txt' }] },
    ],
    [
      'expand',
      '{ files: [{ expand: true, cwd: "src", src: "**", filter: "isFile", dest: "out", ext: ".o" }] }',
      [{ src: ['src/b.txt'], dest: 'out/b.o' }],
      { files: [{ expand: true, cwd: 'src', src: ['b.txt'], filter: 'isFile', dest: 'out', ext: '.o' }] },
    ],
    [
      'expand with rename and filter',
      '{ expand: true, cwd: "src", src: "**/*.txt", filter: (file) => !file.endsWith("a.txt"), rename: () => "joined" }',
      [{ src: ['src/b.txt', 'src/deep/c.txt'], dest: 'joined' }],
      { expand: true, cwd: 'src', src: ['b.txt', 'deep/c.txt'] },
    ],
  ]) {
    it(`handles ${format}, in both forms`, async () => {
      const p = withConfig(`{ spy: { one: ${config} } }`, 'spy');
      await p.passes('affected:spy');
      const watch = await p.watch();
      p.write('src/b.txt', 'new');
      const out = await watch.round();
      assert.deepEqual(spied(out), { files, data });
      const [before, after] = out.match(/RAW .*/g);
      assert.equal(after, before);
      assert.deepEqual(spied(await p.passes('affected:spy')).files, files);
    });
  }

  it('passes odd names on as they are', async () => {
    const p = withConfig('{ copy: { all: { expand: true, cwd: "src", src: "*", dest: "out" } } }', 'copy');
    const watch = await p.watch();
    for (const name of ['[ab].txt', '<%= x %>.txt', '!a.txt', '{a,b}.txt']) {
      p.write(`src/${name}`, name);
      await watch.round();
      assert.deepEqual(p.snapshot('out'), { [name]: name });
      p.remove('out');
    }
  });

  it("follows an alias, and one step's outputs into the next", async () => {
    const p = withConfig(
      `{
      copy: { all: { expand: true, cwd: 'src', src: '*.txt', dest: 'mid' } },
      concat: { options: { separator: '' }, all: { src: 'mid/*', dest: 'out/all' }, other: { src: 'src/deep/*', dest: 'out/other' } },
    }`,
      'chain',
    );
    await p.passes('copy');
    const watch = await p.watch();
    p.write('src/b.txt', 'new');
    assert.match(await watch.round(), /concat:other: skipped/);
    assert.deepEqual(p.snapshot('out'), { all: 'anew' });
  });

  it('rebuilds an output whose source was deleted', async () => {
    const p = withConfig('{ concat: { all: { src: "src/*.txt", dest: "out/all" } } }', 'concat');
    const watch = await p.watch();
    p.remove('src/a.txt');
    await watch.round();
    assert.equal(p.read('out/all'), 'b');
  });

  it('takes neither a log nor a file per source for a common output', async () => {
    const p = withConfig(
      '{ each: { all: { src: "src/*.txt", options: { log: "calls.log", folder: "out" } } } }',
      'each',
    );
    p.edit(
      'Gruntfile.js',
      'grunt.initConfig',
      `grunt.registerMultiTask('each', function () {
      require('fs').appendFileSync(this.options().log, this.filesSrc + ';');
      this.filesSrc.forEach((file) => grunt.file.copy(file, file.replace('src', this.options().folder)));
    });
    grunt.initConfig`,
    );
    const watch = await p.watch();
    p.write('src/b.txt', 'new');
    await watch.round();
    assert.equal(p.read('calls.log'), 'src/b.txt;');
  });

  it('runs whole a task that puts every source into one file', async () => {
    const p = withConfig('{ compress: { all: { options: { archive: "all.tar" }, src: "src/*.txt" } } }', 'compress');
    const watch = await p.watch();
    p.write('src/b.txt', 'new');
    assert.match(await watch.round(), /runs whole, as its option archive spans all its files/);
    assert.match(p.read('all.tar'), /src\/a\.txt/);
  });
});
