// What people do in a Gruntfile around their plugins. Each story is built plainly, under `affected:` and by the command.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const zlib = require('node:zlib');
const { projects } = require('../rig/project');
const { NOTHING_RAN } = require('../rig/site');
const { PACKAGES, gruntfileWith, packageWith, withUmask } = require('../rig/stories');
const { Twins } = require('../rig/twins');

describe('an ordinary Gruntfile', () => {
  const project = projects({ packages: PACKAGES });
  const twinsOf = (body, files = {}, plugins = undefined) =>
    new Twins(
      project,
      { 'Gruntfile.js': gruntfileWith(body, plugins), 'src/a.txt': 'a', 'src/b.txt': 'b', ...files },
      'build',
      { command: true, startsGrunt: body.includes("run('cat") ? /the Gruntfile starts a child process/ : undefined },
    );
  /** Builds, checks that an unchanged build skips, then makes each change. */
  async function story(twins, ...changes) {
    await twins.step('first');
    // A task called `fill` is there for what it leaves in memory, so it always runs.
    assert.match((await twins.step('unchanged')).replace(/^fill: runs whole.*\n/, ''), NOTHING_RAN);
    for (const [index, change] of changes.entries()) {
      const before = twins.plain.snapshot('out');
      await twins.step(`change ${index + 1}`, change);
      assert.notDeepEqual(twins.plain.snapshot('out'), before, 'The change must reach the output.');
    }
  }
  const copying = (process) =>
    `grunt.config('copy', { x: { expand: true, cwd: 'src', src: '*.txt', dest: 'out', options: { process: ${process} } } });`;
  const BUILD = "grunt.registerTask('build', ['copy']);";

  describe('has its config worked out as the running task would', () => {
    it("with the task's arguments", () =>
      story(
        twinsOf(
          `const arg = '<%= grunt.task.current.args[0] %>';
          grunt.config('concat', { x: { src: 'src/' + arg + '*', dest: 'out/' + arg + '.js' } });
          grunt.registerTask('build', ['concat:x:a', 'concat:x:b']);`,
        ),
        (p) => p.write('src/b.txt', 'new'),
      ));

    it('with one object for two targets', () =>
      story(
        twinsOf(
          `const shared = { src: 'src/<%= grunt.task.current.target %>.txt', dest: 'out/<%= grunt.task.current.target %>.js' };
          grunt.config('concat', { a: shared, b: shared });
          grunt.registerTask('build', ['concat']);`,
        ),
        (p) => p.write('src/a.txt', 'new'),
      ));
  });

  describe('reruns a function when it closes over another', () => {
    for (const [what, value, files, change] of [
      [
        'file with a computed name',
        "grunt.file.readJSON(path.join('config', 'dev' + '.json'))",
        { 'config/dev.json': '1' },
        { 'config/dev.json': '2' },
      ],
      ['optional file', "fs.existsSync('local.json') ? grunt.file.read('local.json') : ''", {}, { 'local.json': '1' }],
      ['listing', "fs.readdirSync('themes')", { 'themes/a': '' }, { 'themes/b': '' }],
      ["command's output", "run('cat head')", { head: '1' }, { head: '2' }],
    ]) {
      it(what, () =>
        story(twinsOf(`const v = ${value}; ${copying('(text) => text + v')} ${BUILD}`, files), (p) => p.write(change)),
      );
    }

    it('Map, which an earlier task fills', () =>
      story(
        twinsOf(
          `const map = new Map();
          grunt.registerTask('fill', () => void map.set('v', grunt.file.read('v')));
          ${copying("(text) => text + map.get('v')")}
          grunt.registerTask('build', ['fill', 'copy']);`,
          { v: '1' },
        ),
        (p) => p.write('v', '2'),
      ));

    it('environment, which it holds in a variable', async () => {
      const twins = twinsOf(`const { env } = process; ${copying('(text) => text + env.WORD')} ${BUILD}`);
      // The command then finds entries that were made without a look at the Gruntfile's load.
      twins.commanded.write('Gruntfile.js', twins.affected.read('Gruntfile.js'));
      await twins.commanded.passes('affected:build', { env: { WORD: 'one' } });
      for (const WORD of ['one', 'one', 'two']) await twins.step(WORD, undefined, { env: { WORD } });
    });

    it('count, which it keeps itself', async () => {
      const twins = twinsOf(`let count = 0; ${copying('(text) => text + ++count')} ${BUILD}`);
      await twins.step('first');
      assert.match(await twins.step('edit', (p) => p.write('src/b.txt', 'new')), /2 of 2 .*changes "count"/);
    });
  });

  describe('reruns a function when the Gruntfile leaves another value', () => {
    const lib = packageWith('node_modules/lib', {
      'index.js': 'let word; exports.set = (given) => (word = given); exports.get = () => word;',
    });
    for (const [where, setup, value] of [
      ['on process', 'process.word = v;', 'process.word'],
      ['in a method of all strings', 'String.prototype.word = () => v;', 'text.word()'],
      ['in a library', "const lib = require('lib'); lib.set(v);", 'lib.get()'],
      [
        'in a hook on grunt.file',
        "const { hooker } = grunt.util; hooker.hook(grunt.file, 'write', (file, text) => hooker.filter(grunt.file, [file, text + v]));",
        '""',
      ],
    ]) {
      const body = `const v = grunt.file.read('v'); ${setup} ${copying(`(text) => text + ${value}`)} ${BUILD}`;
      it(where, () => story(twinsOf(body, { v: '1', ...lib }), (p) => p.write('v', '2')));
    }
  });

  it('skips a function that uses a large library', () =>
    story(
      twinsOf(
        `const glob = require(${JSON.stringify(require.resolve('glob'))}); ${copying('(text) => glob.escape(text)')} ${BUILD}`,
      ),
    ));

  it('sees a flag that is read from grunt.cli.options', async () => {
    const twins = twinsOf(`${copying('(text) => text + grunt.cli.options.word')} ${BUILD}`);
    for (const word of ['one', 'two']) await twins.step(word, undefined, { flags: [`--word=${word}`] });
  });

  it("sees --verbose and the terminal's variables where the user's code reads them", async () => {
    const twins = twinsOf(`${copying("(text) => text + grunt.option('verbose') + process.env.COLUMNS")} ${BUILD}`);
    const steps = [{}, {}, { flags: ['--verbose'] }, {}, { env: { COLUMNS: '33' } }];
    for (const options of steps) await twins.step(JSON.stringify(options), undefined, options);
  });

  it('sees --verbose where the Gruntfile reads it from grunt.cli.options', async () => {
    const twins = twinsOf(`const word = grunt.cli.options.verbose; ${copying('(text) => text + word')} ${BUILD}`);
    for (const flags of [[], [], ['--verbose'], []]) await twins.step(String(flags), undefined, { flags });
  });

  it('sees the variables that Node reads by itself', async () => {
    const twins = twinsOf(
      `const home = require('os').homedir(); ${copying('(text) => text + home + new Date(0).getHours()')} ${BUILD}`,
    );
    for (const env of [{ TZ: 'UTC' }, { TZ: 'Asia/Tokyo' }, { TZ: 'Asia/Tokyo', HOME: '/nowhere' }])
      await twins.step(JSON.stringify(env), undefined, { env });
  });

  it('runs, and says why, where a value cannot be looked into', async () => {
    const twins = twinsOf(
      `const numbers = (function* () { for (let n = 0; ; ) yield n++; })(); ${copying('(text) => text + numbers.next().value')} ${BUILD}`,
    );
    await twins.step('first');
    assert.match(twins.out, /copy:x: runs whole, as it uses a value that cannot be compared \("numbers"/);
  });

  describe("counts the user's code", () => {
    it('that jit-grunt loads', () => {
      const stamp = (word) => `module.exports = (grunt) => grunt.registerMultiTask('stamp', function () {
        for (const { src, dest } of this.files) grunt.file.write(dest, grunt.file.read(src[0]) + '${word}'); });`;
      const body = `require('jit-grunt')(grunt)({ customTasksDir: 'tasks' });
        grunt.config('stamp', { x: { src: 'src/a.txt', dest: 'out/a' } });
        grunt.registerTask('build', ['stamp']);`;
      return story(twinsOf(body, { 'tasks/stamp.js': stamp('one') }, []), (p) =>
        p.write('tasks/stamp.js', stamp('two')),
      );
    });

    it('that a template in a source calls', () =>
      story(
        twinsOf(
          `grunt.initConfig({ h: require('./h'), concat: { x: { src: 'src/*', dest: 'out/all', options: { process: true } } } });
          grunt.registerTask('build', ['concat']);`,
          {
            'h.js': 'const mark = () => "!"; exports.shout = (text) => text + mark();',
            'src/a.txt': "<%= h.shout('x') %>",
          },
        ),
        (p) => p.edit('h.js', '!', '?'),
      ));

    it('that Node preloads', async () => {
      const patch = (word) =>
        `const { join } = Array.prototype; Array.prototype.join = function (by) { return join.call(this, by === '|' ? '${word}' : by); };`;
      const twins = twinsOf(
        "grunt.config('concat', { x: { src: 'src/*', dest: 'out/all', options: { separator: '|' } } }); grunt.registerTask('build', ['concat']);",
      );
      twins.startsGrunt = /Node preloads pre\.js/;
      for (const word of ['1', '2'])
        await twins.step(word, (p) => p.write('pre.js', patch(word)), { env: { NODE_OPTIONS: '--require ./pre.js' } });
    });
  });

  describe('counts installed code by what was loaded', () => {
    const plugin = (word) => ({
      'tasks/word.js': `module.exports = (grunt) => grunt.registerMultiTask('word', function () {
        for (const { src, dest } of this.files) grunt.file.write(dest, grunt.file.read(src[0]) + ${word}); });`,
    });
    const body =
      "grunt.config('word', { x: { src: 'src/a.txt', dest: 'out/a' } }); grunt.registerTask('build', ['word']);";

    it('where a library is patched at the same version', () =>
      story(
        twinsOf(
          body,
          {
            ...packageWith('node_modules/grunt-word', plugin("require('lib')")),
            ...packageWith('node_modules/lib', { 'index.js': 'module.exports = 1;' }),
          },
          ['grunt-word'],
        ),
        (p) => p.write('node_modules/lib/index.js', 'module.exports = 2;'),
      ));

    it('where a library finds its files with require.resolve and evaluates them, as UglifyJS does', () => {
      const { 'tasks/word.js': task } = plugin('lib()');
      const lib = {
        'index.js': "module.exports = new Function(require('fs').readFileSync(require.resolve('./body.js'), 'utf8'));",
        'body.js': 'return 1;',
      };
      const files = {
        ...packageWith('node_modules/grunt-word', { 'tasks/word.js': `const lib = require('lib'); ${task}` }),
        ...packageWith('node_modules/lib', lib),
      };
      return story(twinsOf(body, files, ['grunt-word']), (p) => p.write('node_modules/lib/body.js', 'return 2;'));
    });

    it('and by what a plugin has read as it loaded', () => {
      const task = `const word = require('fs').readFileSync('.wordrc', 'utf8'); ${plugin('word')['tasks/word.js']}`;
      const files = { ...packageWith('node_modules/grunt-word', { 'tasks/word.js': task }), '.wordrc': 'one' };
      return story(twinsOf(body, files, ['grunt-word']), (p) => p.write('.wordrc', 'two'));
    });

    it('where a dependency of an ES package is upgraded', () => {
      const deep = (version) =>
        packageWith(
          'node_modules/deep',
          { 'index.js': `export default ${version};` },
          { type: 'module', main: 'index.js', version: `${version}.0.0` },
        );
      const files = {
        ...packageWith('node_modules/grunt-word', plugin("require('lib').default"), { dependencies: { lib: '1' } }),
        ...packageWith(
          'node_modules/lib',
          { 'index.js': 'export { default } from "deep";' },
          { type: 'module', dependencies: { deep: '*' } },
        ),
        ...deep(1),
      };
      return story(twinsOf(body, files, ['grunt-word']), (p) => p.write(deep(2)));
    });

    it('where a link leads to another copy, as under pnpm', () => {
      const copy = (n) =>
        packageWith(`node_modules/.pnpm/lib${n}/node_modules/lib`, { 'index.js': `module.exports = ${n};` });
      const twins = twinsOf(
        body,
        { ...packageWith('node_modules/grunt-word', plugin("require('lib')")), ...copy(1), ...copy(2) },
        ['grunt-word'],
      );
      const point = (n) => (p) => (
        p.remove('node_modules/lib'),
        p.link('node_modules/lib', `.pnpm/lib${n}/node_modules/lib`)
      );
      twins.all.forEach(point(1));
      return story(twins, point(2));
    });

    it('where an earlier step generates it', () =>
      story(
        twinsOf(
          `${body}
          grunt.config('copy', { x: { src: 'client.js', dest: 'node_modules/lib/index.js' } });
          grunt.registerTask('build', ['copy', 'word']);`,
          { ...packageWith('node_modules/grunt-word', plugin("require('lib')")), 'client.js': 'module.exports = 1;' },
          ['copy', 'grunt-word'],
        ),
        (p) => p.write('client.js', 'module.exports = 2;'),
      ));
  });

  describe('keeps only a finished result, and restores what a run would leave', () => {
    const command = (
      line,
    ) => `grunt.config('affected', { build: { inputs: 'src/*', outputs: 'out/**', complete: true } });
      grunt.registerTask('build', () => void run(${JSON.stringify(line)}));`;
    const own = (work) =>
      `grunt.config('affected', { build: { cache: true } }); grunt.registerTask('build', function () { ${work} });`;

    it('never through a link that the run did not write through', async () => {
      const twins = twinsOf(command('rm -rf out && mkdir -p out/lib && sed s/a/b/ src/a.txt > out/lib/a.txt'));
      await story(twins);
      await twins.step('link', (p) => (p.remove('out/lib'), p.link('out/lib', '../src')));
      assert.equal(twins.affected.read('src/a.txt'), 'a');
    });

    for (const start of ['rm -rf out', 'true']) {
      it(`for a command that begins with "${start}"`, async () => {
        const twins = twinsOf(command(`${start} && mkdir -p out && cp src/* out && ln -sfn nowhere out/link`));
        await twins.step('first');
        await twins.step('add', (p) => p.write('src/c.txt', 'c'));
        await twins.step('delete it', (p) => p.remove('src/c.txt'));
        await twins.step('delete the output', (p) => p.remove('out'));
      });
    }

    it('for a folder that is renamed over the old one', () =>
      story(
        twinsOf(
          own(
            "grunt.file.write('stage/a', grunt.file.read('src/a.txt')); fs.rmSync('out', { recursive: true, force: true }); fs.renameSync('stage', 'out');",
          ),
        ),
        (p) => p.write('src/a.txt', 'new'),
        (p) => p.write('src/a.txt', 'a'),
      ));

    it('for a folder that Node copies', () =>
      story(
        twinsOf(
          own("fs.rmSync('out', { recursive: true, force: true }); fs.cpSync('src', 'out', { recursive: true });"),
        ),
        (p) => p.write('src/a.txt', 'new'),
        (p) => p.write('src/c.txt', 'c'),
      ));

    it('for a stream that is still open', async () => {
      const twins = twinsOf(
        `${own("const stream = fs.createWriteStream('made'); const text = grunt.file.read('src/a.txt'); global.end = (done) => stream.end(text, done); stream.on('open', this.async().bind(null, true));")}
        grunt.renameTask('build', 'open'); grunt.config('affected', { open: { complete: true } });
        grunt.registerTask('close', function () { global.end ? global.end(this.async()) : 0; });
        grunt.registerTask('build', ['open', 'close']);`,
      );
      twins.startsGrunt = /as open changes "end"/;
      await twins.step('first');
      await twins.step('delete the output', (p) => p.remove('made'));
    });

    for (const [what, work] of [
      [
        'listener',
        "const text = grunt.file.read('src/a.txt'); process.on('exit', () => fs.writeFileSync('made', text));",
      ],
      [
        'permission that is set through a descriptor',
        "const fd = fs.openSync('made', 'w'); fs.writeSync(fd, grunt.file.read('src/a.txt')); fs.fchmodSync(fd, 0o751); fs.closeSync(fd);",
      ],
    ]) {
      it(`for a ${what}`, async () => {
        const twins = twinsOf(own(work));
        twins.startsGrunt = what === 'listener' ? /the Gruntfile writes made/ : undefined;
        await twins.step('first');
        await twins.step('delete the output', (p) => p.remove('made'));
      });
    }

    it('for a folder whose permissions a command sets', async () => {
      const twins = twinsOf(command('mkdir -p out/own && chmod 700 out/own && cp src/* out'));
      await twins.step('first');
      await twins.step('edit', (p) => p.write('src/a.txt', 'new'));
      await twins.step('delete the output', (p) => p.remove('out'));
      assert.equal(fs.statSync(twins.affected.path('out/own')).mode & 0o777, 0o700);
    });

    it("under the Gruntfile's own umask", async () => {
      const twins = twinsOf(`process.umask(0o077); ${copying('(text) => text')} ${BUILD}`);
      twins.startsGrunt = /the build changes the umask/;
      await twins.step('first');
      await twins.step('delete the output', (p) => p.remove('out'));
    });

    it('under another umask', async () => {
      const twins = twinsOf(own("fs.writeFileSync('made', grunt.file.read('src/a.txt'), { mode: 0o777 });"));
      await withUmask(0o022, () => twins.step('first'));
      await withUmask(0o077, () => twins.step('again', (p) => p.remove('made')));
    });

    it('with the permissions of the folders on the way, which only the units below them hold', async () => {
      const twins = twinsOf(
        `grunt.registerMultiTask('own', function () { for (const { src, dest } of this.files) {
          fs.mkdirSync(path.dirname(dest), { recursive: true, mode: 0o700 }); fs.copyFileSync(src[0], dest); } });
        grunt.config('own', { x: { expand: true, cwd: 'src', src: '*/*', dest: 'out' } });
        grunt.config('affected', { own: { complete: true } }); grunt.registerTask('build', ['own']);`,
        { 'src/one/a': 'a', 'src/two/b': 'b' },
      );
      await twins.step('first');
      const lines = await twins.step('delete a source and the output', (p) => (p.remove('src/two'), p.remove('out')));
      assert.match(lines, /0 of 1 \(1 restored\)/);
      for (const folder of ['out', 'out/one'])
        assert.equal(fs.statSync(twins.affected.path(folder)).mode & 0o777, 0o700);
      assert.equal(twins.affected.exists('out/two'), false);
    });

    it('after a signal that the Gruntfile handles', async () => {
      const body = `process.on('SIGINT', () => {}); ${own("const text = grunt.file.read('src/a.txt'); grunt.file.write('out/a', text); if (grunt.option('stack')) process.kill(process.pid, 'SIGINT');")}`;
      const { affected: p } = twinsOf(body);
      await p.passes(['affected:build', '--stack']);
      assert.match(await p.passes('affected:build'), /1 of 1 \(SIGINT came\)/);
    });

    it("for a gzipped output that holds the project's path", async () => {
      const { affected: p } = twinsOf(
        own("grunt.file.write('out/a.gz', require('zlib').gzipSync(grunt.file.read('src/a.txt') + process.cwd()));"),
      );
      await p.passes('affected:build');
      p.remove('out');
      p.move();
      await p.passes('affected:build');
      assert.equal(String(zlib.gunzipSync(fs.readFileSync(p.path('out/a.gz')))), `a${p.root}`);
    });

    it('under --force, where the plain task stops at a broken file', async () => {
      const sheets = Object.fromEntries(['a', 'b', 'c'].map((name) => [`src/${name}.less`, `${name} { top: 0; }`]));
      const body = `grunt.initConfig({ clean: ['out'], less: { x: { expand: true, cwd: 'src', src: '*.less', dest: 'out' } } });
        grunt.registerTask('build', ['clean', 'less']);`;
      const twins = twinsOf(body, sheets, ['clean', 'less']);
      await twins.step('first');
      await twins.step('break', (p) => p.write('src/a.less', 'a { ('), { flags: ['--force'] });
    });
  });
});
