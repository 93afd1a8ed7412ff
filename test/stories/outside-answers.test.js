// What a step or the Gruntfile asks of Grunt, Node, npm or git is an input, or else makes it run.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { onPath } = require('../rig/on-path');
const { COMMAND, projects } = require('../rig/project');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

describe('an input', () => {
  const project = projects({ packages: [...PACKAGES, 'grunt-contrib-jshint'] });
  const filesOf = (body, files, plugins = []) => ({
    'Gruntfile.js': gruntfileWith(body, plugins),
    source: 'a',
    ...files,
  });
  const twinsOf = (body, files, options, plugins) =>
    new Twins(project, filesOf(body, files, plugins), 'x', { command: true, ...options });
  const starting = (command) =>
    `grunt.registerTask('x', () => void run('${command}')); grunt.config('affected.x.cache', true);`;
  const writing = (value) => `require('fs').writeFileSync('out', String(${value}));`;

  describe('of a step that makes no file', () => {
    for (const [name, [body, reason]] of Object.entries({
      waits: ["const done = this.async(); setTimeout(() => done(console.log('STEP')), 1);", /timer|reads no file/],
      'only prints': ["console.log('STEP');", /reads no file/],
    }))
      it(`cannot be told where it ${name}, so it runs whenever Grunt does`, async () => {
        const gruntfile = `grunt.registerTask('x', function () { console.log('BEGUN'); ${body} });`;
        const p = project(filesOf(gruntfile, {}, ['grunt-simplebuild']));
        await p.passes('affected:x');
        assert.match(await p.passes('affected:x'), new RegExp(`x: .*runs whole.*(?:${reason.source})[^]*STEP`));
      });

    for (const [name, sleep] of Object.entries({
      "Node's promise": "require('timers/promises').setTimeout",
      'a library': "require('pause')",
    }))
      it(`cannot be told where it reads a file and then waits through ${name}`, async () => {
        const body = `const sleep = ${sleep};
          grunt.registerTask('x', function () { sleep(grunt.file.read('source').length).then(this.async()); });`;
        const library = { 'index.js': 'module.exports = (ms) => new Promise((go) => setTimeout(go, ms));' };
        const p = project(filesOf(body, packageWith('node_modules/pause', library), ['grunt-simplebuild']));
        await p.passes('affected:x');
        assert.match(await p.passes('affected:x'), /x: runs whole, as .* waits for a timer, at Gruntfile\.js:\d/);
      });

    it("may be Grunt's count of warnings", async () => {
      const body = `grunt.registerTask('check', () => { if (grunt.file.read('source') === 'bad') grunt.fail.warncount++; });
        grunt.registerTask('gate', () => grunt.file.exists('source') && grunt.fail.warncount === 0);
        grunt.registerTask('x', ['check', 'gate']);`;
      const twins = twinsOf(body, {}, { startsGrunt: /gate/ });
      await twins.step('first');
      await twins.step('break', (p) => p.write('source', 'bad'), { fails: true });
      await twins.step('mend', (p) => p.write('source', 'good'));
    });
  });

  it('may be whether stdin is a terminal', async function () {
    if (!onPath('script')) this.skip();
    const body =
      "grunt.registerTask('x', () => grunt.file.write('out', grunt.file.read('source') + !!process.stdin.isTTY));";
    const p = project(filesOf(body));
    await p.builds('x');
    await p.builds('x');
    assert.equal(p.read('out'), 'afalse');
    await p.start('script', ['-qec', '"$NODE" "$MAIN" x', '/dev/null'], {
      env: { NODE: process.execPath, MAIN: COMMAND },
    }).ended;
    assert.equal(p.read('out'), 'atrue');
  });

  it('that is unchanged still shows the findings of a linter', async () => {
    const body =
      "grunt.config('jshint', { options: { force: true }, all: ['*.js', '!Gruntfile.js'] }); grunt.registerTask('x', ['jshint']);";
    const files = { 'a.js': 'var a = 1\n', 'b.js': 'var b = 1;\n' };
    const twins = twinsOf(body, files, { printed: /Missing semicolon/g }, ['jshint']);
    for (const name of ['first', 'second', 'third']) await twins.step(name);
    await twins.step('edit the other', (p) => p.write('b.js', 'var b = 2;\n'));
  });

  it('may come through a flag of Node', async () => {
    const files = { '.env': 'WORD=one', 'make.js': writing('process.env.WORD') };
    const twins = twinsOf(starting('node --env-file=.env make.js'), files, { startsGrunt: /--env-file/ });
    await twins.step('first');
    await twins.step('edit', (p) => p.write('.env', 'WORD=two'));
  });

  it('may be an optional file for import()', async () => {
    const make =
      "import('./local.mjs').then((m) => m.default, () => 'none').then((word) => { " + writing('word') + ' });';
    const twins = twinsOf(starting('node make.js'), { 'make.js': make });
    await twins.step('first');
    await twins.step('add it', (p) => p.write('local.mjs', 'export default "local";'));
  });

  it('may be the main of a linked workspace', async () => {
    const files = {
      'make.js': writing("require('word')"),
      ...packageWith(
        'packages/word',
        { 'a.js': 'module.exports = 1;', 'b.js': 'module.exports = 2;' },
        { main: 'a.js' },
      ),
    };
    const twins = twinsOf(starting('node make.js'), files);
    await twins.step('first', (p) => p.link('node_modules/word', '../packages/word'));
    await twins.step('edit', (p) => p.edit('packages/word/package.json', 'a.js', 'b.js'));
  });

  it("may be the imports or the type in the project's package.json, but not its version", async () => {
    const manifest = (given) => (p) =>
      p.write('package.json', JSON.stringify({ type: 'module', imports: { '#word': './a.js' }, ...given }));
    const files = {
      'Gruntfile.cjs': gruntfileWith(starting('node make.js'), []),
      'make.js': "import fs from 'node:fs'; import word from '#word'; fs.writeFileSync('out', word);",
      'a.js': 'export default "a";',
      'b.js': 'export default "b";',
    };
    const twins = new Twins(project, files, 'x', { command: true, follow: true, gruntfile: 'Gruntfile.cjs' });
    await twins.step('first', manifest());
    await twins.step('imports', manifest({ imports: { '#word': './b.js' } }));
    await twins.step('type', manifest({ type: 'commonjs' }), { fails: true });
    assert.match(await twins.step('version', manifest({ version: '2.0.0' })), /0 of 1/);
  });

  it('may be a new workspace', async () => {
    const workspace = (name) =>
      packageWith(`packages/${name}`, { 'make.js': writing(1) }, { name, scripts: { build: 'node make.js' } });
    const files = { 'package.json': '{ "workspaces": ["packages/*"] }', ...workspace('a') };
    const twins = twinsOf(starting('npm run build --workspaces'), files);
    await twins.step('first');
    await twins.step('add one', (p) => p.write(workspace('b')));
  });

  it('may be an ES package that another imports', async () => {
    const inner = (n) =>
      packageWith(
        'node_modules/inner',
        { 'index.js': `export default ${n};` },
        { type: 'module', version: `${n}.0.0` },
      );
    const outer = { type: 'module', dependencies: { inner: '*' } };
    const body = `grunt.registerTask('x', function () {
      const done = this.async();
      import('outer').then(({ word }) => done(grunt.file.write('out', grunt.file.read('source') + word)), done);
    });`;
    const twins = twinsOf(body, {
      ...inner(1),
      ...packageWith('node_modules/outer', { 'index.js': 'export { default as word } from "inner";' }, outer),
    });
    await twins.step('first');
    await twins.step('second');
    await twins.step('upgrade', (p) => p.write(inner(2)));
  });

  it('counts in a library whatever it looks like', async () => {
    const body = `const library = require('library'); library.set(grunt.file.read('release'));
      grunt.registerTask('x', () => grunt.file.write('out', grunt.file.read('source') + library.get()));`;
    const library = { 'index.js': 'let kept; module.exports = { set: (value) => (kept = value), get: () => kept };' };
    const twins = twinsOf(body, { release: 'r-9876543210', ...packageWith('node_modules/library', library) });
    await twins.step('first');
    await twins.step('edit', (p) => p.write('release', 'r-9876543211'));
  });

  it('that is a secret stays out of the cache', async () => {
    const body =
      "grunt.registerTask('x', () => grunt.file.write('out', grunt.file.read('source') + process.env.DB_PASS));";
    const p = project(filesOf(body));
    await p.builds('x', { env: { DB_PASS: 'correct-horse-battery' } });
    const stored = Object.values(p.snapshot('node_modules/.cache'));
    assert.notDeepEqual(stored, []);
    assert.deepEqual(
      stored.filter((text) => text.includes('correct-horse-battery')),
      [],
    );
  });

  it('of one target is none of its sibling', async () => {
    const body = `grunt.config('x', { a: {}, b: {} });
      grunt.registerMultiTask('x', function () { grunt.file.copy(this.target, 'out/' + this.target); });`;
    const twins = twinsOf(body, { a: '1', b: '2' });
    await twins.step('first');
    assert.match(await twins.step('edit', (p) => p.write('a', '3')), /x:a: 1 of 1 .*\nx:b: 0 of 1/);
  });

  it("is not Yarn 1's new script for node", async () => {
    const p = project(
      filesOf(starting('node make.js'), { 'make.js': writing("require('fs').readFileSync('source')") }),
    );
    const underYarn = (id) => {
      const script = `../yarn--${id}/node`;
      p.write(script, `#!/bin/sh\n\nexec "${process.execPath}" "$@"\n`);
      fs.chmodSync(p.path(script), 0o755);
      return p.builds('x', { env: { PATH: `${p.path(`${script}/..`)}:${process.env.PATH}` } });
    };
    await underYarn('1-0.1');
    assert.match(await underYarn('2-0.2'), /x: 0 of 1/);
  });

  it('may be a folder that the Gruntfile makes sure of', async () => {
    const twins = twinsOf("grunt.file.mkdir('logs'); grunt.registerTask('x', () => grunt.file.copy('source', 'out'));");
    await twins.step('first');
    await twins.step('delete it', (p) => p.remove('logs'));
  });

  describe('from git', () => {
    const env = { ...process.env, GIT_AUTHOR_DATE: '@1 +0000', GIT_COMMITTER_DATE: '@1 +0000' };
    const git = (p, ...args) =>
      execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: p.root, env });
    const commit = (p) => git(p, 'commit', '-q', '--allow-empty', '-m', 'next');
    const begin = (p) => (git(p, 'init', '-q'), commit(p));
    const ignore = /^\.git\b/;

    for (const [where, body] of Object.entries({
      'a task':
        "grunt.registerTask('x', () => grunt.file.write('out', grunt.file.read('source') + run('git rev-parse HEAD')));",
      'the Gruntfile': `grunt.config('concat.x', { options: { banner: run('git log -1 --format=%H') }, src: 'source', dest: 'out' });
        grunt.registerTask('x', ['concat']);`,
    }))
      it(`is asked again, without Grunt, for ${where}`, async () => {
        const twins = twinsOf(body, {}, { ignore }, ['concat']);
        await twins.step('first', begin);
        await twins.step('second');
        await twins.step('third');
        assert.ok(twins.tookShortcut, twins.commandOut);
        await twins.step('commit', commit);
      });

    it('about the work tree is asked after the outputs are made', async () => {
      const body = `grunt.config('concat.x', { src: 'source', dest: 'out' });
        grunt.registerTask('gate', () => run('git status --porcelain out') === '');
        grunt.registerTask('x', ['concat', 'gate']);`;
      const commitOutput = (text) => (p) => (p.write('out', text), git(p, 'add', 'out'), commit(p));
      const twins = twinsOf(body, {}, { ignore }, ['concat']);
      await twins.step('first', (p) => (begin(p), commitOutput('a')(p)));
      await twins.step('second');
      await twins.step('commit a wrong output', commitOutput('by hand'), { fails: true });
      await twins.step('commit the right one', commitOutput('a'));
    });

    it('about the work tree is asked after the outputs of its own step, too', async () => {
      const body = `grunt.registerTask('x', () => {
        grunt.file.copy('source', 'out');
        return run('git --no-pager status --porcelain out') === '';
      });`;
      const commitOutput = (text) => (p) => (p.write('out', text), git(p, 'add', 'out'), commit(p));
      const twins = twinsOf(body, {}, { ignore });
      await twins.step('first', (p) => (begin(p), commitOutput('a')(p)));
      assert.match(await twins.step('second'), /0 of 1/);
      await twins.step('commit a wrong output', commitOutput('by hand'), { fails: true });
    });

    it('is not a command that may write', async () => {
      const twins = twinsOf(starting('git log --output=log'), {}, { ignore, startsGrunt: /git/ });
      await twins.step('first', begin);
      assert.match(await twins.step('delete', (p) => p.remove('log')), /1 of 1/);
    });

    it('is not asked with arguments that only a stored entry gives', () => {
      const p = project();
      begin(p);
      const { gitAnswer } = require('../../dist/trace/children/git');
      const { Root } = require('../../dist/files/root');
      const root = new Root(p.root);
      const ask = (...args) => gitAnswer(JSON.stringify([root.nameOf(p.root), ...args]), root);
      assert.notEqual(ask('log', '-1'), ask('log', `--output=${p.path('log')}`));
      assert.equal(fs.existsSync(p.path('log')), false);
      assert.notEqual(ask('config', '--get', 'user.name'), 'not asked');
      for (const args of [
        ['config', 'user.name', 'new'],
        ['config', 'edit'],
        ['branch', 'new'],
        ['symbolic-ref', 'HEAD', 'x'],
      ])
        assert.equal(ask(...args), 'not asked');
    });
  });
});
