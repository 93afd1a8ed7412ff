// Tasks that name no files, and that do their work in workers, in Node children or in commands.
const assert = require('node:assert/strict');
const { withPlugin } = require('../rig/plugin');
const { projects } = require('../rig/project');
const { Twins } = require('../rig/twins');

describe('affected: beyond this thread', () => {
  const project = projects();
  const FILES = {
    'src/in.txt': 'one',
    'work.js': `const fs = require('fs');
      fs.mkdirSync('out', { recursive: true });
      const seen = [process.execArgv, process.env.NODE_OPTIONS, process.env.GRUNT_SIMPLEBUILD_TRACE, process.argv.slice(2)];
      fs.writeFileSync('out/a.txt', fs.readFileSync('src/in.txt', 'utf8') + process.env.STAGE + JSON.stringify(seen));`,
    'work.mjs': 'import "./work.js";',
    'middle.js': 'require("child_process").execFileSync(process.execPath, ["work.js"]);',
  };
  const twinsWith = (body, files) =>
    new Twins(
      project,
      withPlugin(
        `(grunt) => grunt.registerTask('made', function () {
          const [done, cp] = [this.async(), require('child_process')];
          const finish = (code) => done(!code);
          ${body}
        })`,
        () => ({}),
        { ...FILES, ...files },
      ),
      'made',
    );

  for (const [how, body] of Object.entries({
    'a worker': 'new (require("worker_threads").Worker)("./work.js").on("exit", finish);',
    fork: 'cp.fork("work.js", ["a b"]).on("exit", finish);',
    'spawn, of an ES module': 'cp.spawn("node", ["work.mjs"]).on("exit", finish);',
    'grunt.util.spawn': 'grunt.util.spawn({ cmd: process.execPath, args: ["work.js"] }, finish);',
    'a shell': 'cp.exec("node work.js \'a b\'", finish);',
    'a child of a child': 'cp.execSync("node middle.js"); done();',
  })) {
    it(`skips, reruns and restores work done through ${how}`, async () => {
      const twins = twinsWith(body);
      await twins.step('first');
      assert.equal(await twins.step('again'), 'made: 0 of 1 (nothing changed)');
      assert.equal(await twins.step('clean', (p) => p.remove('out')), 'made: 0 of 1 (1 restored)');
      assert.equal(await twins.step('edit', (p) => p.write('src/in.txt', 'two')), 'made: 1 of 1 (src/in.txt changed)');
      assert.equal(await twins.step('set', undefined, { env: { STAGE: '1' } }), 'made: 1 of 1 ($STAGE changed)');
      await twins.step('break', (p) => p.write('work.js', 'process.exit(4);'), { fails: true });
    });
  }

  for (const [reason, body] of Object.entries({
    'starts cp, which is not Node': 'cp.execFileSync("cp", ["src/in.txt", "copy"]); done();',
    'does more than start Node': 'cp.exec("node work.js > log", finish);',
    'starts cp, which is not': 'cp.exec("node work.js && cp src/in.txt copy", finish);',
    'starts die.js, which died before it reported': 'cp.fork("die.js").on("exit", () => done());',
    'starts stay.js, which outlives the task':
      'const child = cp.fork("stay.js").on("message", () => { child.unref(); child.channel.unref(); done(); });',
    'listens on a port':
      'const server = require("net").createServer().listen(0, "127.0.0.1", () => server.close(() => done()));',
    'was not seen to make files from others': 'console.log("hello"); done();',
  })) {
    it(`always runs a task where: ${reason}`, async () => {
      const twins = twinsWith(body, {
        'die.js': 'require("./work"); process.kill(process.pid, "SIGKILL");',
        'stay.js': 'require("./work"); process.on("disconnect", () => process.exit()); process.send("ready");',
      });
      twins.startsGrunt = new RegExp(reason);
      await twins.step('first');
      assert.match(await twins.step('again'), new RegExp(`1 of 1 \\(runs whole: it .*${reason}`));
    });
  }

  it("keeps apart what the children of one task's targets read", async () => {
    const p = project({
      'Gruntfile.js': (grunt) => {
        grunt.loadNpmTasks('grunt-simplebuild');
        grunt.registerTask('made', (name) => {
          require('node:child_process').execFileSync(process.execPath, ['copy.js', name]);
        });
      },
      a: '1',
      b: '1',
      'copy.js': 'require("fs").copyFileSync(process.argv[2], process.argv[2] + ".out");',
    });
    await p.passes(['affected:made:a', 'affected:made:b']);
    p.write('a', '2');
    assert.match(await p.passes(['affected:made:a', 'affected:made:b']), /made:a: 1 of 1[^]*made:b: 0 of 1/);
  });

  it("skips the user's own task, unless the user says no or a part of it is unseen", async () => {
    const p = project({
      ...FILES,
      'Gruntfile.js': (grunt) => {
        grunt.loadNpmTasks('grunt-simplebuild');
        grunt.initConfig({ affected: { own: { cache: grunt.option('cache') }, unseen: { cache: true } } });
        grunt.registerTask('own', () => grunt.file.copy('src/in.txt', 'out/own'));
        grunt.registerTask('unseen', () => void require('node:child_process').execSync('cp src/in.txt copy'));
      },
    });
    const twice = async (...args) => (await p.passes(args), p.passes(args));
    assert.match(await twice('affected:own', '--no-cache'), /own: runs whole, as affected\.own\.cache is false/);
    assert.match(await twice('affected:own'), /own: 0 of 1 \(nothing changed\)/);
    assert.match(await twice('affected:own', '--cache'), /own: 0 of 1 \(nothing changed\)/);
    p.edit('Gruntfile.js', 'out/own', 'out/other');
    assert.match(await p.passes(['affected:own', '--cache']), /1 of 1 \(its config changed\)/);
    assert.match(await p.passes('affected:unseen'), /list them all: affected: \{ '?unseen'?: \{ inputs: \[\.\.\.\]/);
    assert.match(await p.passes('affected:unseen'), /it starts cp, which is not Node, at Gruntfile\.js:5\)\n\n/);
  });
});
