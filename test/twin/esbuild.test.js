// esbuild keeps one service for all its calls, and that service pings its parent.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');
const { gruntfileWith, packageWith } = require('../rig/stories');

const BUNDLER = `module.exports = (grunt) => grunt.registerMultiTask('bundle', function () {
  const [{ src, dest }] = this.files;
  const options = { entryPoints: src, outfile: dest, bundle: true };
  grunt.file.read(src[0]);
  require('esbuild').build(options).then(this.async());
});`;
// It ends once the process has answered a ping, which is the only write to a pipe in its time.
const SLOW = `module.exports = (grunt) => grunt.registerMultiTask('slow', function () {
  const done = this.async();
  const written = () => process.service.stdin.bytesWritten;
  const before = written();
  const timer = setInterval(() => {
    if (written() === before) return;
    clearInterval(timer);
    grunt.file.copy(this.filesSrc[0], this.files[0].dest);
    done();
  }, 20);
});`;
const PRELOAD = `require('diagnostics_channel').subscribe('child_process', (message) => (process.service = message.process));`;

describe("esbuild's service", () => {
  const project = projects({ packages: ['esbuild'], from: __dirname });

  it('counts for the targets that ask it, and not for one that is under way as it pings', async () => {
    const p = project({
      ...packageWith('node_modules/grunt-bundle', { 'tasks/bundle.js': BUNDLER }),
      ...packageWith('node_modules/grunt-slow', { 'tasks/slow.js': SLOW }),
      ...packageWith('node_modules/grunt-again', { 'tasks/again.js': BUNDLER.replace("'bundle'", "'again'") }),
      ...packageWith('node_modules/service', { 'index.js': PRELOAD }),
      'Gruntfile.js': gruntfileWith(
        `grunt.initConfig({ bundle: { x: { src: 'a.js', dest: 'out/a.js' } }, slow: { x: { src: 'a.js', dest: 'out/copy.js' } },
          again: { x: { src: 'b.js', dest: 'out/b.js' } } });
        grunt.registerTask('default', ['bundle', 'slow', 'again']);`,
        ['grunt-bundle', 'grunt-slow', 'grunt-again', 'grunt-simplebuild'],
      ),
      'a.js': 'console.log(1);',
      'b.js': 'import "./part.js";',
      'part.js': 'console.log("one");',
    });
    const build = () => p.passes('affected:default', { nodeFlags: ['--require', 'service'] });
    assert.match(await build(), /again:x: will run whole each time/);
    p.write('part.js', 'console.log("two");');
    assert.match(await build(), /slow:x: 0 of 1/);
    assert.match(p.read('out/b.js'), /two/);
  });
});
