// The user's own tasks and commands are skipped where all that they did was seen, and only there.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const COPY =
  "const fs = require('fs'); fs.writeFileSync('out' + (process.argv[2] ?? ''), fs.readFileSync('in') + '!');";

describe('a step with no config', () => {
  const project = projects({ packages: PACKAGES });
  const filesFor = (body, more, rest = '') => ({
    in: 'one',
    'copy.js': COPY,
    'Gruntfile.js': gruntfileWith(
      `grunt.registerTask('step', function () { ${body} }); grunt.registerTask('default', ['step']); ${rest}`,
    ),
    ...more,
  });
  function withTool(p) {
    p.write(
      packageWith('node_modules/tool', { 'cli.js': `#!/usr/bin/env node\nDate.now(); ${COPY}` }, { bin: 'cli.js' }),
    );
    fs.chmodSync(p.path('node_modules/tool/cli.js'), 0o755);
    p.link('node_modules/.bin/tool', '../tool/cli.js');
    return p;
  }
  const SCRIPTS = {
    'package.json': JSON.stringify({
      scripts: {
        premake: 'node copy.js -pre',
        make: 'tool',
        postmake: 'node copy.js -post',
        ship: 'tool && cp in copy',
      },
    }),
  };

  for (const body of [
    "grunt.file.write('out', grunt.file.read('in'));",
    "const scratch = fs.mkdtempSync(path.join(require('os').tmpdir(), 'scratch-')) + '/a'; fs.copyFileSync('in', scratch); fs.writeFileSync('out', fs.readFileSync(scratch)); fs.rmSync(path.dirname(scratch), { recursive: true });",
    "grunt.file.write('out', grunt.file.read('in') + require('os').hostname());",
    ...[
      'node copy.js',
      'node_modules/.bin/tool',
      'npx tool',
      'npm run make',
      'NODE_ENV=test node copy.js && node copy.js -more',
    ].map((command) => `run('${command}');`),
  ]) {
    it(`is skipped and restored: ${body}`, async () => {
      const twins = new Twins((...args) => withTool(project(...args)), filesFor(body, SCRIPTS), 'default', {
        command: true,
      });
      await twins.step('first');
      assert.equal(await twins.step('unchanged'), 'step: 0 of 1 (nothing changed)');
      assert.ok(twins.tookShortcut, twins.commandOut);
      assert.equal(await twins.step('clean', (p) => p.remove('out')), 'step: 0 of 1 (1 restored)');
      assert.equal(await twins.step('edit', (p) => p.write('in', 'two')), 'step: 1 of 1 (in changed)');
    });
  }

  /** Each is tried in the task itself, and in a script that the task starts. */
  const EFFECTS = {
    'opens a network connection': "require('net').connect(1, '127.0.0.1').on('error', () => {}).destroy();",
    'starts cp': "require('child_process').execSync('cp in copy');",
    'signals another process': 'process.kill(process.ppid, 0);',
    'writes \\.\\./deployed, outside': "fs.writeFileSync('../deployed', 'x');",
    'writes public/page, outside': "fs.writeFileSync('public/page', 'x');",
    'appends to log': "fs.appendFileSync('log', 'x');",
    'sets the time of log': "fs.utimesSync('log', 1, 1);",
    'calls Date.now': 'Date.now();',
    'calls Math.random': 'Math.random();',
    'uses /dev/urandom': "fs.closeSync(fs.openSync('/dev/urandom'));",
  };
  for (const [reason, effect] of Object.entries(EFFECTS)) {
    for (const isChild of [false, true]) {
      it(`always runs where ${isChild ? 'its child' : 'it'} ${reason}`, async () => {
        const code = `fs.writeFileSync('out', 'x'); ${effect}`;
        const p = project(
          filesFor(isChild ? "run('node effect.js');" : code, {
            log: '',
            '../www/page': '',
            'effect.js': `const fs = require('fs'); ${code}`,
          }),
        );
        p.link('public', '../www');
        await p.builds();
        assert.match(await p.builds(), new RegExp(`step: (?:runs whole, as |1 of 1 \\()it (?:.*it )?${reason}`));
      });
    }
  }

  for (const [reason, body, rest] of [
    ['writes only the empty file', "fs.writeFileSync('restart.txt', '');"],
    ["rings the terminal's bell", "process.stdout.write('\\x07');"],
    ['ended with a timer', "fs.writeFileSync('out', 'x'); setTimeout(() => {}, 9000);"],
    ['writes to a file that was opened before', "fs.writeSync(log, 'x');", "const log = fs.openSync('../log', 'a');"],
    ['starts cp', "run('npm run ship');"],
    ['', "run('npm pack --dry-run --offline');"],
  ]) {
    it(`always runs where it ${reason || 'uses npm for more than a script'}`, async () => {
      const manifest = {
        'package.json': JSON.stringify({ name: 'a', version: '1.0.0', ...JSON.parse(SCRIPTS['package.json']) }),
      };
      const p = withTool(project(filesFor(body, manifest, rest)));
      await p.builds();
      await p.builds();
      assert.match(await p.builds(), new RegExp(`step: (?:runs whole, as |1 of 1 \\()it (?:.*it )?${reason}`));
    });
  }

  const USE = `grunt.initConfig({ concat: { x: { src: 'in', dest: 'out', options: { process: (text) => [text, held, grunt.kept, process.env.WORD, grunt.config('word')].join() } } } });
    let held; grunt.registerTask('default', ['step', 'concat']);`;
  for (const change of [
    "grunt.config('word', word)",
    'held = word',
    'process.env.WORD = word',
    'grunt.kept = word',
    "grunt.task.run('concat:x:' + word)",
    "grunt.file.mkdir('folder/' + word)",
  ]) {
    it(`is no reason to start Grunt where it only does ${change}`, async () => {
      const twins = new Twins(
        project,
        filesFor(`const word = grunt.file.read('word'); ${change};`, { word: 'one' }, USE),
        'default',
        { command: true },
      );
      const shortcuts = [];
      for (const files of [{}, {}, { word: 'two' }, { in: 'new' }, {}]) {
        await twins.step(String(Object.keys(files)), (p) => p.write(files));
        shortcuts.push(twins.tookShortcut);
      }
      assert.deepEqual(shortcuts, [false, true, false, false, true]);
    });
  }

  it('runs with Grunt where it may have set up a library', async () => {
    const library = packageWith('node_modules/words', { 'index.js': 'exports.list = [];' });
    const rest =
      "grunt.registerTask('use', () => grunt.file.write('out', grunt.file.read('in') + require('words').list)); grunt.registerTask('default', ['step', 'use']);";
    const twins = new Twins(
      project,
      filesFor("require('words').list.push(grunt.file.read('word'));", { ...library, word: 'one' }, rest),
      'default',
      { command: true },
    );
    await twins.step('first');
    await twins.step('edit what the later task reads', (p) => p.write('in', 'two'));
  });
});

