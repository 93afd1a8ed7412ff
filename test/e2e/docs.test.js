const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { examplesOf } = require('../rig/examples');
const { GRUNT, ROOT, bin, projects } = require('../rig/project');

const ES_EXPORT = "export { build as 'module.exports' };";

describe('the docs', () => {
  const project = projects({
    packages: [
      'jshint',
      'mocha',
      'gulp',
      'jake',
      'grunt-contrib-jshint',
      'grunt-contrib-less',
      'grunt-contrib-clean',
      'ts-node',
      'typescript',
      '@types/node',
      '@types/grunt',
    ],
  });
  function example(files) {
    const p = project();
    fs.cpSync(path.join(ROOT, 'docs/example'), p.root, { recursive: true });
    p.write(files ?? {});
    return p;
  }

  for (const [host, args] of Object.entries({
    Grunt: [GRUNT],
    Jake: [bin('jake')],
    Gulp: [bin('gulp')],
    promises: ['build.js'],
  })) {
    it(`have an example that passes and fails under ${host}`, async () => {
      const p = example();
      const run = async (passes, pattern) => {
        const { code, out } = await p.node(args);
        assert.equal(code === 0, passes, out);
        assert.match(out, pattern);
        return out;
      };
      await run(true, host === 'promises' ? /JSHint\n======\n\nMocha\n=====\n[^]*1 passing[^]*OK/ : /1 passing/);
      p.edit('lib/greet.js', 'Hello', 'Bye');
      await run(false, /1 test failed/);
      p.edit('lib/greet.js', '(name)', '()');
      assert.doesNotMatch(
        await run(false, /lib\/greet\.js:1:\d+: 'name' is not defined[^]*JSHint found 1 problem/),
        /passing/,
      );
    });
  }

  it('are right that Jake reports a function that never calls back', async () => {
    const { code, out } = await project({
      'Jakefile.js': 'require("grunt-simplebuild/jakeify").map({ idle() {} }).idle.task("default", {});',
    }).node([bin('jake')]);
    assert.notEqual(code, 0);
    assert.match(out, /Task "default" ended without calling succeed or fail/);
  });

  it('have a watch that works', async () => {
    const p = project({
      ...examplesOf('docs/watch.md'),
      'lib/a.js': '',
      'styles/a.less': '@import "_b";',
      'styles/_b.less': '',
    });
    const watch = await p.watch();
    p.write({ 'lib/a.js': 'var a;', 'styles/_b.less': 'a { top: 0; }' });
    await watch.eventually(
      () => /scripts passed/.test(watch.out) && /styles passed/.test(watch.out),
      'both targets pass',
    );
    assert.match(p.read('public/a.css'), /top: 0/);
    assert.doesNotMatch(watch.out, /Note:/);
  });

  it("have a build whose lines are the README's", async () => {
    const p = project({
      ...examplesOf('docs/affected.md'),
      'styles/site.less': '@import "_nav";',
      'styles/print.less': 'a { top: 0; }',
      'styles/_nav.less': '',
    });
    const withoutTimes = (text) => text.replace(/\d\.\d+s/g, '');
    const readme = fs.readFileSync(path.join(ROOT, 'README.md'), 'utf8');
    const [, task, lines] = /^\$ npx grunt-simplebuild (\S+)\n([^`]*)/m.exec(readme);
    await p.startCommand(task).ended;
    p.write('styles/_nav.less', 'nav { top: 0; }');
    const { out } = await p.startCommand(task).ended;
    for (const line of withoutTimes(lines).split('\n')) assert.ok(withoutTimes(out).includes(line), `${line}\n${out}`);
  });

  it('have Gruntfiles in JavaScript and TypeScript that work', async () => {
    const { 'Gruntfile.js': script, ...typed } = examplesOf('docs/bridge.md');
    assert.match(await example({ 'Gruntfile.js': script }).passes(), /"lint:server"[^]*JSHint done[^]*"lint:tests"/);
    const p = example(typed);
    p.edit('Gruntfile.ts', ES_EXPORT, 'export = build;');
    p.remove('Gruntfile.js');
    const watch = await p.watch(['default', 'watch']);
    p.write('lib/greet.js', 'var a = ;');
    assert.match(await watch.round(), /lib\/greet\.js:1/);
  });

  it('have modules and mappers that work', async () => {
    const p = project({
      ...examplesOf('docs/writing-modules.md'),
      'tsconfig.json': examplesOf('docs/bridge.md')['tsconfig.json'],
      'done.txt': 'done',
      'Gruntfile.ts': `export = (grunt: any) => {
        const loader = require('grunt-simplebuild/gruntify')(grunt);
        loader.map('./map-timed.js').loadNpmTasks('./todos.js');
        loader.map('./map-lenient.ts').loadNpmTasks('./sizes.ts');
        grunt.initConfig({ Todos: { files: '*.txt' }, checkSize: { file: 'done.txt', limit: 1 } });
      };`,
    });
    assert.match(await p.passes(['Todos', 'checkSize']), /Todos took \d+ ms[^]*Ignored: The file is too large/);
    p.write('open.txt', 'TODO');
    assert.match(await p.fails('Todos'), /open\.txt is unfinished/);
  });

  it('have types that take the examples and reject wrong config', async () => {
    const wrong = [
      'const a: WatchConfig = { t: { files: "a", options: { event: "change" } } };',
      'const b: WatchConfig = { t: { files: 7 } };',
      'const c: WatchConfig = { t: { tasks: "x" } };',
      'const d: WatchConfig = { options: { spawn: "no" } };',
      'const e: WatchConfig = { t: { files: "a", tasks: (files) => ({ task: "x" }) } };',
      'const f: WatchConfig = { t: { files: "a", tasks: (files, context) => context.removed } };',
      'const g: WatchConfig = { t: { files: "a", options: { atbegin: true } } };',
      'const h: MochaOptions = { file: "a" };',
      'const i: number = normalizeOptions({}, {}, { a: { b: [String, undefined] } }).a.b;',
      'const j: AffectedConfig = { less: { env: 7 } };',
    ];
    const p = project({
      ...examplesOf('docs/writing-modules.md'),
      ...examplesOf('docs/bridge.md'),
      'checks.ts': `
        import { normalizeOptions, type AffectedConfig, type MochaOptions, type WatchConfig } from 'grunt-simplebuild';
        import gruntify from 'grunt-simplebuild/gruntify';
        import * as jshint from 'grunt-simplebuild/jshint';
        import { map } from 'grunt-simplebuild/promisify';
        const bare: WatchConfig = { files: ['a', ['b']], tasks: async (files, { signal, grunt }) => { grunt.task.run(files[0] + signal.aborted); } };
        const named: WatchConfig = { options: { poll: 50 }, t: { files: 'a', tasks: (files) => [{ task: 'x', files }, 'y'] }, u: { files: 'b', tasks: (_, { grunt }) => grunt.task.run('x') } };
        const forms: WatchConfig = { a: { tasks: 'affected:build' }, b: { files: () => [{ expand: true, src: '*' }, { out: ['a'] }], options: { livereload: { origins: ['http://a'] } } } };
        const cached: AffectedConfig = { options: { cacheLimit: 5 }, 'shell:a': { cache: true, outputs: 'out/*' } };
        const use = (grunt: IGrunt) => [gruntify(grunt), map(jshint).validate({ files: 'a' }).fail((message) => message.length)];
        ${wrong.map((line) => `// @ts-expect-error\n${line}`).join('\n')}`,
    });
    const { code, out } = await p.node([bin('tsc'), '--noEmit', '--types', 'node,grunt']);
    assert.equal(code, 0, out);
  });

  it("have types that need none of Node's", async () => {
    const entries = [
      '',
      '/gruntify',
      '/promisify',
      '/jakeify',
      '/node-task',
      '/map-header',
      '/map-running',
      '/jshint',
      '/mocha',
      '/eslint',
    ];
    const p = project({ 'all.ts': entries.map((entry) => `import 'grunt-simplebuild${entry}';`).join('\n') });
    const { code, out } = await p.node([bin('tsc'), '--noEmit', '--strict', '--module', 'node16', 'all.ts']);
    assert.equal(code, 0, out);
  });

  it('link only to what exists', () => {
    const pages = [
      'README.md',
      'CONTRIBUTING.md',
      ...fs
        .readdirSync(path.join(ROOT, 'docs'))
        .filter((name) => name.endsWith('.md'))
        .map((name) => `docs/${name}`),
    ];
    const read = (file) => fs.readFileSync(file, 'utf8');
    const anchors = (file) =>
      read(file)
        .match(/(?<=^#+ ).*/gm)
        .map((title) =>
          title
            .toLowerCase()
            .replace(/[^\w -]/g, '')
            .replaceAll(' ', '-'),
        );
    for (const page of pages.map((name) => path.join(ROOT, name))) {
      for (const [link, name, anchor] of read(page).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)) {
        const file = name ? path.resolve(path.dirname(page), name) : page;
        assert.ok(fs.existsSync(file) && (!anchor || anchors(file).includes(anchor)), `${page}: ${link}`);
      }
    }
  });
});
