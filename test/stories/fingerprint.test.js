// Ways for a value to reach a result. Each is a target of one Gruntfile, and has a file of its own that gives the value.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const library = (name, text, more) => packageWith(`node_modules/${name}`, { 'index.js': text, ...more });
const reading = (name) => `require('fs').readFileSync('values/${name}', 'utf8')`;

describe('a value', () => {
  const project = projects({ packages: PACKAGES });

  /** `ways` has for each target the body of a function of `v`, which gives its options. Resolves to the unchanged build's output. */
  async function story(ways, files = {}) {
    const names = Object.keys(ways);
    const values = (text) => Object.fromEntries(names.map((name) => [`values/${name}`, text]));
    const targets = names.map(
      (name) =>
        `${name}: { src: 'src/${name}', dest: 'out/${name}', options: ((v) => { ${ways[name]} })(${reading(name)}) }`,
    );
    const sources = Object.fromEntries(names.map((name) => [`src/${name}`, '']));
    const body = `const later = {}; grunt.initConfig({ later, concat: { ${targets.join(',\n')} } });`;
    const all = { 'Gruntfile.js': gruntfileWith(body), ...sources, ...values('1'), ...files };
    const twins = new Twins(project, all, 'concat', { command: true });
    await twins.step('first');
    await twins.step('unchanged');
    const [{ out }, before] = [twins, twins.plain.snapshot('out')];
    await twins.step('change', (p) => p.write(values('2')));
    for (const name of names) assert.notEqual(twins.plain.read(`out/${name}`), before[name], name);
    return out;
  }
  const skipped = (out) => out.match(/: 0 of 1 \(nothing changed\)/g)?.length;

  it('counts wherever Grunt expands a template', async () => {
    const out = await story({
      getter: "return { get banner() { return v; }, footer: '<%= 1 %>' };",
      fromGetter: "later.a = v; return { get banner() { return '<%= later.a %>'; } };",
      instance: "later.b = v; return new (class { banner = '<%= later.b %>'; })();",
      inherited: "later.c = v; return Object.create({ banner: '<%= later.c %>' });",
    });
    assert.equal(skipped(out), 4);
  });

  it('counts in a URL, a global, an object on process, and the delimiters of a template', async () => {
    const out = await story(
      {
        url: "const url = new URL('http://localhost/' + v); return { process: () => url.pathname };",
        made: "global.one = v; return { process: new Function('return one') };",
        global: 'global.two = v; return { process: { data: {} } };',
        process: 'process.build = { v }; return { process: () => process.build.v };',
        delimiters: "grunt.template.addDelimiters('d', v + '{', '}'); return { process: { delimiters: 'd' } };",
      },
      { 'src/global': '<%= two %>', 'src/delimiters': '1{= 1 + 1 }' },
    );
    assert.equal(skipped(out), 5);
  });

  it('counts inside a library', async () => {
    const out = await story(
      {
        number: "const lib = require('number'); lib.set(Number(v)); return { process: () => lib.get() };",
        map: "const lib = require('map'); lib.set({ v }); return { process: () => lib.get() };",
        helper: "const lib = require('helper'); lib.use(() => v); return { process: () => lib.run() };",
        required: "require('required').set(v); return { process: () => require('required').get() };",
        loaded: "const lib = require('loaded'); return { process: () => lib() };",
      },
      {
        ...library('number', 'let n; exports.set = (given) => (n = given); exports.get = () => String(n);'),
        ...library('map', 'const m = new Map(); exports.set = (o) => m.set(0, o); exports.get = () => m.get(0).v;'),
        ...library('helper', 'const all = []; exports.use = (fn) => all.push(fn); exports.run = () => all[0]();'),
        ...library('required', 'let word; exports.set = (given) => (word = given); exports.get = () => word;'),
        ...library('loaded', "const inner = require('./inner'); module.exports = () => inner.get();", {
          'inner.js': `const word = ${reading('loaded')}; exports.get = () => word;`,
        }),
      },
    );
    assert.equal(skipped(out), 5);
  });

  it('that V8 hides makes its target run, and no word "this" in a text does', async () => {
    const out = await story({
      arrow: 'return { process: new (class { word = v; run = () => this.word; })().run };',
      format:
        "const { format } = new Intl.NumberFormat('en', { minimumFractionDigits: v }); return { process: () => format(1) };",
      iterator: 'const words = [v].values(); return { process: () => words.next().value };',
      text: "return { process: () => 'this ' + (function () { return this; }).call(v) };",
    });
    assert.match(out, /concat:arrow: runs whole, as .*the "this" of an arrow function/);
    assert.equal(skipped(out), 1, out);
  });

  it('counts where a plugin has it from its libraries', async () => {
    const task = `const lib = require('lib'); module.exports = (grunt) => grunt.registerMultiTask('word', function () {
      for (const { src, dest } of this.files) grunt.file.write(dest, grunt.file.read(src[0]) + lib()); });`;
    const lib = `const data = require('fs').readFileSync(__dirname + '/data'); const word = process.env.WORD;
      let extra = () => ''; try { extra = require('extra'); } catch {}
      module.exports = () => data + word + extra();`;
    const body = `const less = require(require.resolve('less', { paths: [fs.realpathSync('node_modules/grunt-contrib-less')] }));
      const v = grunt.file.read('v');
      less.functions.functionRegistry.add('version', () => new less.tree.Anonymous(v));
      grunt.initConfig({ word: { x: { src: 'a', dest: 'out/a' } }, less: { x: { src: 'a', dest: 'out/b' } } });`;
    const files = {
      'Gruntfile.js': gruntfileWith(body, ['grunt-word', 'less']),
      ...packageWith('node_modules/grunt-word', { 'tasks/word.js': task }),
      ...library('lib', lib, { data: '1' }),
      a: 'a { top: version(); }',
      v: '1',
    };
    const twins = new Twins(project, files, ['word', 'less']);
    await twins.step('first');
    assert.match(await twins.step('patch', (p) => p.write('node_modules/lib/data', '2')), /less:x: 0 of 1/);
    await twins.step('install', (p) => p.write(library('extra', "module.exports = () => '!';")));
    assert.match(await twins.step('data', (p) => p.write('v', '2')), /word:x: 0 of 1/);
    await twins.step('variable', undefined, { env: { WORD: 'new' } });
  });

  it('that the Gruntfile has from a link, a permission or a search for a module makes the command start Grunt', async () => {
    const tried = (code) => `(() => { try { ${code}; return 1; } catch { return 0; } })()`;
    const relink = (name) => (p) => (p.remove(name), p.link(name, 'two'));
    const asks = [
      ["fs.readlinkSync('a')", relink('a')],
      ["path.basename(fs.realpathSync.native('b'))", relink('b')],
      ["grunt.file.isLink('c')", relink('c')],
      [tried("fs.accessSync('src', fs.constants.X_OK)"), (p) => fs.chmodSync(p.path('src'), 0o755)],
      [tried("require.resolve('./local')"), (p) => p.write('local.js', '')],
      [tried("require.resolve('extra')"), (p) => p.write(library('extra', ''))],
      ["Object.hasOwn(process.env, 'WORD')", () => {}, { env: { WORD: '' } }],
    ];
    const banner = `[${asks.map(([code]) => code)}].join()`;
    const body = `grunt.config('concat', { x: { src: 'src', dest: 'out', options: { banner: ${banner} } } });`;
    const p = project({ 'Gruntfile.js': gruntfileWith(body), src: '', 'one/f': '', 'two/f': '', 'c/f': '' });
    for (const name of ['a', 'b']) p.link(name, 'one');
    await p.builds('concat');
    assert.doesNotMatch(await p.builds('concat'), /LOADED/);
    for (const [code, change, options] of asks) {
      const before = p.read('out');
      change(p);
      await p.builds('concat', options);
      assert.notEqual(p.read('out'), before, code);
    }
  });
});
