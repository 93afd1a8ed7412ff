// `watch:affected:TASK` watches what the build reads.
const assert = require('node:assert/strict');
const { gruntfile, projects } = require('../rig/project');
const { plans } = require('../rig/site');

describe('a watch with no patterns', () => {
  const project = projects({ packages: ['grunt-contrib-clean', 'grunt-contrib-less', 'grunt-contrib-jshint'] });
  const site = (config = {}, files = {}) =>
    project({
      'less/a.less': '@import "../shared/v"; .a { top: @top; }',
      'shared/v.less': '@top: 1px;',
      'shared/unused.less': '',
      'js/a.js': 'var a = 1 == 1;',
      '.jshintrc': '{}',
      'mark.js': 'module.exports = "/* one */";',
      'Gruntfile.js': gruntfile(
        (grunt, { config }) => {
          const fs = require('node:fs');
          for (const name of ['simplebuild', 'contrib-clean', 'contrib-less', 'contrib-jshint'])
            grunt.loadNpmTasks(`grunt-${name}`);
          const mark = require('./mark');
          grunt.initConfig({
            clean: { t: ['dist', 'tmp'] },
            less: { t: { expand: true, cwd: 'less', src: '**/*.less', dest: 'dist', ext: '.css' } },
            mark: { t: 'dist/*.css' },
            trim: { t: 'js/*.js' },
            jshint: { options: { jshintrc: true }, t: 'js/*.js' },
            ...config,
          });
          const rewrite = (change) =>
            function () {
              grunt.file.write('tmp/scratch.less', '');
              grunt.file.delete('tmp');
              for (const file of this.filesSrc) grunt.file.write(file, change(grunt.file.read(file)));
            };
          grunt.registerMultiTask(
            'mark',
            rewrite((text) => mark + text),
          );
          grunt.registerMultiTask(
            'trim',
            rewrite((text) => text.trim()),
          );
          grunt.registerTask('pause', function () {
            if (!fs.existsSync('../pause')) return;
            const done = this.async();
            fs.rmSync('../pause');
            const watcher = fs.watch('..', (_event, name) => name === 'resume' && (watcher.close(), done()));
            console.log('PAUSED');
          });
          grunt.registerTask('command', () => void require('node:child_process').execSync('cp js/a.js dist/copy.js'));
          grunt.registerTask('build', ['clean', 'less', 'mark', 'trim', 'jshint']);
          grunt.registerTask('slow', ['build', 'pause']);
          grunt.registerTask('unseen', ['build', 'command']);
        },
        { config },
      ),
      ...files,
    });
  const changesIn = (out) => out.match(/(?<=^>> File ").*(?=")/gm) ?? [];

  for (const options of [{}, { spawn: false }, { poll: 20, interrupt: true }]) {
    describe(`with ${JSON.stringify(options)}`, () => {
      const start = async (task = 'build', files) => {
        const p = site({ watch: { options } }, files);
        const watch = await p.watch(`watch:affected:${task}`);
        /** Makes a change, and expects the next round to be for that alone. */
        const causes = async (change, expected, verdict = 'passed') => {
          change();
          const out = await watch.round();
          assert.deepEqual(changesIn(out), expected, watch.out);
          assert.match(out, new RegExp(`watch:affected:${task} ${verdict}`));
          return out;
        };
        return { p, watch, causes };
      };

      it('builds once, then for each source, import, setting and loaded file, and for nothing else', async () => {
        const { p, causes } = await start();
        await causes(() => {}, []);
        p.write({ 'shared/unused.less': 'x', 'notes.txt': '', 'dist/a.css': 'x' });
        await causes(() => p.write('shared/v.less', '@top: 2px;'), ['shared/v.less']);
        assert.match(p.read('dist/a.css'), /^\/\* one \*\/[^]*2px/);
        await causes(() => p.write('less/deep/b.less', '.b { top: 0; }'), ['less/deep/b.less']);
        await causes(() => p.remove('less/deep/b.less'), ['less/deep/b.less']);
        await causes(() => p.write('js/a.js', ' var a = 2 == 2; '), ['js/a.js']);
        assert.match(await causes(() => p.edit('mark.js', 'one', 'two'), ['mark.js']), /Reloading/);
        assert.match(p.read('dist/a.css'), /^\/\* two/);
        await causes(() => p.write('less/a.less', '.a { top: 0; }'), ['less/a.less']);
        p.write('shared/v.less', '@top: 3px;');
        await causes(() => p.write('.jshintrc', '{ "eqeqeq": true }'), ['.jshintrc'], 'failed');
      });

      it('waits for a file that a failed run looked for, and keeps what later tasks read', async () => {
        const { p, causes } = await start();
        await causes(() => {}, []);
        await causes(() => p.write('less/a.less', '@import "../later/w";'), ['less/a.less'], 'failed');
        await causes(() => p.write('js/a.js', 'var b;'), ['js/a.js'], 'failed');
        await causes(() => p.write('later/w.less', '.w { top: 0; }'), ['later/w.less']);
        assert.match(p.read('dist/a.css'), /\.w/);
      });

      it('loses no save to a file that the run was the first to read', async () => {
        const { p, watch, causes } = await start('slow', { '../pause': '' });
        await watch.until('PAUSED');
        await causes(() => p.write({ 'shared/v.less': '@top: 9px;', '../resume': '' }), []);
        await causes(() => {}, ['shared/v.less']);
        assert.match(p.read('dist/a.css'), /9px/);
      });
    });
  }

  it('interrupts a run for a save', async () => {
    const p = site({ watch: { options: { interrupt: true } } });
    const watch = await p.watch('watch:affected:slow');
    await watch.round();
    p.write({ '../pause': '', 'shared/v.less': '@top: 2px;' });
    await watch.until('PAUSED');
    p.write('shared/v.less', '@top: 3px;');
    assert.match(await watch.round(), /have been interrupted[^]*slow passed/);
    assert.match(p.read('dist/a.css'), /3px/);
  });

  it("watches a linked package's sources, and no installed ones", async () => {
    const p = site(
      {},
      {
        '../linked/x.less': '.x { top: 0; }',
        'node_modules/installed/y.less': '',
        'less/a.less': '@import "../node_modules/linked/x"; @import "../node_modules/installed/y";',
      },
    );
    p.link('node_modules/linked', '../../linked');
    const watch = await p.watch('watch:affected:less:t');
    await watch.round();
    p.write({ 'node_modules/installed/y.less': '// new', '../linked/x.less': '.x { top: 5px; }' });
    assert.deepEqual(changesIn(await watch.round()), ['../linked/x.less']);
    assert.match(p.read('dist/a.css'), /5px/);
  });

  it('names once a task whose reads cannot be seen, in a configured target with no files', async () => {
    const p = site({ watch: { site: { tasks: 'affected:unseen' } } });
    const watch = await p.watch();
    assert.match(await watch.round(), /Note: command starts cp, which is not Node.* affected\["command"\]\.inputs/);
    p.write('shared/v.less', '@top: 2px;');
    const out = await watch.round();
    assert.match(plans(out)[0], /1 of 1 \(shared\/v\.less changed/);
    assert.doesNotMatch(out, /Note:/);
  });

  it('leaves a target called affected its meaning, and asks for a task otherwise', async () => {
    const p = site({ watch: { affected: { files: 'js/*', tasks: 'jshint' } } });
    const watch = await p.watch('watch:affected');
    p.write('js/a.js', 'var c;');
    assert.match(await watch.round(), /watch:affected passed/);
    assert.match(await site().fails('watch:affected'), /Name a task to watch, as in "grunt watch:affected:build"/);
  });
});
