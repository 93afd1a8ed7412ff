// The bundled Mocha and ESLint in a watch, beside the tools' own commands and Vitest.
const path = require('node:path');
const { Project, ROOT, bin } = require('../rig/project');
const { median, reactions, timed } = require('./measure');
const { sourceName, sourceText } = require('./projects');
const { faster } = require('./rows');

const MODULES = 200;

function setup(grunt) {
  const simplebuild = require('grunt-simplebuild/gruntify')(grunt);
  const tool = grunt.option('tool');
  simplebuild.loadNpmTasks(`grunt-simplebuild/${tool.toLowerCase()}`);
  grunt.initConfig({
    Mocha: { files: 'test/*.js', options: { reporter: 'dot' } },
    ESLint: { files: 'src/**/*.js' },
    watch: { files: '{lib,src,test}/**/*.js', tasks: () => `affected:${tool}`, options: { atBegin: true } },
  });
}

/** Each test prints a sign when its module says so. Vitest follows only `import`. */
function tested(isEs) {
  const p = new Project({ 'Gruntfile.js': setup, 'package.json': '{}' }, { packages: ['mocha'] });
  const text = (value) => (isEs ? `export const value = ${value};` : `exports.value = ${value};`);
  for (let index = 0; index < MODULES; index++) {
    const load = isEs
      ? `import { value } from '../lib/m${index}.js';`
      : `const { value } = require('../lib/m${index}.js');`;
    p.write(`lib/m${index}.js`, text(0));
    p.write(
      `test/m${index}.test.js`,
      `${load}\nit('m${index}', () => { if (value) process.stdout.write('SIGN\\n'); });`,
    );
  }
  return { p, save: (index) => p.write('lib/m0.js', text(index + 1)), sign: 'SIGN' };
}

module.exports = {
  async mocha(make) {
    const runs = [];
    for (const [isEs, start, ready] of [
      [false, (p) => p.startGrunt(['watch', '--tool=Mocha']), 'Completed in'],
      [
        false,
        (p) => p.start(bin('mocha'), ['--watch', '--reporter=dot', '--watch-files=lib,test']),
        'waiting for changes',
      ],
      [
        true,
        (p) => p.start(path.join(ROOT, 'test/twin/node_modules/.bin/vitest'), ['--watch', '--globals']),
        'Waiting for file',
      ],
    ]) {
      const { p, ...run } = tested(isEs);
      const command = start(make(p));
      await command.until(ready);
      runs.push({ ...run, command });
    }
    const [ours, mocha, vitest] = await reactions(runs);
    faster('Save to its test, 1 of 200 modules; peer `mocha --watch`', ours, mocha);
    faster('The same; peer Vitest', ours, vitest);
  },

  async eslint(make) {
    const config =
      'module.exports = [require("@eslint/js").configs.recommended, { languageOptions: { sourceType: "commonjs" } }];';
    const p = make(
      new Project({ 'Gruntfile.js': setup, 'eslint.config.js': config }, { packages: ['eslint', '@eslint/js'] }),
    );
    for (let index = 0; index < 2000; index++) p.write(sourceName(index), sourceText(index));
    const save = (index) => p.write(sourceName(0), sourceText(`${index}.5`));
    const peer = [];
    for (let round = 0; round < 8; round++) {
      save(100 + round);
      peer.push((await timed(() => p.start(bin('eslint'), ['--cache', 'src']))).time);
    }
    const command = p.startGrunt(['watch', '--tool=ESLint']);
    await command.round();
    const [ours] = await reactions([{ command, save, sign: 'watch passed' }], 9);
    faster("Save to ESLint's verdict, 1 of 2,000 files; peer `eslint --cache`", ours, median(peer.slice(1)));
  },
};
