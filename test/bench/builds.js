// Whole builds under `affected:`, beside plain Grunt and Wireit.
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { bootstrapBuild } = require('../rig/bootstrap');
const { COMMAND, Project, ROOT, gruntfile } = require('../rig/project');
const { startMemoryServer } = require('../rig/servers');
const { commands, costOf, idleCpu, median, reactions, timed } = require('./measure');
const { pipeline, sourceName, sourceText, styles } = require('./projects');
const { faster, idle, print, within } = require('./rows');

const from = path.join(ROOT, 'test/twin');
const forget = (p) => ['out', 'dist', 'node_modules/.cache'].forEach((name) => p.remove(name));

const GRUNT = 'node node_modules/grunt/bin/grunt';
const WIREIT = {
  scripts: { build: 'wireit', styles: 'wireit', scripts: 'wireit', command: `node ${COMMAND} build` },
  wireit: {
    build: { dependencies: ['styles', 'scripts'] },
    styles: { command: `${GRUNT} styles`, files: ['Gruntfile.js', '{less,fonts}/**'], output: ['dist/{css,fonts}/**'] },
    scripts: { command: `${GRUNT} scripts`, files: ['Gruntfile.js', 'js/**'], output: ['dist/js/**'] },
  },
};

function cheapTasks(amount) {
  const setup = (grunt) => {
    for (const name of ['simplebuild', 'contrib-copy', 'contrib-concat']) grunt.loadNpmTasks(`grunt-${name}`);
    grunt.initConfig({
      copy: { all: { expand: true, cwd: 'src', src: '**/*.js', dest: 'out' } },
      concat: { all: { src: 'src/**/*.js', dest: 'out/all.js' } },
    });
  };
  const p = new Project({ 'Gruntfile.js': setup }, { packages: ['grunt-contrib-copy', 'grunt-contrib-concat'] });
  for (let index = 0; index < amount; index++) p.write(sourceName(index), sourceText(index, 2));
  return p;
}

