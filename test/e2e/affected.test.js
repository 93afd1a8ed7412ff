const assert = require('node:assert/strict');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const { gruntfile, projects } = require('../rig/project');
const { plans } = require('../rig/site');

/**
 * A plugin that copies text and expands lines of the form `+name`. `read` and `extra` are pieces of its code.
 * With `names`, it says what each source includes, which shows that its units are independent.
 */
const plugin = ({ read = 'fs.readFileSync(file, "utf8")', extra = '', names = true } = {}) => `
  const fs = require('fs');
  const cache = {};
  module.exports = (grunt) => grunt.registerMultiTask('render', function () {
    const read = (file) => ${read};
    const depend = ${names} ? require('grunt-simplebuild').recordDependencies : () => {};
    const expand = (source, text) => text.replace(/^\\+(.*)$/gm, (_, name) => (depend(source, name), expand(source, read(name))));
    for (const { src, dest } of this.files) {
      let text = src.map((file) => (depend(file, []), expand(file, fs.readFileSync(file, 'utf8')))).join('');
      if (text.includes('BROKEN')) grunt.warn(src + ' is broken');
      ${extra}
      grunt.file.write(dest, (this.options().wrap ?? String)(text));
    }
  });`;

describe('affected:', () => {
  const project = projects();
  const site = (code, config = {}, files = {}) =>
    project({
      'node_modules/grunt-render/package.json': '{ "version": "1.0.0" }',
      'node_modules/grunt-render/tasks/render.js': plugin(code),
      'src/a.txt': '+parts/one.inc',
      'src/b.txt': '+parts/one.inc',
      'src/c.txt': '+parts/two.inc',
      'parts/one.inc': 'one',
      'parts/two.inc': 'two',
      'Gruntfile.js': gruntfile(
        (grunt, { config }) => {
          ['grunt-render', 'grunt-simplebuild'].forEach((name) => grunt.loadNpmTasks(name));
          grunt.initConfig({
            render: { options: {}, site: { expand: true, cwd: 'src', src: '*.txt', dest: 'out' } },
            watch: { files: '{src,parts}/**', tasks: 'affected:render', options: { spawn: false } },
            ...config,
          });
          grunt.registerTask('after', function () {
            this.requires('render:site');
            console.log('AFTER');
          });
          grunt.registerTask('default', 'Builds.', ['render', 'after']);
        },
        { config },
      ),
      ...files,
    });
  const plan = async (p, flags = [], options) =>
    plans(await p.passes(['affected:render', ...flags], options))
      .join('\n')
      .replace('render:site: ', '');
  const learned = async (...args) => {
    const p = site(...args);
    await plan(p);
    return p;
  };
  const recordOf = (p) => {
    const folder = 'node_modules/.cache/grunt-simplebuild';
    return `${folder}/${Object.keys(p.snapshot(folder)).find((name) => name.endsWith('.json'))}`;
  };

  describe('what counts as a change', () => {
    it('goes by content, not by time', async () => {
      const p = await learned();
      p.write('src/a.txt', p.read('src/a.txt'));
      assert.equal(await plan(p), '0 of 3 (nothing changed)');
      p.write('parts/two.inc', 'old');
      fs.utimesSync(p.path('parts/two.inc'), 1, 1);
      assert.equal(await plan(p), '1 of 3 (parts/two.inc changed)');
    });

    it('rebuilds a missing or altered output that is not kept', async () => {
      const p = await learned({}, { affected: { options: { cacheLimit: 0 } } });
      p.remove('out/a.txt');
      assert.equal(await plan(p), '1 of 3 (out/a.txt is missing)');
      p.write('out/b.txt', 'vandal');
      assert.equal(await plan(p), '1 of 3 (out/b.txt was altered)');
      assert.deepEqual(p.snapshot('out'), { 'a.txt': 'one', 'b.txt': 'one', 'c.txt': 'two' });
    });

    it('notices a file that was looked for, and a folder that was listed', async () => {
      const p = await learned({
        extra: 'if (fs.existsSync("banner")) text += "!"; text += fs.readdirSync("parts").length;',
      });
      p.write('banner', '');
      assert.equal(await plan(p), '3 of 3 (banner was added)');
      p.write('parts/three.inc', '');
      assert.equal(await plan(p), '3 of 3 (the files in parts/ changed)');
    });

    it('notices flags and other config that it read, and no others', async () => {
      const p = site({ extra: 'text += grunt.option("loud") + grunt.template.process("<%= title %>");' });
      p.write('data.json', '{ "title": "first", "other": 1 }');
      p.edit('Gruntfile.js', '...config,', '...config, ...grunt.file.readJSON("data.json"),');
      await plan(p);
      assert.equal(await plan(p, ['--unread']), '0 of 3 (nothing changed)');
      p.edit('data.json', '1', '2');
      assert.equal(await plan(p), '0 of 3 (nothing changed)');
      p.edit('data.json', 'first', 'second');
      assert.equal(await plan(p), '3 of 3 (the config of title changed)');
      assert.equal(await plan(p, ['--loud']), '3 of 3 (--loud changed)');
    });

    it("notices the config, its functions, what they close over, and the plugin's version", async () => {
      const p = await learned();
      p.edit(
        'Gruntfile.js',
        'options: {}',
        'options: { wrap: ((mark) => (text) => text + mark)(grunt.option("mark") ?? "?") }',
      );
      assert.equal(await plan(p), '3 of 3 (its config changed)');
      p.edit('Gruntfile.js', '"?"', '"!"');
      assert.equal(await plan(p), '3 of 3 (Gruntfile.js changed)');
      assert.equal(await plan(p, ['--mark=#']), '3 of 3 (a value that its functions use changed)');
      p.write('node_modules/grunt-render/package.json', '{ "version": "1.0.1" }');
      assert.equal(await plan(p, ['--mark=#']), '3 of 3 (node_modules/grunt-render/package.json changed)');
    });

    it('counts a save in mid-run as new, even where it is undone', async () => {
      const p = site({
        extra:
          'if (fs.existsSync("../meddle") && src[0] === "src/c.txt") { require("fs").unlinkSync("../meddle"); console.log("WAITING"); fs.readSync(0, Buffer.alloc(1)); }',
      });
      p.write('../meddle', '');
      const run = p.startGrunt('affected:render');
      await run.until('WAITING');
      p.write('parts/two.inc', 'new');
      p.write('parts/two.inc', 'two');
      run.child.stdin.end('\n');
      await run.ended;
      assert.match(await plan(p), /parts\/two\.inc changed while it was in use/);
    });

    it('keeps a failed unit due, under --force too', async () => {
      const p = await learned();
      p.write('parts/two.inc', 'BROKEN');
      await p.fails('affected:render');
      assert.match(await p.fails('affected:render'), /1 of 3 \(src\/c\.txt has not passed yet\)/);
      await p.passes(['affected:render', '--force']);
      await p.fails('affected:render');
    });
  });

  describe('reads that hide', () => {
    for (const [how, read] of Object.entries({
      'starts cat, which is not Node': 'require("child_process").execFileSync("cat", [file], { encoding: "utf8" })',
      // Sass brings this add-on along.
      'uses a native add-on': `(require(${JSON.stringify(require.resolve('@parcel/watcher'))}), file)`,
      "changes Grunt's config": '(grunt.config("last", file), file)',
      'sets $LAST': '(process.env.LAST = file)',
      'leaves data in grunt.last': '(grunt.last = file)',
    })) {
      it(`runs whole a task that ${how}`, async () => {
        assert.ok((await plan(await learned({ read, names: false }))).startsWith(`3 of 3 (runs whole: it ${how}`));
      });
    }

    it('is not fooled by a cache within one run', async () => {
      const p = await learned({ read: '(cache[file] ??= fs.readFileSync(file, "utf8"))', names: false });
      p.write('parts/one.inc', 'new');
      await plan(p);
      assert.deepEqual(p.snapshot('out'), { 'a.txt': 'new', 'b.txt': 'new', 'c.txt': 'two' });
    });

    it('is not fooled by a source that includes an earlier one from memory', async () => {
      const p = await learned(
        { read: '(this[file] ?? fs.readFileSync(file, "utf8"))', extra: 'this[src[0]] = text;', names: false },
        {},
        { 'src/a.txt': 'a', 'src/b.txt': '+src/a.txt', 'src/c.txt': 'c' },
      );
      p.write('src/a.txt', 'new');
      await plan(p);
      assert.equal(p.read('out/b.txt'), 'new');
    });

    for (const complete of [false, true]) {
      it(`records no wrong skip from a cache in a long watch, with complete: ${complete}`, async () => {
        const code = { read: '(cache[file] ??= fs.readFileSync(file, "utf8"))', names: false };
        const p = site(code, { affected: { render: { complete } } });
        const watch = await p.watch();
        for (const [file, text] of [
          ['src/c.txt', '+parts/two.inc\n'],
          ['src/c.txt', '+parts/one.inc'],
          ['parts/one.inc', 'new'],
        ]) {
          p.write(file, text);
          await watch.round();
        }
        await watch.stop();
        await plan(p);
        assert.deepEqual(p.snapshot('out'), { 'a.txt': 'new', 'b.txt': 'new', 'c.txt': 'new' });
      });
    }

    it('takes the word of recordDependencies', async () => {
      const p = await learned({
        read: 'require("child_process").execFileSync("cat", [file], { encoding: "utf8" })',
      });
      // Files as young as the first run may have changed during it.
      await plan(p);
      p.write('parts/one.inc', 'new');
      assert.equal(await plan(p), '2 of 3 (parts/one.inc changed)');
    });

    it('takes inputs that the user declares', async () => {
      const p = site(
        { read: 'require("child_process").execFileSync("cat", [file], { encoding: "utf8" })', names: false },
        {},
        { 'notes/a.md': '' },
      );
      p.edit(
        'Gruntfile.js',
        '...config,',
        `affected: {
        render: { env: 'STAGE', inputs: 'notes/*.md' },
        'render:site': { inputs: (source) => grunt.file.read(source).slice(1), complete: true },
      },`,
      );
      await plan(p);
      p.write('parts/two.inc', 'new');
      assert.equal(await plan(p), '1 of 3 (parts/two.inc changed)');
      p.write('notes/b.md', '');
      assert.equal(await plan(p), '3 of 3 (the list of declared inputs changed)');
      assert.equal(await plan(p, [], { env: { STAGE: 'secret' } }), '3 of 3 ($STAGE changed)');
      assert.doesNotMatch(p.read(recordOf(p)), /secret/);
      p.edit('Gruntfile.js', 'env:', 'envs:');
      assert.match(await p.fails('affected:render'), /affected\.render\.envs is not known\. Did you mean "env"\?/);
    });
  });

  it('fails, and runs no unit twice, when a narrowed run turns out to write a common file', async () => {
    const p = await learned({ extra: 'if (text === "index") grunt.file.write("index", this.filesSrc.join());' });
    p.write('src/c.txt', 'index');
    p.remove('out');
    assert.match(
      await p.fails('affected:render'),
      /ran on only some of its files, but wrote index.* Run the build again/,
    );
    assert.match(await plan(p), /^3 of 3 .*runs whole: it writes index/);
    assert.equal(p.read('index'), 'src/a.txt,src/b.txt,src/c.txt');
  });

  for (const [how, extra] of Object.entries({
    'lists the others': 'text += this.filesSrc;',
    'is made after all are read': '',
  })) {
    it(`runs whole where an output ${how}`, async () => {
      const p = site({ extra, names: false }, {}, { 'src/a.txt': 'a', 'src/b.txt': 'b', 'src/c.txt': 'c' });
      if (!extra) {
        p.write(
          'node_modules/grunt-render/tasks/render.js',
          `module.exports = (grunt) => grunt.registerMultiTask('render', function () {
          const total = this.filesSrc.map((file) => grunt.file.read(file)).join('').length;
          this.files.forEach(({ dest }) => grunt.file.write(dest, String(total)));
        });`,
        );
      }
      await plan(p);
      p.write('src/d.txt', 'd');
      assert.match(await plan(p), /^4 of 4 .*nothing shows that its files are independent/);
      const built = p.snapshot('out');
      await p.passes('render');
      assert.deepEqual(built, p.snapshot('out'));
    });
  }

  it('follows one output into the next within a target', async () => {
    const p = await learned(
      {},
      {
        render: {
          site: {
            files: [
              { src: 'src/c.txt', dest: 'out/mid' },
              { src: ['out/mid', 'src/a.txt'], dest: 'out/end' },
            ],
          },
        },
      },
    );
    p.write('parts/two.inc', 'new');
    await plan(p);
    assert.equal(p.read('out/end'), 'newone');
  });

  it('keeps the targets of one task apart', async () => {
    const p = await learned(
      {},
      { render: { site: { src: 'src/a.txt', dest: 'out/a' }, other: { src: 'src/c.txt', dest: 'out/c' } } },
    );
    p.write('parts/one.inc', 'new');
    assert.equal(await plan(p), '1 of 1 (parts/one.inc changed)\nrender:other: 0 of 1 (nothing changed)');
  });

  it('expands aliases, runs plain tasks, and counts a skipped task as run', async () => {
    const p = await learned();
    await p.passes('affected:default');
    assert.match(
      await p.passes('affected:default'),
      /render:site: 0 of 3[^]*after: runs whole, as it asks how other tasks have gone[^]*AFTER/,
    );
    assert.match(await p.fails('affected:rendr'), /Task "rendr" not found\. Did you mean "render"\?/);
    assert.match(await p.fails('affected'), /Name a task to run/);
  });

  it('explains under --verbose, changes nothing under --dry-run, and runs all under --all', async () => {
    const p = await learned();
    await p.passes('affected:default');
    p.write('parts/one.inc', 'new');
    p.write('parts/two.inc', 'two');
    const record = p.read(recordOf(p));
    const dry = await p.passes(['affected:default', '--dry-run']);
    assert.equal(p.read(recordOf(p)), record);
    assert.deepEqual(dry.match(/would run .*/g), [
      'would run out/a.txt: parts/one.inc changed',
      'would run out/b.txt: parts/one.inc changed',
      'would run whole, as it asks how other tasks have gone, at Gruntfile.js:9',
    ]);
    await p.passes(['affected:render', '--no-write']);
    assert.equal(p.read('out/a.txt'), 'one');
    assert.match(await p.passes(['affected:render', '--verbose']), /^ {2}out\/b\.txt: parts\/one\.inc changed$/m);
    assert.equal(await plan(p, ['--all']), '3 of 3 (--all)');
  });

  describe('the record', () => {
    it('costs one full run when it is damaged or of another format', async () => {
      const p = await learned();
      const record = recordOf(p);
      for (const [damage, reason] of [
        [(text) => text.slice(0, 200), 'is damaged'],
        [() => '', 'is damaged'],
        [(text) => text.replace('one.inc', 'eno.inc'), 'is damaged'],
        [(text) => text.replace('"version":3', '"version":99'), 'has format 99, not 3'],
      ]) {
        p.write(record, damage(p.read(record)));
        assert.equal(await plan(p), `3 of 3 (the record ${reason})`);
      }
      assert.equal(await plan(p), '0 of 3 (nothing changed)');
    });

    it('may be impossible to write', async () => {
      const p = site({}, { affected: { options: { cacheDir: 'src/a.txt/cache' } } });
      assert.match(await p.passes('affected:render'), /not recorded: ENOTDIR/);
      assert.match(await plan(p), /^3 of 3/);
    });

    it('gives right results to projects that share node_modules', async () => {
      const p = await learned();
      for (const name of ['src', 'parts', 'out', 'Gruntfile.js'])
        fs.cpSync(p.path(name), p.path(`../twin/${name}`), { recursive: true });
      p.link('../twin/node_modules', p.path('node_modules'));
      p.write('../twin/parts/two.inc', 'other');
      await plan(p, [], { cwd: '../twin' });
      await plan(p);
      assert.deepEqual([p.read('out/c.txt'), p.read('../twin/out/c.txt')], ['two', 'other']);
    });

    it('of format 1 opens, and costs one full run', async () => {
      // The last release made this record for this config, in another folder.
      const p = project(
        {
          'src/a.txt': 'a\n',
          'src/b.txt': 'b\n',
          'Gruntfile.js': (grunt) => {
            ['grunt-simplebuild', 'grunt-contrib-copy'].forEach((name) => grunt.loadNpmTasks(name));
            grunt.initConfig({ copy: { site: { expand: true, cwd: 'src', src: '*.txt', dest: 'out' } } });
          },
        },
        { packages: ['grunt-contrib-copy'] },
      );
      const folder = createHash('sha256')
        .update(`${p.path('Gruntfile.js')}\0${p.root}`)
        .digest('base64url')
        .slice(0, 22);
      p.write(
        `node_modules/.cache/grunt-simplebuild/${folder}/copy_site.a8SW2sCeimQM59vHnRwlWo.json`,
        fs.readFileSync(`${__dirname}/../fixtures/record-format-1.json`),
      );
      assert.match(await p.passes('affected:copy'), /2 of 2 \(the record has format 1, not 3\)/);
      assert.match(await p.passes('affected:copy'), /0 of 2 \(nothing changed\)/);
    });

    const PAUSE = {
      extra:
        'text += grunt.option("mark"); if (process.env.PAUSE && src[0] === "src/c.txt") { console.log("WAITING"); fs.readSync(0, Buffer.alloc(1)); }',
    };

    it('survives a kill between two writes', async () => {
      const p = await learned(PAUSE);
      const run = p.startGrunt(['affected:render', '--mark=x'], { env: { PAUSE: '1' } });
      await run.until('WAITING');
      await run.stop('SIGKILL');
      assert.equal(await plan(p), '0 of 3 (2 restored)');
      assert.equal(await plan(p), '0 of 3 (nothing changed)');
    });

    it("does not take another Grunt's outputs for its own", async () => {
      const p = site(PAUSE);
      const slow = p.startGrunt(['affected:render', '--mark=x'], { env: { PAUSE: '1' } });
      await slow.until('WAITING');
      await plan(p, ['--mark=y']);
      slow.child.stdin.end('\n');
      assert.match((await slow.ended).out, /another Grunt ran it at the same time/);
      await plan(p, ['--mark=x']);
      assert.deepEqual(p.snapshot('out'), { 'a.txt': 'onex', 'b.txt': 'onex', 'c.txt': 'twox' });
    });
  });

  for (const spawn of [false, true]) {
    it(`works in a watch with spawn: ${spawn}, and sees files that are not watched`, async () => {
      const p = site(
        {},
        { watch: { files: '{src,parts}/**', tasks: 'affected:render', options: { spawn, atBegin: true } } },
        { 'src/d.txt': '+else/x.inc', 'else/x.inc': 'x' },
      );
      const watch = await p.watch();
      const next = async () =>
        plans(await watch.round())
          .join()
          .replace('render:site: ', '');
      await next();
      p.write('parts/two.inc', 'new');
      assert.equal(await next(), '1 of 4 (parts/two.inc changed)');
      p.write({ 'else/x.inc': 'new', 'out/a.txt': 'vandal', 'parts/unused.inc': '' });
      assert.equal(await next(), '1 of 4 (else/x.inc changed; 1 restored)');
      p.write('src/e.txt', 'BROKEN');
      assert.equal(await next(), '1 of 5 (src/e.txt is new)');
      p.write('parts/two.inc', 'newer');
      assert.match(await next(), /^2 of 5/);
      p.remove('src/e.txt');
      assert.match(await next(), /^1 of 4/);
      await watch.stop();
      // The watch's own process has used the task before, so its results stay there.
      if (!spawn) assert.match(await plan(p), /^2 of 4 .*a tool that a watch had used before/);
      assert.equal(await plan(p), '0 of 4 (nothing changed)');
    });
  }

  for (const spawn of [false, true]) {
    it(`looks at no other source after a save, with spawn: ${spawn}`, async () => {
      const sources = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`src/n${index}.txt`, 'text']));
      const p = site(
        {},
        { watch: { files: '{src,parts,out}/**', tasks: 'affected:render', options: { spawn, atBegin: true } } },
        sources,
      );
      p.edit(
        'Gruntfile.js',
        'grunt.initConfig',
        `
      const fs = require('fs');
      for (const name of ['statSync', 'lstatSync', 'readdirSync']) fs[name] = new Proxy(fs[name], { apply: (f, self, args) => (/src(.n\\d+.txt)?$/.test(args[0]) && console.log('LOOK', name, args[0]), f(...args)) });
      grunt.initConfig`,
      );
      await plan(p);
      const watch = await p.watch();
      assert.match(await watch.round(), /LOOK \w+ .*n7\.txt/);
      p.write('src/n3.txt', 'new');
      const out = await watch.round();
      assert.match(out, /1 of 33/);
      assert.doesNotMatch(out, /LOOK readdirSync|n7\.txt/);
    });
  }

  describe('in a fresh process of a watch', () => {
    const watching = async (code, files) => {
      const watch = { files: '{src,parts}/**', tasks: 'affected:render', options: { atBegin: true } };
      const p = await learned(code, { watch }, files);
      const command = await p.watch();
      const next = async () =>
        plans(await command.round())
          .join('\n')
          .replaceAll('render:site: ', '');
      assert.equal(await next(), '0 of 3 (nothing changed)');
      return { p, next };
    };

    it('keeps a unit due when the process is killed', async () => {
      const { p, next } = await watching({ extra: 'if (text === "die") process.kill(process.pid, "SIGKILL");' });
      p.write('parts/two.inc', 'die');
      await next();
      p.write('parts/unused.inc', '');
      assert.equal(await next(), '1 of 3 (src/c.txt has not passed yet)');
    });

    it('sees config that only the fresh process has', async () => {
      const { p, next } = await watching({ extra: 'text += grunt.config("suffix") ?? "";' });
      p.edit('Gruntfile.js', '...config,', '...config, suffix: "!",');
      p.write('parts/unused.inc', '');
      assert.equal(await next(), '3 of 3 (Gruntfile.js changed)');
      p.edit('Gruntfile.js', "dest: 'out'", "dest: 'built'");
      p.write('parts/unused.inc', 'again');
      assert.equal(await next(), '3 of 3 (its config changed)');
      assert.deepEqual(p.snapshot('built'), { 'a.txt': 'one!', 'b.txt': 'one!', 'c.txt': 'two!' });
    });

    it('runs the rest too when it writes a file that another unit has read', async () => {
      const { p, next } = await watching(
        { extra: 'if (text === "share") grunt.file.write("out/a.txt.inc", "shared");' },
        { 'src/a.txt': 'a', 'src/c.txt': '+out/a.txt.inc', 'out/a.txt.inc': 'old' },
      );
      p.write('src/a.txt', 'share');
      assert.match(await next(), /^1 of 3 .*\n2 of 3 \(the rest runs too: one of its units writes out\/a\.txt\.inc/);
      assert.equal(p.read('out/c.txt'), 'shared');
    });

    it('takes in what another Grunt has recorded meanwhile', async () => {
      const { p, next } = await watching({}, { 'else/x.inc': 'x', 'src/c.txt': '+else/x.inc' });
      p.write({ 'else/x.inc': '+else/y.inc', 'else/y.inc': 'y' });
      await plan(p);
      p.write({ 'else/y.inc': 'new', 'parts/unused.inc': '' });
      assert.match(await next(), /^1 of 3 /);
      assert.equal(p.read('out/c.txt'), 'new');
    });
  });
});
