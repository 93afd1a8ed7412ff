// `affected:` runs a task's body no more often than the plain command, and skips only on what it has seen.
const assert = require('node:assert/strict');
const { withPlugin } = require('../rig/plugin');
const { projects } = require('../rig/project');
const { PACKAGES, plans, siteFiles } = require('../rig/site');
const { Twins } = require('../rig/twins');

describe('affected: beside the plain command', () => {
  const project = projects();
  const SOURCES = { 'src/a.txt': 'a', 'src/b.txt': 'b', extra: 'one' };
  const config = () => ({ made: { t: { expand: true, cwd: 'src', src: '*.txt', dest: 'out' } } });
  /** `body` is the text of an async function of `(text, dest)`, which gives each output. */
  const twinsWith = (body, given = config, files = {}) =>
    new Twins(
      project,
      withPlugin(
        `(grunt) => grunt.registerMultiTask('made', function () {
          const done = this.async();
          const options = this.options();
          (async () => {
            for (const { src, dest } of this.files) grunt.file.write(dest, await (async (text) => { ${body} })(grunt.file.read(src[0])));
          })().then(done, done);
        })`,
        given,
        { ...SOURCES, ...files },
      ),
      'made',
    );

  for (const [how, body] of Object.entries({
    appends: 'fs.appendFileSync("list", dest); return text + grunt.file.read("extra");',
    'adds to a file if it is there':
      'grunt.file.write("list", (fs.existsSync("list") ? fs.readFileSync("list") : "") + dest); return text;',
    'writes a file only if it is not there':
      'try { fs.writeFileSync("once", text, { flag: "wx" }); } catch {} return text;',
  })) {
    it(`agrees for a task that ${how}`, async () => {
      const twins = twinsWith(body);
      twins.startsGrunt = body.includes('"list"') ? /list changed/ : undefined;
      await twins.step('first');
      await twins.step('again');
      await twins.step('edit', (p) => p.write({ 'src/a.txt': 'new', once: 'mine' }));
      await twins.step('undo', (p) => p.write('src/a.txt', 'a'));
    });
  }

  it('agrees for a task that first empties its folder', async () => {
    const twins = twinsWith('if (text === "a" && fs.existsSync("out")) grunt.file.delete("out"); return text;');
    await twins.step('first');
    assert.match(await twins.step('again'), /0 of 2/);
    await twins.step('a stray file', (p) => p.write('out/stray', ''));
  });

  it('leaves alone a file that the task writes only where it is missing, even on the word of complete', async () => {
    const given = () => ({
      made: { t: { src: 'src/a.txt', dest: 'out/a.txt' } },
      affected: { made: { complete: true } },
    });
    const twins = twinsWith(
      'if (!fs.existsSync(dest + ".rc")) grunt.file.write(dest + ".rc", text); return text;',
      given,
    );
    await twins.step('first');
    assert.match(await twins.step('again'), /nothing changed/);
    assert.match(await twins.step('clean', (p) => p.remove('out')), /1 restored/);
    await twins.step('edit', (p) => p.write('out/a.txt.rc', 'mine'));
  });

  for (const [way, read] of Object.entries({
    'a callback': 'await require("util").promisify(fs.readFile)("extra", "utf8")',
    'a promise': 'await fs.promises.readFile("extra", "utf8")',
    'a stream': '(await fs.createReadStream("extra").toArray()).join("")',
    'fs.openAsBlob': 'await (await fs.openAsBlob("extra")).text()',
  })) {
    it(`sees a read through ${way}`, async () => {
      const twins = twinsWith(`return text + ${read};`);
      await twins.step('first');
      assert.match(await twins.step('again'), /0 of 2/);
      assert.match(await twins.step('edit', (p) => p.write('extra', 'two')), /extra changed/);
    });
  }

  it('sees a read through process.loadEnvFile', async () => {
    const body = 'process.loadEnvFile("extra"); const word = process.env.WORD; delete process.env.WORD; return word;';
    const twins = twinsWith(body, config, { extra: 'WORD=one' });
    await twins.step('first');
    assert.match(await twins.step('edit', (p) => p.write('extra', 'WORD=two')), /extra changed/);
  });

  it('sees the variables that a plugin reads, and no others', async () => {
    const twins = twinsWith('return text + process.env[["STA", "GE"].join("")];');
    await twins.step('first');
    assert.match(await twins.step('another', undefined, { env: { OTHER: '1' } }), /0 of 2/);
    assert.match(await twins.step('set', undefined, { env: { STAGE: 'live' } }), /\$STAGE changed/);
  });

  it('follows an ES module behind the Gruntfile to one that it re-exports', async () => {
    const given = (grunt) => ({
      made: { options: { wrap: require('./a.mjs').wrap }, t: { src: grunt.file.expand('src/a.txt'), dest: 'out' } },
    });
    const twins = twinsWith('return options.wrap(text);', given, {
      'a.mjs': 'export * from "./b.mjs";',
      'b.mjs': 'const mark = "?"; export const wrap = (text) => text + mark;',
    });
    await twins.step('first');
    assert.match(await twins.step('edit', (p) => p.edit('b.mjs', '?', '!')), /b\.mjs changed/);
  });

  it('expands a template that rename returns', async () => {
    const given = () => ({
      v: 7,
      made: {
        t: { expand: true, cwd: 'src', src: '*.txt', dest: 'out/', rename: (dest, src) => `${dest}${src}-<%= v %>` },
      },
    });
    const twins = twinsWith('return text;', given);
    await twins.step('first');
    assert.ok(twins.affected.exists('out/a.txt-7'));
  });

  it('always runs a task whose option counts its calls', async () => {
    const given = () => {
      let count = 0;
      return { made: { options: { next: () => count++ }, t: { expand: true, src: 'src/*', dest: 'out' } } };
    };
    const twins = twinsWith('return text + options.next();', given);
    await twins.step('first');
    assert.match(
      await twins.step('again'),
      /2 of 2 \(runs whole: it has a function in its config that changes "count"/,
    );
  });

  it('always runs a task that collects data for a later one', async () => {
    const files = {
      ...SOURCES,
      'Gruntfile.js': (grunt) => {
        const texts = [];
        grunt.initConfig({ collect: { t: 'src/*' } });
        grunt.registerMultiTask('collect', function () {
          for (const file of this.filesSrc) texts.push(grunt.file.read(file));
        });
        grunt.registerTask('list', () => grunt.file.write('list', texts.join()));
        grunt.registerTask('build', ['collect', 'list']);
      },
    };
    const twins = new Twins(project, files, 'build');
    await twins.step('first');
    assert.match(await twins.step('again'), /runs whole: it changes "texts", which other tasks may use/);
  });

  it('runs whole where the tap is refused, and works where its use is deprecated', async () => {
    const p = project({ ...siteFiles([]), 'js/a.js': 'var a = 1 == 1;', '.jshintrc': '{}' }, { packages: PACKAGES });
    const permission = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const env = { NODE_OPTIONS: `${permission} --allow-fs-read=* --allow-fs-write=*` };
    assert.match(await p.passes('affected:JSHint', { env }), /will run whole each time: it may use fs\.readFileSync/);
    p.write('.jshintrc', '{ "eqeqeq": true }');
    await p.fails('affected:JSHint', { env });

    p.write('.jshintrc', '{}');
    const nodeFlags = ['--pending-deprecation', '--throw-deprecation'];
    await p.passes('affected:JSHint', { nodeFlags });
    assert.match(await p.passes('affected:JSHint', { nodeFlags }), /0 of 1/);
  });

  describe('with the bundled tools', () => {
    const site = (files, knobs) => project({ ...siteFiles([], knobs), ...files }, { packages: PACKAGES });

    it("reruns a test when a folder's main, or a variable that it reads, changes", async () => {
      const p = site({
        'core/package.json': '{ "main": "one.js" }',
        'core/one.js': '',
        'core/two.js': 'throw new Error("two");',
        'test/a.js': 'require("../core"); it("a", () => {});',
        'test/b.js': 'it("b", () => process.env.MODE);',
      });
      await p.passes('affected:Mocha');
      assert.deepEqual(plans(await p.passes('affected:Mocha', { env: { MODE: 'x' } })), [
        'Mocha: 1 of 2 ($MODE changed)',
      ]);
      p.edit('core/package.json', 'one', 'two');
      await p.fails('affected:Mocha');
    });

    it('runs the other tests too when a new file adds a root hook, or comes back with one', async () => {
      const p = site({ 'test/a.js': 'it("a", () => require("assert").ok(!globalThis.spoiled));' });
      await p.passes('affected:Mocha');
      for (let round = 0; round < 2; round++) {
        p.write('test/hook.js', 'before(() => { globalThis.spoiled = true; });');
        await p.fails('affected:Mocha');
        p.remove('test/hook.js');
        await p.passes('affected:Mocha');
      }
    });

    it('runs all tests each time where they are parallel, and suggests no way around that', async () => {
      const p = site({ '.mocharc.json': '{ "parallel": true, "jobs": 2 }', 'test/a.js': 'it("a", () => {});' });
      const out = await p.passes('affected:Mocha');
      assert.match(out, /will run whole each time: .* as parallel is set/);
      assert.doesNotMatch(out, /complete: true/);
    });

    it("agrees with Mocha's command on one parallel job, and on Node's flags", async () => {
      const p = site({ '.mocharc.json': '{ "parallel": true, "jobs": 1 }', 'test/a.js': 'it("a", () => gc());' });
      assert.match(await p.fails('Mocha'), /1 test failed/);
      p.write('.mocharc.json', '{ "expose-gc": true }');
      await p.passes('Mocha');
    });

    it("takes an edit of what ESLint's config imports, in the watch's own process", async () => {
      const files = {
        'eslint.config.mjs': 'import { rules } from "./rules.mjs"; export default [{ rules }];',
        'rules.mjs': 'export const rules = { semi: 0 };',
        'js/a.js': 'var a',
      };
      const p = site(files, { spawn: false, watched: 'affected:ESLint' });
      const watch = await p.watch();
      for (const [level, verdict] of [
        [0, 'passed'],
        [2, 'failed'],
        [1, 'passed'],
      ]) {
        p.write({ 'rules.mjs': `export const rules = { semi: ${level} };`, next: String(level) });
        p.rename('next', 'go');
        assert.match(await watch.until(/watch:go \w+/), new RegExp(`${verdict}$`));
      }
    });

    for (const [name, parserOptions, env] of [
      ['projectService', '{ projectService: true }', {}],
      ['project, in CI', '{ project: true }', { CI: 'true' }],
    ]) {
      it(`lints the caller when a type changes, with ${name}`, async () => {
        const p = site({
          'eslint.config.js': `const ts = require('typescript-eslint');
            module.exports = [{ files: ['**/*.ts'], plugins: { ts: ts.plugin }, rules: { 'ts/no-floating-promises': 2 },
              languageOptions: { parser: ts.parser, parserOptions: ${parserOptions} } }];`,
          'tsconfig.json': '{ "compilerOptions": { "lib": ["es2020"], "types": [] }, "include": ["js"] }',
          'js/api.ts': 'export function save() {}',
          'js/main.ts': 'import { save } from "./api"; save();',
        });
        p.install('typescript-eslint');
        p.edit('Gruntfile.js', "ESLint: { files: 'js/*.js' }", "ESLint: { files: 'js/*.ts' }");
        await p.passes('affected:ESLint', { env });
        p.edit('js/api.ts', 'function', 'async function');
        assert.match(
          await p.fails('affected:ESLint', { env }),
          /runs whole: its rules use types[^]*main\.ts.*no-floating/,
        );
      });
    }
  });
});