module.exports = {
  async bootstrap(make) {
    const { files, packages } = bootstrapBuild();
    const theme = String(files['less/theme.less']);
    const steps = [
      ['First run', () => {}],
      ['Nothing changed', () => {}],
      ['`theme.less` edited', (p) => p.write('less/theme.less', `${theme}\n.new { top: 0; }`)],
      ['That edit undone', (p) => p.write('less/theme.less', theme)],
      ['Project moved, `dist` gone', (p) => (p.remove('dist'), p.move())],
    ];
    const npmRun = (p, script) =>
      p.start('npm', ['run', script], { env: { PATH: `${from}/node_modules/.bin:${process.env.PATH}` } });
    const ways = [
      (p) => p.startGrunt('affected:build'),
      (p) => p.startGrunt('build'),
      (p) => npmRun(p, 'build'),
      (p) => p.startCommand('build'),
      (p) => npmRun(p, 'command'),
    ];
    const times = steps.map(() => ways.map(() => []));
    for (let round = 0; round < 5; round++) {
      const projects = ways.map(() =>
        make(new Project({ ...files, 'package.json': JSON.stringify(WIREIT) }, { packages, from })),
      );
      for (const [step, [, change]] of steps.entries()) {
        for (const [way, p] of projects.entries()) {
          change(p);
          times[step][way].push((await timed(() => ways[way](p))).time);
        }
      }
    }
    steps.forEach(([name], step) => {
      const [ours, plain, wireit, command, throughNpm] = times[step].map(median);
      faster(`Bootstrap 3: ${name}; the command, peer plain Grunt`, command, plain);
      faster('`grunt affected:`; the same peer', ours, plain);
      faster('The command through `npm run`; peer Wireit', throughNpm, wireit);
    });
  },

  async warm(make) {
    const { files, packages } = bootstrapBuild();
    const watching = `grunt.loadNpmTasks('grunt-contrib-watch');
grunt.config('watch', {
  options: { spawn: grunt.option('spawn'), atBegin: true },
  styles: { files: 'less/**', tasks: 'styles' },
  scripts: { files: 'js/*', tasks: 'scripts' },
});`;
    const watches = [];
    for (const flags of [undefined, [], ['--no-spawn']]) {
      const p = make(new Project(files, { packages, from }));
      if (flags) {
        p.link('node_modules/grunt-contrib-watch', path.join(ROOT, 'node_modules/grunt-contrib-watch'));
        p.edit('Gruntfile.js', ", 'grunt-simplebuild'", '');
        p.edit('Gruntfile.js', "grunt.registerTask('styles'", `${watching} grunt.registerTask('styles'`);
      }
      const command = flags ? p.startGrunt(['watch', ...flags]) : p.startCommand(['build', '--watch']);
      await command.until('Completed in');
      watches.push({ p, command, sign: 'Completed in' });
    }
    for (const [file, text] of [
      ['less/buttons.less', (n) => `.edit-${n} { top: 0; }`],
      ['js/modal.js', (n) => `;window.edit = ${n};`],
    ]) {
      const runs = watches.map((each) => ({ ...each, save: (n) => each.p.write(file, files[file] + text(n)) }));
      const [ours, spawned, inProcess] = await reactions(runs, 9);
      faster(`Bootstrap 3, a save of \`${path.basename(file)}\` under \`--watch\``, ours, spawned);
      faster('The same; peer with `spawn: false`', ours, inProcess);
    }
  },

  async pipeline(make) {
    for (const [title, amount, withUnused, rounds] of [
      ['10 sources', 10, false, 9],
      ['The same with 20 unused plugins', 10, true, 9],
      ['5,000 sources', 5000, false, 3],
    ]) {
      const [ours, plain] = [0, 1].map(() => make(pipeline(amount, withUnused)));
      const costs = [[], [], [], []];
      for (let round = 0; round < rounds; round++) {
        for (const [step, change] of [forget, (p) => p.write(sourceName(0), sourceText(`${round}.5`, 2))].entries()) {
          [ours, plain].forEach(change);
          costs[2 * step].push((await costOf(() => ours.builds([]))).cpu);
          costs[2 * step + 1].push((await costOf(() => plain.passes([]))).cpu);
        }
      }
      within(`${title}, first build`, ...costs.slice(0, 2).map(median));
      within(`${title}, one edited`, ...costs.slice(2).map(median));
    }
  },

  async many(make) {
    const p = make(cheapTasks(20_000));
    const names = Array.from({ length: 20_000 }, (_, index) => sourceName(index));
    p.write(
      'loop.js',
      `const { statSync } = require('fs'); for (const name of ${JSON.stringify(names)}) statSync(name);`,
    );
    const ways = [() => p.startCommand('concat'), () => p.start(process.execPath, ['loop.js'])];
    const times = ways.map(() => []);
    for (let round = 0; round < 11; round++)
      for (const [index, way] of ways.entries()) times[index].push((await timed(way)).time);
    within('The command, nothing changed, 20,000 sources; peer a loop of `stat`', ...times.map(median));
  },

  async remote(make) {
    const server = await startMemoryServer();
    const build = async (delay, ...flags) => {
      server.meddle = () => sleep(delay);
      const p = make(cheapTasks(500));
      return (await timed(() => p.startGrunt(['affected:copy', ...server.flags, ...flags]))).time;
    };
    await build(0, '--affected.remoteWrite');
    const times = [[], []];
    for (let round = 0; round < 5; round++)
      for (const [index, delay] of [50, 0].entries()) times[index].push(await build(delay));
    server.close();
    const [far, near] = times.map(median);
    const cells = [`${far.toFixed(0)} ms`, `${near.toFixed(0)} ms`, `${((far - near) / 1000).toFixed(1)} s more`];
    print('500 outputs from a server 50 ms away; peer a near one', ...cells);
  },

  async cheap(make) {
    const [small, large] = [make(cheapTasks(2000)), make(cheapTasks(20_000))];
    for (const task of ['copy', 'concat']) {
      const times = await commands(small, [[`affected:${task}`], [task]], { rounds: 9, before: () => forget(small) });
      within(`First \`affected:${task}\`, 2,000 small files; peer plain Grunt`, ...times);
    }
    const results = [];
    for (const p of [large, small]) {
      forget(p);
      const first = await timed(() => p.startGrunt('affected:copy'));
      p.write(sourceName(0), 'edited');
      results.push([first, await timed(() => p.startGrunt('affected:copy'))]);
    }
    const [[first, edited], [fewFirst, fewEdited]] = results;
    within('First `affected:copy`, 20,000 files; peer is 2,000', first.time, fewFirst.time);
    within('Its peak memory', first.memory, fewFirst.memory, 'MB');
    within('The same after one edit', edited.time, fewEdited.time);
  },

  async webpack(make) {
    const setup = (grunt) => {
      for (const name of ['grunt-simplebuild', 'grunt-webpack']) grunt.loadNpmTasks(name);
      grunt.initConfig({
        webpack: { app: { mode: 'none', entry: './src/main.js', output: { path: `${__dirname}/out` } } },
      });
      grunt.registerTask('nothing', () => {});
    };
    const p = make(
      new Project(
        { 'Gruntfile.js': gruntfile(setup), 'package.json': '{}' },
        { packages: ['grunt-webpack', 'webpack'], from },
      ),
    );
    const names = Array.from({ length: 500 }, (_, index) => sourceName(index));
    names.forEach((name, index) => p.write(name, sourceText(index)));
    p.write('src/main.js', names.map((name) => `require('../${name}');`).join('\n'));
    const first = await commands(p, [['webpack'], ['affected:webpack']], { rounds: 7, before: () => forget(p) });
    within('First `affected:webpack`, 500 modules; peer plain Grunt', ...first.reverse());
    within(
      'The same, unchanged; peer Grunt with nothing to do',
      ...(await commands(p, [['affected:webpack'], ['nothing']], { rounds: 15 })),
    );
  },

  async follow(make) {
    for (const flags of [[], ['--no-spawn']]) {
      const runs = [];
      for (const task of ['watch:affected:less', 'watch:styles']) {
        const p = make(styles(200));
        const command = p.startGrunt([task, '--load=grunt-simplebuild,grunt-contrib-less', '--begin', ...flags]);
        await command.round();
        const save = (index) => p.write('styles/e0.less', `@import "parts/base"; a { top: ${index}px; }`);
        runs.push({ command, save, sign: / passed in / });
      }
      const how = flags.length > 0 ? '`spawn: false`' : 'spawned';
      within(
        `Save under \`watch:affected:less\`, 200 entries, ${how}; peer has patterns`,
        ...(await reactions(runs, 9)),
      );
      if (flags.length === 0) idle('Idle CPU there', await idleCpu(runs[0].command, 20));
      await Promise.all(runs.map(({ command }) => command.stop()));
    }
  },
};
