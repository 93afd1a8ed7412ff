// What a library holds comes from its own reads, from the Gruntfile, or from an earlier task. A target inherits all three.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');
const { NOTHING_RAN } = require('../rig/site');
const { Twins } = require('../rig/twins');

const library = (name, text, more) => packageWith(`node_modules/${name}`, { 'index.js': text, ...more });
/** A plugin whose task adds `word` to each source. `top` is the code at the top of its file. */
const plugin = (name, top, word) =>
  packageWith(`node_modules/grunt-${name}`, {
    'tasks/task.js': `${top}; module.exports = (grunt) => grunt.registerMultiTask('${name}', function () {
      for (const { src, dest } of this.files) grunt.file.write(dest, grunt.file.read(src[0]) + ${word}); });`,
  });
const ONE = "{ x: { src: 'src/a', dest: 'out/a' } }";
/** Keeps what it is given in its second module. */
const STORE = library('store', "module.exports = require('./inner');", {
  'inner.js':
    'const all = new Map(); exports.set = (key, value) => all.set(key, value); exports.get = (key) => all.get(key);',
});

describe('a target', () => {
  const project = projects({ packages: PACKAGES });
  const twinsOf = (body, files, plugins = [], options = {}) =>
    new Twins(project, { 'Gruntfile.js': gruntfileWith(body, plugins), 'src/a': 'a', ...files }, 'build', {
      command: true,
      ...options,
    });
  const BUILD = (...steps) => `grunt.registerTask('build', ${JSON.stringify(steps)});`;
  const own = (name, value) =>
    `grunt.registerTask('${name}', () => grunt.file.write('out/${name}', grunt.file.read('src/a') + ${value}));`;

  it('inherits what the Gruntfile read, where that has required one of its packages', async () => {
    const body = `const store = require('store'); store.set('digits', grunt.file.readJSON('site.json').digits);
      ${own('plain', "''")} grunt.config('word', ${ONE}); ${BUILD('word', 'plain')}`;
    const files = {
      ...STORE,
      ...plugin('word', "const store = require('store')", "store.get('digits')"),
      'site.json': '{ "digits": 1 }',
    };
    const twins = twinsOf(body, files, ['grunt-word']);
    await twins.step('first');
    assert.match(await twins.step('unchanged'), /word:x: 0 of 1/);
    const lines = await twins.step('edit', (p) => p.write('site.json', '{ "digits": 2 }'));
    assert.match(lines, /word:x: 1 of 1 \(site\.json changed, which a library may have kept.*\nplain: 0 of 1/);
  });

  it('inherits all the same where it has complete, and from a task that has cache: true and no output', async () => {
    const body = `const store = require('store');
      store.set('load', grunt.file.read('load'));
      grunt.registerTask('give', () => void store.set('task', grunt.file.read('task')));
      grunt.initConfig({ word: ${ONE}, affected: { word: { complete: true }, give: { cache: true } } }); ${BUILD('give', 'word')}`;
    const word = plugin('word', "const store = require('store')", "store.get('load') + store.get('task')");
    const twins = twinsOf(body, { ...STORE, ...word, load: '1', task: '1' }, ['grunt-word']);
    await twins.step('first');
    assert.match(await twins.step('unchanged'), NOTHING_RAN);
    for (const file of ['load', 'task', 'src/a']) await twins.step(`edit ${file}`, (p) => p.write(file, '2'));
  });

  it('is called in a tick of its own, as under Grunt', async () => {
    const body = `grunt.registerTask('order', function () {
      const [done, order] = [this.async(), []];
      Promise.resolve().then(() => order.push('promise'));
      process.nextTick(() => order.push('tick'));
      setImmediate(() => done(grunt.file.write('out/order', order + grunt.file.read('src/a'))));
    }); ${BUILD('order')}`;
    await twinsOf(body, {}, [], { functions: ['affected', 'narrowed'] }).step('first');
  });

  const HASH =
    "const hash = require('crypto').createHash('md5').update(require('fs').readFileSync('salt')).digest('hex')";
  for (const [how, load] of Object.entries({
    'by the Gruntfile': "grunt.loadNpmTasks('grunt-word');",
    'after a program that the Gruntfile starts': "run('echo >> loads'); grunt.loadNpmTasks('grunt-word');",
    'on demand': "require('jit-grunt')(grunt);",
  })) {
    it(`inherits what its plugin read as it was loaded ${how}`, async () => {
      const files = { ...plugin('word', HASH, 'hash'), salt: '1' };
      const twins = twinsOf(`${load} grunt.config('word', ${ONE}); ${BUILD('word')}`, files, [], {
        startsGrunt: /the Gruntfile starts a child process/,
      });
      await twins.step('first');
      assert.match(await twins.step('unchanged'), /0 of 1/);
      assert.match(await twins.step('edit', (p) => p.write('salt', '2')), /1 of 1 \(salt changed/);
    });
  }

  it("does not repeat the Gruntfile's writes to observe its load", async () => {
    const body = `fs.appendFileSync('loads', 'x'); grunt.config('word', ${ONE}); ${BUILD('word')}`;
    const twins = twinsOf(body, plugin('word', '', "''"), ['grunt-word'], {
      startsGrunt: /the Gruntfile writes loads/,
    });
    await twins.step('first');
    assert.equal(twins.affected.read('loads'), 'x');
  });

  it('inherits the time of the load, without that load being observed anew for each build', async () => {
    const body = `const store = require('store'); store.set('time', new Date().toISOString());
      grunt.config('affected', { stamp: { cache: true } });
      ${own('stamp', "store.get('time')")} grunt.loadNpmTasks('grunt-simplebuild');`;
    const p = project({ 'Gruntfile.js': gruntfileWith(body, []), 'src/a': 'a', ...STORE });
    const loads = p.path('node_modules/.cache/grunt-simplebuild/loads');
    const build = async () => {
      await p.passes('affected:stamp');
      const [trace] = fs.readdirSync(loads);
      return { output: p.read('out/stamp'), storedAt: fs.statSync(`${loads}/${trace}`).mtimeMs };
    };
    const first = await build();
    const second = await build();
    assert.notEqual(second.output, first.output);
    assert.equal(second.storedAt, first.storedAt);
  });

  it('runs where the Gruntfile may have given its library what a program said', async () => {
    const body = `const store = require('store'); store.set('a', run('cat word')); ${own('page', "store.get('a')")} ${BUILD('page')}`;
    const twins = twinsOf(body, { ...STORE, word: '1' }, [], { startsGrunt: /the Gruntfile starts a child process/ });
    await twins.step('first');
    assert.match(
      await twins.step('edit', (p) => p.write('word', '2')),
      /the Gruntfile starts a child process as it loads/,
    );
  });

  it('inherits a variable that its plugin read after another had read it very often', async () => {
    const files = {
      ...plugin('eager', 'for (let count = 0; count < 100; count++) process.env.WORD', "''"),
      ...plugin('word', 'const word = process.env.WORD', 'word'),
    };
    const twins = twinsOf(`grunt.config('word', ${ONE}); ${BUILD('word')}`, files, ['grunt-eager', 'grunt-word']);
    await twins.step('first', undefined, { env: { WORD: '1' } });
    assert.match(await twins.step('unchanged', undefined, { env: { WORD: '1' } }), NOTHING_RAN);
    assert.match(await twins.step('another value', undefined, { env: { WORD: '2' } }), /1 of 1 \(\$WORD changed/);
  });

  it('inherits nothing from a package that it does not use', async () => {
    const files = library('unused', "exports.id = Math.random() + require('fs').readFileSync('other');");
    const twins = twinsOf(`require('unused'); ${own('page', "''")} ${BUILD('page')}`, { ...files, other: '1' });
    await twins.step('first');
    assert.match(await twins.step('edit', (p) => p.write('other', '2')), /page: 0 of 1/);
  });

  for (const [how, name] of Object.entries({
    'in its body': 'store',
    'through a module of the project': './wrapper',
  })) {
    it(`has an earlier task run first, which gives something to a library that it requires ${how}`, async () => {
      const body = `grunt.registerTask('register', () => {
          const text = grunt.file.read('partial');
          require('store').set('partial', text);
          grunt.file.write('out/list', 'partial');
        });
        grunt.registerTask('mark', () => grunt.file.write('out/list', grunt.file.read('out/list') + '!'));
        ${own('page', `require('${name}').get('partial').toString()`)} ${BUILD('register', 'mark', 'page')}`;
      const twins = twinsOf(body, { ...STORE, partial: '1', 'wrapper.js': "module.exports = require('store');" });
      await twins.step('first');
      assert.match(await twins.step('unchanged'), NOTHING_RAN);
      await twins.step('edit the page', (p) => p.write('src/a', 'new'));
      assert.match(twins.out, /register: runs again, as page may need what it leaves in memory/);
      assert.match(
        await twins.step('edit the partial', (p) => p.write('partial', '2')),
        /page: 1 of 1 \(the earlier register/,
      );
    });
  }

  it('is never skipped where a later one needs it, and its own inputs are gone by then', async () => {
    const body = `grunt.initConfig({ copy: { x: { src: 'partial', dest: 'tmp/partial' } }, clean: ['tmp'] });
      grunt.registerTask('register', () => {
        require('store').set('partial', grunt.file.read('tmp/partial'));
        grunt.file.write('out/list', 'partial');
      });
      ${own('page', "require('store').get('partial').toString()")} ${BUILD('copy', 'register', 'clean', 'page')}`;
    const twins = twinsOf(body, { ...STORE, partial: '1' }, ['copy', 'clean']);
    await twins.step('first');
    await twins.step('edit the page', (p) => p.write('src/a', 'new'));
    assert.match(twins.out, /register: runs whole, as page may need what it leaves in memory/);
  });

  it('does not look into a module that it only reads', async () => {
    const body = `require('./task'); grunt.registerTask('lint', () => grunt.file.write('out/size', String(grunt.file.read('task.js').length)));
      grunt.registerTask('count', () => { global.count = grunt.file.read('src/a'); }); ${BUILD('count', 'lint')}`;
    const twins = twinsOf(body, { 'task.js': 'module.exports = () => { /* not global */ };' });
    await twins.step('first');
    assert.match(await twins.step('edit', (p) => p.write('src/a', 'new')), /lint: 0 of 1/);
  });

  for (const [how, top, word] of [
    ['as it runs', '', 'Math.random()'],
    ['as it loads', "const id = require('crypto').randomUUID()", 'id'],
    ['from a batch that another package has begun', "const { randomUUID } = require('crypto')", 'randomUUID()'],
  ]) {
    it(`gives a new id each time, where its plugin draws one ${how}`, async () => {
      const body = `require('other'); grunt.config('word', ${ONE});`;
      const files = {
        ...plugin('word', top, word),
        ...library('other', "require('crypto').randomUUID();"),
        'src/a': '',
      };
      const p = project({ ...files, 'Gruntfile.js': gruntfileWith(body, ['grunt-word', 'grunt-simplebuild']) });
      const ids = new Set();
      for (const build of [() => p.passes('affected:word'), () => p.builds('word')])
        for (let round = 0; round < 2; round++) {
          await build();
          ids.add(p.read('out/a'));
        }
      assert.equal(ids.size, 4);
    });
  }

  it('runs whole where complete does not hold, as for a menu of all pages', async () => {
    const body = `grunt.initConfig({ pages: { x: { expand: true, cwd: 'src', src: '*', dest: 'out' } }, affected: { pages: { complete: true } } });
      grunt.registerMultiTask('pages', function () {
        for (const { src, dest } of this.files) grunt.file.write(dest, grunt.file.read(src[0]) + this.filesSrc);
      }); ${BUILD('pages')}`;
    const twins = twinsOf(body, { 'src/b': 'b', 'src/c': 'c' });
    await twins.step('first');
    await twins.step('edit', (p) => p.write('src/b', 'new'));
    assert.match(twins.out, /runs again, whole, as out\/a comes out differently/);
    assert.match(
      await twins.step('edit again', (p) => p.write('src/c', 'new')),
      /3 of 3 .*out\/a comes out differently/,
    );
  });

  it('makes again an output that another process deleted while it ran', async () => {
    const body = `grunt.registerTask('page', function () {
        grunt.file.write('out/a', grunt.file.read('src/a'));
        console.log('WRITTEN');
        const done = this.async();
        if (grunt.option('stack')) process.once('SIGUSR2', () => done(clearInterval(hold)));
        else done();
        const hold = grunt.option('stack') && setInterval(() => console.log('WAITING'), 10);
      });`;
    const p = project({
      'src/a': 'a',
      'Gruntfile.js': gruntfileWith(`${body} grunt.config('affected.page.cache', true);`, ['grunt-simplebuild']),
    });
    const first = p.startGrunt(['affected:page', '--stack']);
    await first.until('WAITING');
    fs.rmSync(p.path('out/a'));
    await first.stop('SIGUSR2');
    assert.match(await p.passes('affected:page'), /out\/a changed while it was in use/);
    assert.equal(p.read('out/a'), 'a');
  });

  for (const [what, entry] of Object.entries({
    'an empty pattern': "{ src: [''] }",
    'a cwd that is no path': "{ src: 'a', cwd: 1 }",
  })) {
    it(`runs as under Grunt with ${what}, where it never asks for its files`, async () => {
      const body = `grunt.config('odd', { x: ${entry} }); grunt.registerMultiTask('odd', () => grunt.file.copy('src/a', 'out/a')); ${BUILD('odd')}`;
      const twins = twinsOf(body, {}, [], { functions: ['narrowed'], startsGrunt: /cannot be listed/ });
      await twins.step('first');
      await twins.step('edit', (p) => p.write('src/a', 'new'));
    });
  }
});
