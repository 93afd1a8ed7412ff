// Shell commands that only print plain text and start Node.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');
const { gruntfileWith } = require('../rig/stories');

describe('a list of shell commands', () => {
  const project = projects();
  const make = (command) =>
    project({
      in: 'one',
      'gen.js': "const fs = require('fs'); fs.copyFileSync('in', 'out'); console.log('GEN');",
      'check.js': "process.exitCode = require('fs').readFileSync('in', 'utf8') === 'bad' ? 1 : 0;",
      'Gruntfile.js': gruntfileWith(
        `grunt.registerTask('made', () => void require('child_process').execSync(${JSON.stringify(command)}, { stdio: 'inherit' }));`,
        ['grunt-simplebuild'],
      ),
    });

  it('is skipped, and repeats each `echo` in its place', async () => {
    const p = make('echo Working; node check.js && echo "a  b" ok!; node gen.js; echo Ready;');
    const printed = /^Working\na {2}b ok!\nGEN\nReady\n/m;
    assert.match(await p.builds('made'), printed);
    for (const out of [await p.passes('affected:made'), await p.builds('made')]) {
      assert.match(out, /made: 0 of 1/);
      assert.match(out, printed);
    }
    p.write('in', 'two');
    assert.match(await p.builds('made'), /made: 1 of 1 \(in changed\)/);
    assert.equal(p.read('out'), 'two');
  });

  it('has the status of its last command, and prints no `echo` that a failure has kept back', async () => {
    const p = make('node check.js && echo PASSED; node gen.js');
    p.write('in', 'bad');
    for (const task of ['made', 'affected:made', 'affected:made']) assert.doesNotMatch(await p.passes(task), /PASSED/);
    const failing = make('node gen.js; node check.js');
    failing.write('in', 'bad');
    for (const task of ['affected:made', 'affected:made']) await failing.fails(task);
  });

  for (const echo of ['echo $HOME', 'echo *', 'echo "`date`"', 'echo ~', 'echo -n a', "echo 'a\\tb'", 'echo a > log']) {
    it(`always runs with ${echo}`, async () => {
      assert.match(await make(`${echo}; node gen.js`).passes('affected:made'), /will run whole each time/);
    });
  }
});
