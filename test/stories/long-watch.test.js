const assert = require('node:assert/strict');
const { projects } = require('../rig/project');

describe('a watch that runs all day', () => {
  const project = projects();

  it('keeps memory, handles and listeners flat over 1,000 runs', async () => {
    const p = project({
      'src/a.js': '',
      'Gruntfile.js': (grunt) => {
        require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks({
          check: (options, succeed, fail) => (Number(grunt.file.read('src/a.js')) % 10 === 5 ? fail('red') : succeed()),
        });
        grunt.registerTask('measure', () => {
          globalThis.gc();
          const listeners = process.eventNames().reduce((sum, name) => sum + process.listenerCount(name), 0);
          console.log(
            `USE ${JSON.stringify({ heap: process.memoryUsage().heapUsed, handles: require('node:fs').readdirSync('/dev/fd').length, listeners })}`,
          );
        });
        const tasks = (files) =>
          grunt.file.read('src/a.js').endsWith('00') ? 'measure' : [{ task: 'check', files }, 'affected:check'];
        grunt.initConfig({ check: { files: 'src/*.js' }, watch: { files: 'src/*.js', tasks } });
      },
    });
    // V8 goes on compiling hot functions for thousands of runs, and that code is in the heap too.
    const watch = await p.watch('watch', { nodeFlags: ['--expose-gc', '--no-opt', '--no-sparkplug'] });
    for (let run = 1; run <= 1200; run++) {
      p.write('src/a.js', String(run));
      await watch.round();
    }
    const uses = watch.out.match(/(?<=USE ).*/g).map((line) => JSON.parse(line));
    const [early, late] = [uses[1], uses.at(-1)];
    assert.deepEqual([late.handles, late.listeners], [early.handles, early.listeners]);
    assert.ok(late.heap - early.heap < 1.5e6, JSON.stringify(uses));
  });
});
