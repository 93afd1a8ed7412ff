// Only a target whose plugin and hosted code are covered here is called for each unit, or again in a warm process.
const assert = require('node:assert/strict');
const fc = require('fast-check');
const { lineOf, linesIn } = require('../../dist/affected/plugins/lookup');
const { PLUGINS: TABLE } = require('../../dist/affected/plugins/table');
const { projects } = require('../rig/project');
const { gruntfileWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

const EACH = (ext) => `{ expand: true, cwd: 'src', src: '*.${ext}', dest: 'out' }`;
/** Each has a lock file, and runs what it installs beside plain Grunt. */
const SUITES = [
  '..',
  'twin',
  'versions',
  ...Object.keys(require('../real/projects').PROJECTS).map((name) => `real/${name}`),
];

describe('hosted code', () => {
  const project = projects({ from: __dirname });
  const twinsOf = (plugin, task, config, files, { packages = [], before = '', ...options } = {}) =>
    new Twins(
      project,
      {
        'package.json': '{ "name": "twin" }',
        'Gruntfile.js': gruntfileWith(`grunt.loadNpmTasks('${plugin}'); ${before}\ngrunt.initConfig(${config});`, []),
        ...files,
      },
      task,
      { packages: [plugin, ...packages], ...options },
    );
  const isWarm = (twins) => !twins.followOut.includes('LOADED');

  it('is listed only in the release lines that a twin runs', () => {
    const installed = SUITES.flatMap((folder) => Object.entries(require(`../${folder}/package-lock.json`).packages));
    const locked = (name) =>
      installed.flatMap(([at, each]) =>
        at === `node_modules/${name}` || each.name === name ? lineOf(each.version) : [],
      );
    for (const [name, lines] of Object.values(TABLE).flatMap(({ hosts = {} }) => Object.entries(hosts)))
      assert.deepEqual(
        linesIn(lines).filter((line) => !locked(name).includes(line)),
        [],
        name,
      );
  });

  it('that is listed stays warm, and its config stays watched: Autoprefixer and cssnano', async () => {
    const css = (n) => `a { user-select: none; top: ${n}px; }`;
    const twins = twinsOf(
      '@lodder/grunt-postcss',
      'postcss',
      `{ postcss: { options: { processors: [require('autoprefixer')(), require('cssnano')()] }, x: ${EACH('css')} } }`,
      { 'src/a.css': css(1), 'src/b.css': css(2) },
      { packages: ['autoprefixer', 'cssnano', 'postcss'], follow: true },
    );
    await twins.step('first');
    assert.match(await twins.step('edit', (p) => p.write('src/a.css', css(3))), /1 of 2/);
    assert.ok(isWarm(twins), twins.followOut);
    await twins.step('create the config', (p) => p.write('.browserslistrc', 'ie 10'));
    await twins.step('edit again', (p) => p.write('src/a.css', css(4)));
    await twins.step('edit the config', (p) => p.write('.browserslistrc', 'safari 9'));
    assert.match(twins.followed.read('out/b.css'), /-webkit-/);
  });

  it("that is listed stays warm: Babel's presets", async () => {
    const presets = ['env', 'react', 'typescript'].map((name) => `@babel/preset-${name}`);
    const source = (n) => `export const a = (n: number) => <b>{n + ${n}}</b>;`;
    const twins = twinsOf(
      'grunt-babel',
      'babel',
      `{ babel: { options: { presets: ${JSON.stringify(presets)} }, x: ${EACH('tsx')} } }`,
      { 'src/a.tsx': source(1), 'src/b.tsx': source(2) },
      { packages: presets, follow: true },
    );
    await twins.step('first');
    assert.match(await twins.step('edit', (p) => p.write('src/a.tsx', source(3))), /1 of 2/);
    assert.ok(isWarm(twins), twins.followOut);
  });

  it('that is not listed gets a new process for each save: Tailwind', async () => {
    const twins = twinsOf(
      '@lodder/grunt-postcss',
      'postcss',
      `{ postcss: { options: { processors: [require('tailwindcss')({ content: ['page.html'] })] }, x: ${EACH('css')} } }`,
      { 'src/a.css': '@tailwind utilities;', 'page.html': '<p class="flex italic">' },
      { packages: ['tailwindcss', 'postcss'], follow: true, startsGrunt: /postcss:x/ },
    );
    await twins.step('first');
    await twins.step('remove a class', (p) => p.write('page.html', '<p class="flex">'));
    assert.doesNotMatch(twins.followed.read('out/a.css'), /italic/);
  });

  // Each entry imports a seeded choice of the later ones.
  const SEED = Number(process.env.SEED ?? 1);
  const NAMES = ['a', 'b', 'c', 'd'];
  const [GRAPH] = fc.sample(
    fc.tuple(...NAMES.slice(1).map((_, index) => fc.subarray(NAMES.slice(index + 1), { minLength: 1 }))),
    { seed: SEED, numRuns: 1 },
  );
  const KEEPS =
    'const kept = new Map(); const keeps = { name: "keeps", load: (id) => kept.get(id) ?? kept.set(id, fs.readFileSync(id, "utf8")).get(id) };';
  for (const [plugin, task, ext, options, textOf] of [
    [
      '@lodder/grunt-postcss',
      'postcss',
      'css',
      "processors: [require('postcss-import')(), { postcssPlugin: 'own', Once() {} }]",
      (imports, n) => `${imports.map((name) => `@import "${name}.css";`).join('')} a { top: ${n}px }`,
    ],
    [
      'grunt-rollup',
      'rollup',
      'js',
      "format: 'es', plugins: [keeps]",
      (imports, n) => `${imports.map((name) => `import "./${name}.js";`).join('')} console.log(${n});`,
    ],
  ]) {
    it(`that is not proven may have entries import entries: ${task} (seed ${SEED})`, async () => {
      const source = (index, n) => ({ [`src/${NAMES[index]}.${ext}`]: textOf(GRAPH[index] ?? [], n) });
      const files = Object.assign({}, ...NAMES.map((_, index) => source(index, index)));
      const twins = twinsOf(plugin, task, `{ ${task}: { options: { ${options} }, x: ${EACH(ext)} } }`, files, {
        packages: ['postcss', 'postcss-import'],
        before: KEEPS,
        startsGrunt: /rollup:x/,
      });
      await twins.step('first');
      for (const index of [3, 1]) await twins.step(`edit ${NAMES[index]}`, (p) => p.write(source(index, 9)));
    });
  }

  const PUG = `{ pug: { options: { data: { title: require('./title') } }, x: ${EACH('pug')} } }`;
  const MEMO = {
    'title.js': "let kept; module.exports = () => (kept ??= require('fs').readFileSync('title.txt', 'utf8'));",
    'title.txt': 'one',
    'src/a.pug': 'h1= title()',
    'src/b.pug': 'h2= title()',
  };

  it("that is the user's gets a new process too, and what it reads counts for every unit", async () => {
    const twins = twinsOf('grunt-contrib-pug', 'pug', PUG, MEMO, { follow: true, startsGrunt: /pug:x/ });
    await twins.step('first');
    await twins.step('edit what it keeps', (p) => p.write('title.txt', 'two'));
    await twins.step('edit a page', (p) => p.write('src/a.pug', 'h3= title()'));
    await twins.step('edit it again', (p) => p.write('title.txt', 'three'));
  });

  it("leaves no result of the watch's own process to a later build", async () => {
    const body = `grunt.initConfig(${PUG});
      grunt.config('watch', { options: { spawn: false }, x: { files: ['title.txt', 'src/*'], tasks: () => 'affected:pug' } });`;
    const p = project(
      { ...MEMO, 'Gruntfile.js': gruntfileWith(body, ['pug', 'grunt-simplebuild']) },
      { packages: ['grunt-contrib-pug'] },
    );
    const watch = await p.watch();
    for (const files of [{ 'src/a.pug': 'h3= title()' }, { 'title.txt': 'two' }, { 'src/a.pug': 'h4= title()' }]) {
      p.write(files);
      await watch.round();
    }
    await watch.stop();
    await p.passes('affected:pug');
    assert.deepEqual(p.snapshot('out'), { 'a.pug': '<h4>two</h4>', 'b.pug': '<h2>two</h2>' });
  });

  it("does the same where the tool was used before the watch began, in the watch's first run", async () => {
    const body = `grunt.initConfig(${PUG});
      grunt.config('watch', { x: { files: 'src/*', tasks: () => 'affected:pug' } });`;
    const p = project(
      { ...MEMO, 'Gruntfile.js': gruntfileWith(body, ['pug', 'grunt-simplebuild']) },
      { packages: ['grunt-contrib-pug'] },
    );
    const watch = await p.watch(['affected:pug', 'watch']);
    p.write('src/a.pug', 'h3= title()');
    await watch.round();
    await watch.stop();
    assert.match(await p.passes('affected:pug'), /pug:x: [12] of 2/);
  });

  it('that numbers what it is given runs on all files: a Babel plugin that .babelrc names', async () => {
    const files = {
      '.babelrc': '{ "plugins": ["./number.js"] }',
      'number.js':
        'let last = 0; module.exports = () => ({ visitor: { StringLiteral(at) { at.node.value = String(++last); } } });',
      ...{ 'src/a.js': 'a("");', 'src/b.js': 'b("");', 'c.js': 'c("");' },
    };
    const config = `{ babel: { x: ${EACH('js')}, y: { src: 'c.js', dest: 'out/c.js' } } }`;
    const twins = twinsOf('grunt-babel', 'babel', config, files);
    await twins.step('first');
    assert.match(await twins.step('edit', (p) => p.write('src/b.js', 'b("", "");')), /changes "last", at number\.js/);
  });

  it("that numbers what it is given runs on all files: a library's function as a helper", async () => {
    const config = `{ pug: { options: { data: { id: require('lodash').uniqueId } }, x: ${EACH('pug')} } }`;
    const files = { 'src/a.pug': 'i= id()', 'src/b.pug': 'i= id()' };
    const twins = twinsOf('grunt-contrib-pug', 'pug', config, files, { packages: ['lodash'] });
    await twins.step('first');
    await twins.step('edit', (p) => p.write('src/b.pug', 'b= id()'));
  });

  it("leaves the watch's own process where a tool keeps its old settings", async () => {
    const body = `grunt.initConfig({ postcss: { options: { processors: [require('autoprefixer')()] }, x: ${EACH('css')} },
      watch: { x: { files: '.browserslistrc', tasks: () => 'affected:postcss', options: { atBegin: true } } } });`;
    const gruntfile = gruntfileWith(`grunt.loadNpmTasks('@lodder/grunt-postcss'); ${body}`, ['grunt-simplebuild']);
    const p = project(
      { 'Gruntfile.js': gruntfile, '.browserslistrc': 'chrome 120', 'src/a.css': 'a { user-select: none; }' },
      { packages: ['@lodder/grunt-postcss', 'autoprefixer', 'postcss'] },
    );
    const watch = p.startGrunt('watch');
    assert.doesNotMatch(await watch.round(), /Note/);
    p.write('.browserslistrc', 'safari 9');
    assert.match(await watch.round(), /Note: \.browserslistrc has changed/);
    assert.match(p.read('out/a.css'), /-webkit-/);
  });

  const GATE = `const waiting = [];
    let isOpen = false;
    const letNextIn = () => void waiting.shift()?.();
    const gate = { name: 'gate', generateBundle: letNextIn, options: () => new Promise((resolve) => {
      waiting.push(resolve);
      if (!isOpen) setTimeout(letNextIn, 10);
      isOpen = true;
    }) };`;
  const BUNDLES = {
    'src/a.js': 'import "../lib/one.js";',
    'src/b.js': 'import "../lib/two.js";',
    'src/c.js': 'console.log(3);',
    'lib/one.js': 'console.log(1);',
    'lib/two.js': 'console.log(2);',
  };
  const rollupWith = (affected) =>
    twinsOf(
      'grunt-rollup',
      'rollup',
      `{ rollup: { options: { format: 'es', plugins: [gate] }, x: ${EACH('js')} }, affected: ${affected} }`,
      BUNDLES,
      { before: GATE, startsGrunt: /rollup:x/ },
    );

  it('that counts on one call gets one: a Rollup plugin that queues its bundles', async () => {
    const twins = rollupWith('{}');
    await twins.step('first');
    await twins.step('edit an import', (p) => p.write('lib/two.js', 'console.log(4);'));
  });

  it('is called once on the units that must run, under complete', async () => {
    const twins = rollupWith('{ rollup: { complete: true } }');
    await twins.step('first');
    const edit = (number) => (p) => p.write('lib/two.js', `console.log(${number});`);
    assert.match(await twins.step('edit an import', edit(4)), /2 of 3 .*to check/);
    assert.match(await twins.step('edit it again', edit(6)), /1 of 3/);
    assert.match(await twins.step('add a source', (p) => p.write('src/d.js', 'import "../lib/one.js";')), /1 of 4/);
    assert.match(await twins.step('add a module beside the imports', (p) => p.write('lib/new.js', '')), /0 of 4/);
    assert.match(await twins.step('edit a shared import', (p) => p.write('lib/one.js', 'console.log(5);')), /2 of 4/);
  });

  describe('under complete, as a task of the user', () => {
    const PAGES = { 'src/a.txt': 'page', 'src/b.txt': '', 'src/c.txt': 'post', 'lib/page': '1', 'lib/post': '2' };
    const pagesWith = (layoutOf, files = PAGES) =>
      new Twins(
        project,
        {
          ...files,
          'Gruntfile.js': gruntfileWith(
            `grunt.initConfig({ pages: { x: ${EACH('txt')} }, affected: { pages: { complete: true } } });
            grunt.registerMultiTask('pages', function () {
              const kept = {};
              for (const { src, dest } of this.files) {
                const name = grunt.file.read(src[0]) || 'page';
                grunt.file.write(dest, ${layoutOf});
              }
            });`,
            ['grunt-simplebuild'],
          ),
        },
        'pages',
        { command: true },
      );

    it('has each import for all units, where it keeps what it has read', async () => {
      const twins = pagesWith("(kept[name] ??= grunt.file.read('lib/' + name))");
      await twins.step('first');
      assert.match(await twins.step('edit the default layout', (p) => p.write('lib/page', '3')), /3 of 3/);
    });

    it('has it for its own units, where it was seen to read afresh', async () => {
      const twins = pagesWith("grunt.file.read('lib/' + name)");
      await twins.step('first');
      await twins.step('edit a page, which checks the others', (p) => p.write('src/b.txt', 'page'));
      assert.match(await twins.step('edit the other layout', (p) => p.write('lib/post', '3')), /1 of 3/);
      await twins.step('edit the default layout', (p) => p.write('lib/page', '4'));
    });

    it('has it for its own units, where Sass has read it', async () => {
      const files = {
        'src/a.txt': '@use "one";',
        'src/b.txt': '@use "two";',
        'lib/_one.scss': '',
        'lib/_two.scss': '',
      };
      const sass = `require(${JSON.stringify(require.resolve('sass'))})`;
      const twins = pagesWith(`${sass}.compileString(name, { loadPaths: ['lib'] }).css`, files);
      await twins.step('first');
      assert.match(await twins.step('edit an import', (p) => p.write('lib/_two.scss', 'b { top: 0; }')), /1 of 2/);
    });
  });

  it('fails the build where it waits for files that it was not given', async () => {
    const body = `grunt.initConfig({ all: { x: ${EACH('js')} }, affected: { all: { complete: true } } });
      grunt.registerMultiTask('all', function () {
        const done = this.async();
        for (const { src, dest } of this.files) grunt.file.copy(src[0], dest);
        if (this.files.length === 3) done();
      });`;
    const p = project({ ...BUNDLES, 'Gruntfile.js': gruntfileWith(body, ['grunt-simplebuild']) });
    await p.passes('affected:all');
    p.write('src/a.js', '');
    assert.match(await p.fails('affected:all'), /all:x.* done/);
    assert.notEqual((await p.startCommand('all').ended).code, 0);
  });

  it('is not blamed for what webpack does, and its variables count whatever their names', async () => {
    const twins = twinsOf(
      'grunt-webpack',
      'webpack',
      `{ webpack: { x: { mode: 'none', entry: './src/a.js', output: { path: path.resolve('out') },
        plugins: [new Own(), new (require('webpack').EnvironmentPlugin)(['TERMS_URL'])] } } }`,
      { 'src/a.js': 'console.log(process.env.TERMS_URL);' },
      { packages: ['webpack'], before: 'class Own { apply(compiler) { compiler.hooks.done.tap("own", () => {}); } }' },
    );
    const withUrl = (url) => twins.step(url, undefined, { env: { TERMS_URL: url } });
    await withUrl('/one');
    await withUrl('/two');
    await withUrl('/two');
    assert.match(await withUrl('/two'), /0 of 1/);
  });
});
