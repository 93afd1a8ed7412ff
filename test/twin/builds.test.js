// Builds as people write them, and set-ups in which a plugin's files are not independent.
const assert = require('node:assert/strict');
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const { bootstrapBuild } = require('../rig/bootstrap');
const { examplesOf } = require('../rig/examples');
const { onPath } = require('../rig/on-path');
const { projects } = require('../rig/project');
const { NOTHING_RAN } = require('../rig/site');
const { Twins } = require('../rig/twins');

describe('twins of a build', () => {
  const project = projects({ from: __dirname });
  /** `config` is copied as text. */
  const twinsOf = (packages, tasks, config, files, options) =>
    new Twins(
      project,
      {
        'Gruntfile.js': `module.exports = (grunt) => {
          ${JSON.stringify(packages.filter((name) => name.includes('grunt-')))}.forEach((name) => grunt.loadNpmTasks(name));
          grunt.initConfig((${config})(grunt));
          grunt.registerTask('build', ${JSON.stringify(tasks)});
        };`,
        ...files,
      },
      'build',
      { packages, ...options },
    );
  const edit = (name, text) => (p) => p.write(name, text);

  it('agree for a banner that is read from a file', async () => {
    const twins = twinsOf(
      ['grunt-banner'],
      ['usebanner'],
      (grunt) => ({
        usebanner: {
          options: { process: () => grunt.file.read('lib/banner') },
          a: { src: 'src/a.js' },
          b: { src: 'src/b.js' },
        },
      }),
      { 'lib/banner': '/* banner */', 'src/a.js': 'a', 'src/b.js': 'b' },
      { spawn: false, startsGrunt: /src\/a\.js changed/ },
    );
    await twins.step('first');
    assert.equal(twins.affected.read('src/a.js'), '/* banner */\na');
    await twins.step('again');
  });

  it('agree for a copy, then a replacement in place that reads a file', async () => {
    const twins = twinsOf(
      ['grunt-contrib-copy', 'grunt-string-replace'],
      ['copy', 'string-replace'],
      (grunt) => ({
        copy: { t: { expand: true, cwd: 'src', src: '*.js', dest: 'dist' } },
        'string-replace': {
          t: {
            files: [{ expand: true, src: 'dist/*.js' }],
            options: {
              replacements: [{ pattern: /x\.png/, replacement: (name) => `${name}?v=${grunt.file.read('version')}` }],
            },
          },
        },
      }),
      { version: '1', 'src/a.js': '"x.png"', 'src/b.js': '"x.png";' },
      { spawn: true },
    );
    await twins.step('first');
    await twins.step('again');
    await twins.step('new version', edit('version', '2'));
    assert.equal(twins.affected.read('dist/a.js'), '"x.png?v=2"');
  });

  it('agree for PostCSS in place, where one file imports another', async () => {
    const twins = twinsOf(
      ['@lodder/grunt-postcss', 'postcss-import'],
      ['postcss'],
      () => ({
        postcss: { options: { map: true, processors: [require('postcss-import')()] }, t: { src: 'css/*.css' } },
      }),
      { 'css/a.css': '.a { top: 0 }', 'css/b.css': '@import "a.css";' },
    );
    assert.match(await twins.step('first'), /runs whole: it rewrites files in place that import others/);
    await twins.step('again');
    await twins.step('a new import', edit('css/b.css', '@import "a.css"; .b { top: 0 }'));
  });

  it("agree on ESLint's maxWarnings", async () => {
    const twins = twinsOf(
      ['grunt-eslint'],
      ['eslint'],
      () => ({ eslint: { options: { maxWarnings: 1 }, t: 'src/*.js' } }),
      {
        'eslint.config.js': 'module.exports = [{ rules: { semi: 1 } }];',
        'src/a.js': 'a;',
        'src/b.js': 'b;',
      },
    );
    await twins.step('first');
    await twins.step('one warning', edit('src/a.js', 'a'));
    await twins.step('two warnings', edit('src/b.js', 'b'), { fails: true });
  });

  for (const [where, files] of Object.entries({
    'a test file': { 'test/a.js': 'before(() => { require("../state").isReady = true; }); it("a", () => {});' },
    'a helper': {
      'test/a.js': 'require("../hook"); it("a", () => {});',
      'hook.js': 'before(() => { require("./state").isReady = true; });',
    },
  })) {
    it(`agree on a root hook in ${where}`, async () => {
      const twins = twinsOf(['grunt-mocha-test'], ['mochaTest'], () => ({ mochaTest: { t: { src: 'test/*.js' } } }), {
        'state.js': '',
        ...files,
      });
      await twins.step('first');
      await twins.step(
        'a new test',
        edit('test/b.js', 'it("b", () => require("assert").ok(require("../state").isReady));'),
      );
    });
  }

  it('agree for filerev and usemin, which pass state', async () => {
    const twins = twinsOf(
      ['grunt-contrib-clean', 'grunt-contrib-copy', 'grunt-filerev', 'grunt-usemin'],
      ['clean', 'copy', 'filerev', 'usemin'],
      () => ({
        clean: { t: 'dist' },
        copy: { t: { expand: true, cwd: 'src', src: '**', dest: 'dist' } },
        filerev: { css: { src: 'dist/*.css', dest: 'dist' }, images: { src: 'dist/*.png' } },
        usemin: { html: 'dist/*.html', options: { assetsDirs: ['dist'] } },
      }),
      {
        'src/a.css': 'a {}',
        'src/x.png': 'x',
        'src/index.html': '<link href="a.css" rel="stylesheet"><img src="x.png"><img src="y.png">',
      },
      { spawn: true },
    );
    await twins.step('first');
    await twins.step('again');
    await twins.step('a new image', edit('src/y.png', 'y'));
    assert.match(twins.affected.read('dist/index.html'), /a\.\w{8}\.css.*x\.\w{8}\.png.*y\.\w{8}\.png/);
    await twins.step('a new style', edit('src/a.css', 'b {}'));
  });

  for (const [plugin, task] of [
    ['grunt-shell', 'shell'],
    ['grunt-exec', 'exec'],
  ]) {
    it(`agree for the commands of ${plugin}, which are skipped where they are Node or are declared`, async () => {
      const twins = twinsOf(
        [plugin, 'typescript'],
        [task],
        `() => ({
          ${task}: { log: 'echo ran >> log', types: 'node node_modules/typescript/bin/tsc', assets: 'mkdir -p out && cp src/b.js out/b.js' },
          affected: {  '${task}:assets': { inputs: 'src/*.js', outputs: 'out/*', complete: true } },
        })`,
        {
          'tsconfig.json': '{ "compilerOptions": { "outDir": "out", "lib": ["es5"], "types": [] }, "include": ["ts"] }',
          'ts/a.ts': 'export const a = 1;',
          'src/b.js': 'b',
          log: '',
        },
      );
      twins.startsGrunt = /:log runs a shell command/;
      const log = `${task}:log: runs whole, as it runs a shell command`;
      const step = async (...args) => {
        const [first, ...others] = (await twins.step(...args)).split('\n');
        assert.ok(first.startsWith(log), first);
        return others.join('\n');
      };
      const lines = (types, assets) => `${task}:types: ${types}\n${task}:assets: ${assets}`;
      await twins.step('first');
      // tsc lists the project's folder, in which the first build has made `out`.
      await twins.step('second');
      assert.equal(await step('again'), lines('0 of 1 (nothing changed)', '0 of 1 (nothing changed)'));

      const clean = (p) => p.remove('out');
      assert.equal(await step('clean', clean), lines('0 of 1 (1 restored)', '0 of 1 (1 restored)'));
      const edits = (p) => p.write({ 'ts/a.ts': 'export const a = 2;', 'src/b.js': 'c' });
      assert.match(await twins.step('edit', edits), /types: 1 of 1 .*\n.*assets: 1 of 1 \(src\/b\.js changed\)$/);
    });
  }

  it('agree for Node commands under grunt-shell, which hands them its stdin', async () => {
    const twins = twinsOf(
      ['grunt-shell', 'typescript'],
      ['shell'],
      () => ({ shell: { types: 'npm run -s types && node -p 1' } }),
      {
        'package.json': '{ "scripts": { "types": "node node_modules/typescript/bin/tsc a.ts --lib es5" } }',
        'a.ts': 'export const a = 1;',
      },
    );
    await twins.step('first');
    assert.equal(await twins.step('clean', (p) => p.remove('a.js')), 'shell:types: 0 of 1 (1 restored)');
  });

  it("agree for grunt-contrib-imagemin with its optimisers' programs", async function () {
    const programs = ['optipng', 'gifsicle', 'jpegtran'];
    if (!programs.every((name) => onPath(name))) return this.skip();
    // The packages would download these.
    const install = (name, more = '') => {
      const folder = `${__dirname}/node_modules/${name === 'gifsicle' ? name : `${name}-bin`}/vendor`;
      fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(`${folder}/${name}`, Buffer.concat([fs.readFileSync(onPath(name)), Buffer.from(more)]), {
        mode: 0o755,
      });
    };
    programs.forEach((name) => install(name));
    const images = (shade) => {
      const pixmap = `P6 16 16 255\n${String.fromCharCode(shade).repeat(768)}`;
      const p = project({ 'a.ppm': pixmap }, { packages: null });
      const made = (command) => execSync(command, { cwd: p.root, stdio: ['ignore', 'pipe', 'ignore'] });
      return { 'img/a.png': made('optipng -o0 a.ppm && cat a.png'), 'img/b.jpg': made('cjpeg a.ppm') };
    };
    // One black pixel.
    const gif = Buffer.from('47494638396101000100800000000000ffffff2c00000000010001000002024401003b', 'hex');
    const config = () => ({ imagemin: { all: { expand: true, cwd: 'img', src: '*', dest: 'out' } } });
    const twins = twinsOf(
      ['grunt-contrib-imagemin'],
      ['imagemin'],
      config,
      { ...images(10), 'img/c.gif': gif },
      { command: true },
    );
    await twins.step('first');
    assert.notEqual(twins.plain.read('out/b.jpg'), twins.plain.read('img/b.jpg'));
    assert.equal(
      await twins.step('edit', (p) => p.write('img/a.png', images(90)['img/a.png'])),
      'imagemin:all: 1 of 3 (img/a.png changed)',
    );
    assert.equal(await twins.step('clean', (p) => p.remove('out')), 'imagemin:all: 0 of 3 (3 restored)');
    install('jpegtran', 'another build');
    assert.match(await twins.step('another program'), /vendor\/jpegtran changed/);
  });

  it('agree for postcss in place, which goes on with its other files after a failure', async () => {
    const config = () => ({
      postcss: { options: { map: true, processors: [require('autoprefixer')()] }, all: { src: '*.css' } },
    });
    const twins = twinsOf(['@lodder/grunt-postcss', 'autoprefixer'], ['postcss'], config, {
      'a.css': 'a { top: 0 }',
      'b.css': 'b { top: 0 }',
    });
    twins.startsGrunt = /\.css changed/;
    await twins.step('first');
    await twins.step('break', (p) => p.write('a.css', 'a {'), { fails: true });
    await twins.step('edit the other', (p) => p.write('b.css', 'b { top: 1px }'), { fails: true });
    await twins.step('mend', (p) => p.write('a.css', 'a { top: 2px }'));
  });

  it('agree for a copy of one folder over another', async () => {
    const twins = twinsOf(
      ['grunt-contrib-copy'],
      ['copy'],
      () => ({
        copy: { t: { files: ['base', 'theme'].map((cwd) => ({ expand: true, cwd, src: '**', dest: 'dist' })) } },
      }),
      { 'base/css/a.css': 'base', 'base/css/b.css': 'base', 'theme/css/c.css': 'theme' },
    );
    await twins.step('first');
    assert.match(await twins.step('edit', edit('base/css/b.css', 'new')), /1 of 5/);
    await twins.step('override', edit('theme/css/a.css', 'theme'));
    await twins.step('edit what is overridden', edit('base/css/a.css', 'new'));
    await twins.step('end the override', (p) => p.remove('theme/css/a.css'));
  });

  it("agree for webpack's production mode, whose minifier uses workers", async () => {
    const twins = twinsOf(
      ['grunt-webpack', 'webpack'],
      ['webpack:x'],
      () => ({
        webpack: {
          x: { mode: 'production', entry: './src/a.js', output: { path: `${__dirname}/out`, filename: 'a.js' } },
        },
      }),
      { 'src/a.js': 'console.log(require("./b"));', 'src/b.js': 'module.exports = 1;' },
    );
    await twins.step('first');
    assert.equal(await twins.step('again'), 'webpack:x: 0 of 1 (nothing changed)');
    assert.equal(await twins.step('clean', (p) => p.remove('out')), 'webpack:x: 0 of 1 (1 restored)');
    assert.equal(
      await twins.step('edit', edit('src/b.js', 'module.exports = 2;')),
      'webpack:x: 1 of 1 (src/b.js changed)',
    );
    assert.equal(await twins.step('again'), 'webpack:x: 0 of 1 (nothing changed)');
  });

  it("agree for the docs' commands", async () => {
    const files = {
      'Gruntfile.js': examplesOf('docs/affected.md')['commands.js'],
      'tsconfig.json': '{ "compilerOptions": { "outDir": "out", "lib": ["es5"], "types": [] }, "include": ["src"] }',
      'src/a.ts': 'export const a = 1;',
      'src/b.js': 'b',
    };
    const twins = new Twins(project, files, 'shell', { packages: ['grunt-shell', 'typescript'] });
    await twins.step('first');
    await twins.step('second');
    assert.match(await twins.step('again', undefined, { env: { UNRELATED: '1' } }), NOTHING_RAN);
  });

  it("agree for Bootstrap 3's build", async () => {
    const { files, packages } = bootstrapBuild();
    const twins = new Twins(project, files, 'build', { packages, spawn: true });
    const theme = fs.readFileSync(require.resolve('bootstrap/less/theme.less'), 'utf8');
    const ranIn = (lines) => lines.match(/^\S+(?=: [1-9])/gm);
    await twins.step('first');
    assert.deepEqual(ranIn(await twins.step('again')), ['concat:scripts', 'copy:fonts']);
    const edited = await twins.step('edit', edit('less/theme.less', `${theme}\n.new { top: 0; }`));
    assert.deepEqual(edited.match(/^\S+(?=: (?:1 of 2|2 of 4))/gm), [
      'less:styles',
      'postcss:styles',
      'cssmin:styles',
      'usebanner:styles',
    ]);
    await twins.stopWatching();
    const undone = await twins.step('undo, and move', (p) => (p.write('less/theme.less', theme), p.move()));
    assert.deepEqual(ranIn(undone), ['concat:scripts', 'copy:fonts']);
  });
});
