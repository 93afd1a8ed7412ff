// What real projects do to a watch: builds that clean, links, polling, and Gruntfiles that change the process.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const probe = require('../rig/probe');
const { gruntfile, projects } = require('../rig/project');

const { nextRun } = probe;

describe('the watch in a real project', () => {
  const project = projects({
    packages: ['grunt-contrib-clean', 'grunt-contrib-less', 'grunt-contrib-concat', 'graceful-fs'],
  });
  const withWatch = (code, files = {}) =>
    project({
      'src/a.js': 'one',
      'Gruntfile.js': gruntfile(
        (grunt, { code, tasks }) => {
          for (const name of ['simplebuild', 'contrib-clean', 'contrib-less', 'contrib-concat'])
            grunt.loadNpmTasks(`grunt-${name}`);
          require(tasks)(grunt);
          grunt.initConfig({
            clean: { dist: 'dist', tmp: 'tmp' },
            less: { t: { src: 'src/a.less', dest: 'dist/css/a.css' } },
            concat: { t: { expand: true, cwd: 'src', src: '{,*/}*.js', dest: 'out' } },
            watch: { code, end: { files: 'end.txt' } },
          });
          grunt.registerTask('stage', () => grunt.file.write('tmp/bundle.css', ''));
          grunt.registerTask('shell', () => void require('node:child_process').execSync('mkdir -p tmp/x && rm -r tmp'));
          grunt.registerTask('wander', () => {
            grunt.file.setBase('src');
            if (grunt.file.read('a.js') === 'bad') return false;
            grunt.file.setBase('..');
          });
        },
        { code, tasks: probe.file },
      ),
      ...files,
    });
  /** How many runs the target has begun by the time that a later save of another file has been dealt with. */
  async function runsSoFar(p, watch) {
    p.write('end.txt', String(process.hrtime.bigint()));
    await watch.until('watch:end passed');
    await watch.round();
    return watch.out.match(/watch:code (passed|failed)|have been interrupted/g).length;
  }
  async function buildsUntil(p, watch, file, text) {
    while ((await nextRun(p, watch)).files[file] !== text);
  }

  for (const options of [{ spawn: true }, { spawn: false }, { interrupt: true }]) {
    for (const [how, files, tasks] of [
      ['cleans first', '**/*.less', ['clean:dist', 'less']],
      ['cleans its temporary folder', '**/*.less', ['stage', 'less', 'clean:tmp', 'shell']],
      [
        'makes and cleans a folder that a pattern matches',
        ['**/*', '!{dist/**,end.txt,**/*.css}'],
        ['stage', 'clean:tmp'],
      ],
    ]) {
      it(`runs once for a build that ${how}, with ${JSON.stringify(options)}`, async () => {
        const p = withWatch(
          { files: [files, '!node_modules/**'], tasks, options },
          { 'src/a.less': '', 'dist/css/a.css': '' },
        );
        const watch = await p.watch();
        for (const runs of [1, 2]) {
          p.write('src/a.less', `a { top: ${runs}px; }`);
          await watch.until('watch:code passed');
          assert.equal(await runsSoFar(p, watch), runs, watch.out);
        }
      });
    }
  }

  for (const poll of [false, 20]) {
    describe(`with poll: ${poll}`, () => {
      const on = (files, tasks = 'build') =>
        withWatch({ files: 'src/**/*.js', tasks, options: { spawn: false, poll } }, files);

      for (const [link, target, file] of [
        ['src/lib', '../pkg/dist', 'src/lib/m.js'],
        ['src/m.js', '../pkg/dist/m.js', 'src/m.js'],
      ]) {
        it(`follows ${link} to a folder that is removed and made again, at once or later`, async () => {
          const p = on({ 'pkg/dist/m.js': 'first' }, ['affected:concat', 'build']);
          p.link(link, target);
          const watch = await p.watch();
          for (const isLater of [false, true]) {
            p.remove('pkg');
            if (isLater) await buildsUntil(p, watch, file, undefined);
            for (const text of [`again ${isLater}`, `saved ${isLater}`]) {
              p.write('pkg/dist/m.js', text);
              await buildsUntil(p, watch, file, text);
            }
            while (p.read(file.replace('src', 'out')) !== `saved ${isLater}`) await nextRun(p, watch);
          }
        });
      }

      it('follows a link through another link that is pointed elsewhere', async () => {
        const p = on({ 'v1/c.js': 'old', 'v2/c.js': 'new' });
        p.link('current', 'v1');
        p.link('src/c.js', '../current/c.js');
        const watch = await p.watch();
        p.link('next', 'v2');
        p.rename('next', 'current');
        await buildsUntil(p, watch, 'src/c.js', 'new');
        p.write('v2/c.js', 'saved');
        await buildsUntil(p, watch, 'src/c.js', 'saved');
      });

      it('sees a hard link edited through its other name', async () => {
        const p = on({ 'else/m.js': 'old' });
        fs.linkSync(p.path('else/m.js'), p.path('src/m.js'));
        const watch = await p.watch();
        p.write('else/m.js', 'new');
        await buildsUntil(p, watch, 'src/m.js', 'new');
      });

      it('sees other content of the same size and time', async () => {
        const p = on({ other: 'two' });
        for (const name of ['other', 'src/a.js']) fs.utimesSync(p.path(name), 1000, 1000);
        const watch = await p.watch();
        execFileSync('cp', ['-p', 'other', 'src/a.js'], { cwd: p.root });
        await buildsUntil(p, watch, 'src/a.js', 'two');
      });
    });
  }

  it("polls where chokidar's variables ask for it", async () => {
    const p = withWatch({ files: 'src/*.js', tasks: 'build' });
    p.write('deaf.js', 'require("fs").watch = () => { throw new Error("no events here"); };');
    const env = { CHOKIDAR_USEPOLLING: 'true', CHOKIDAR_INTERVAL: '20' };
    const watch = await p.watch('watch', { env, nodeFlags: ['--require', p.path('deaf.js')] });
    p.write('src/a.js', 'two');
    await buildsUntil(p, watch, 'src/a.js', 'two');
  });

  it('returns to its folder after a task that left it', async () => {
    const p = withWatch({ files: 'src/*.js', tasks: ['wander', 'build'], options: { spawn: false } });
    const watch = await p.watch();
    p.write('src/a.js', 'bad');
    await watch.until('watch:code failed');
    p.write('src/a.js', 'good');
    await buildsUntil(p, watch, 'src/a.js', 'good');
  });

  it('tells files apart after gracefulify', async () => {
    const p = withWatch({ files: 'src/*.js' });
    p.write('Gruntfile.js', `require('graceful-fs').gracefulify(require('fs'));\n${p.read('Gruntfile.js')}`);
    await p.passes('affected:concat');
    p.write('src/a.js', 'two');
    await p.passes('affected:concat');
    assert.equal(p.read('out/a.js'), 'two');
  });

  it('tells of live reload under --verbose', async () => {
    const p = withWatch({ files: 'src/*.js', options: { livereload: { port: 0 } } });
    const watch = await p.watch(['watch', '--verbose']);
    assert.match(watch.out, /Live reload server started on 127\.0\.0\.1:\d+/);
    p.write('src/a.js', 'two');
    await watch.until('Live reloading src/a.js...');
  });

  it('runs the new code after an ES module behind the Gruntfile is edited, and says how', async () => {
    const p = project({
      'src/a.js': '',
      'top.mjs': 'export * from "./word.mjs";',
      'word.mjs': 'export const word = "old";',
      'Gruntfile.js': (grunt) => {
        grunt.loadNpmTasks('grunt-simplebuild');
        const { word } = require('./top.mjs');
        grunt.initConfig({ watch: { files: 'src/*.js', tasks: () => console.log(`WORD ${word}`) } });
      },
    });
    const watch = await p.watch();
    p.edit('word.mjs', 'old', 'new');
    p.write('src/a.js', 'two');
    assert.match(await watch.round(), /word\.mjs has changed, and Node cannot load an ES module twice[^]*WORD new/);
  });

  it('reruns once for an interrupted in-process task that ends during the rerun', async () => {
    const p = withWatch({ files: 'src/*.js', tasks: 'gated', options: { spawn: false, interrupt: true } });
    const watch = await p.watch();
    p.write('src/a.js', 'two');
    const old = await nextRun(p, watch);
    p.write('src/a.js', 'three');
    const newer = await nextRun(p, watch);
    old.release();
    newer.release();
    await watch.round();
    assert.equal(await runsSoFar(p, watch), 2);
    assert.equal(watch.out.match(/^RUN /gm).length, 2);
  });
});
