// What grunt-contrib-watch lacks: other forms of `files`, several `watch:` calls, and events.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');

describe('the watch beyond grunt-contrib-watch', () => {
  const project = projects();
  const withWatch = (watch, extra = '') =>
    project({
      'src/a.js': '',
      'lib/b.js': '',
      'Gruntfile.js': `module.exports = (grunt) => {
        grunt.loadNpmTasks('grunt-simplebuild');
        grunt.initConfig({ concat: { dist: { files: [{ src: 'src/*.js', dest: 'out/a' }, { src: ['lib/*.js'], dest: 'out/b' }] } }, watch: ${watch} });
        ${extra}
      };`,
    });

  for (const [form, files] of Object.entries({
    "a task's list of entries": '"<%= concat.dist.files %>"',
    'sources by destination': '{ "out/a": "src/*.js", "out/b": ["lib/*"] }',
    'expanded entries beside a pattern': '[{ expand: true, cwd: "src", src: "*.js", dest: "out" }, "lib/*"]',
    'a function': '() => ["src/*.js", { cwd: "lib", src: "*" }]',
  })) {
    it(`takes ${form} as files`, async () => {
      const p = withWatch(`{ files: ${files} }`);
      const watch = await p.watch();
      for (const file of ['src/a.js', 'lib/b.js']) {
        p.write({ 'out/a': file, [file]: 'new' });
        assert.deepEqual((await watch.round()).match(/File ".*"/g), [`File "${file}"`]);
      }
    });
  }

  it('names a mistake in files, and in origins', async () => {
    assert.match(
      await withWatch('{ a: { files: () => 3 } }').fails('watch'),
      /watch\.a\.files must be .* but it returned 3/,
    );
    assert.match(
      await withWatch('{ a: { files: [{ dest: "x" }] } }').fails('watch'),
      /watch\.a\.files must be .* it held \{ dest/,
    );
    assert.match(
      await withWatch('{ files: "x", options: { livereload: { origins: ["localhost:80/a"] } } }').fails('watch'),
      /watch\.options\.livereload\.origins must be a list of origins, .* but it was "localhost:80\/a"/,
    );
  });

  it('watches each target of an alias', async () => {
    const p = withWatch(
      '{ a: { files: "src/*" }, b: { files: "lib/*" }, c: { files: "**/*.js" } }',
      'grunt.registerTask("dev", ["watch:a", "watch:b"]);',
    );
    const watch = await p.watch('dev');
    for (const [file, name] of [
      ['src/a.js', 'a'],
      ['lib/b.js', 'b'],
    ]) {
      p.write(file, 'new');
      assert.deepEqual((await watch.round()).match(/watch:\w passed/g), [`watch:${name} passed`]);
    }
  });

  it('emits watch-start and watch-end, once each after a reload too', async () => {
    const p = withWatch(
      '{ a: { files: ["src/*", "Gruntfile.js"], tasks: "check" } }',
      `grunt.registerTask('check', () => grunt.file.read('src/a.js') !== 'bad');
      for (const name of ['watch-start', 'watch-end']) grunt.event.on(name, (run) => console.log('EVENT ' + JSON.stringify(run)));`,
    );
    const watch = await p.watch();
    for (const [file, text, outcome] of [
      ['Gruntfile.js', `${p.read('Gruntfile.js')}\n`, 'passed'],
      ['src/a.js', 'bad', 'failed'],
    ]) {
      p.write(file, text);
      const [start, { seconds, ...end }, ...more] = (await watch.round())
        .match(/(?<=EVENT ).*/g)
        .map((line) => JSON.parse(line));
      assert.deepEqual(
        [start, end, more],
        [{ target: 'a', files: [file] }, { target: 'a', files: [file], outcome }, []],
      );
      assert.ok(seconds > 0);
    }
  });
});