describe('an unchanged build goes without Grunt', () => {
  const project = projects({
    packages: [...PACKAGES, 'grunt-contrib-jshint', 'grunt-sass', 'sass', 'load-grunt-config'],
  });
  const CONCAT = "grunt.initConfig({ concat: { x: { src: 'src/*.txt', dest: 'out' } } });";
  for (const [name, [task, body, plugins, files]] of Object.entries({
    'where the Gruntfile copies the environment': [
      'concat',
      `Object.assign({}, process.env); process.env.constructor; ${CONCAT}`,
    ],
    "where a linter's patterns match nothing yet": [
      'jshint',
      "grunt.initConfig({ jshint: { x: 'none/*.js' } });",
      ['jshint'],
    ],
    'where load-grunt-config has copied Sass': [
      'sass',
      "require('load-grunt-config')(grunt, { loadGruntTasks: false });",
      ['grunt-sass'],
      {
        'grunt/sass.js':
          "module.exports = { options: { implementation: require('sass') }, x: { src: 'a.scss', dest: 'a.css' } };",
        'a.scss': 'a { top: 0 }',
      },
    ],
    'where a child lists a folder with a scratch file in it': [
      'list',
      "grunt.initConfig({ list: { x: 'src/*.txt' } });",
      ['grunt-list'],
      packageWith('node_modules/grunt-list', {
        'tasks/list.js': `const fs = require('fs'); module.exports = (grunt) => grunt.registerMultiTask('list', function () {
          const scratch = 'src/t-' + process.pid + '.tmp';
          fs.writeFileSync(scratch, fs.readFileSync(this.filesSrc[0]));
          fs.writeFileSync('out', require('child_process').execFileSync(process.execPath, ['-p', 'fs.readdirSync("src").length']));
          fs.rmSync(scratch);
        });`,
      }),
    ],
  })) {
    it(name, async () => {
      const twins = new Twins(
        project,
        { 'Gruntfile.js': gruntfileWith(body, plugins), 'src/a.txt': 'a', ...files },
        task,
        { command: true },
      );
      await twins.step('first');
      assert.match(await twins.step('unchanged'), /^\S+ 0 of|^jshint/);
      assert.ok(twins.tookShortcut, twins.commandOut);
    });
  }

  it('where the time is taken for a target outside the build, and only there', async () => {
    const body = `const time = Date.now(); ${CONCAT} grunt.config('concat.stamped', { src: 'src/*.txt', dest: 'stamped', options: { process: () => String(time % 1e6) } });`;
    const p = project({ 'Gruntfile.js': gruntfileWith(body), 'src/a.txt': 'a' });
    for (const [task, isShort] of [
      ['concat:x', true],
      ['concat:stamped', false],
    ]) {
      await p.builds(task);
      await p.builds(task);
      assert.equal((await p.builds(task)).includes('without starting Grunt'), isShort);
    }
  });

  it('where a CI job keeps cacheDir and installs anew', async () => {
    const p = project({
      'Gruntfile.js': gruntfileWith(`${CONCAT} grunt.config('affected.options.cacheDir', '.cache/grunt');`),
      'src/a.txt': 'a',
    });
    await p.builds('concat');
    p.remove('node_modules/.cache');
    assert.match(await p.builds('concat'), /without starting Grunt/);
  });
});
