// The bundled Mocha task with the tools that people run it with.
const assert = require('node:assert/strict');
const path = require('node:path');
const { COMMAND, projects } = require('../rig/project');
const { plans } = require('../rig/site');

describe('the bundled Mocha', () => {
  const project = projects({ packages: ['mocha'] });
  const GRUNTFILE = (grunt) => {
    require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks('grunt-simplebuild/mocha');
    grunt.initConfig({ Mocha: { files: 'test/*' } });
  };

  for (const [how, type, config] of [
    ['required', 'commonjs', { require: require.resolve('tsx') }],
    ['required for CommonJS', 'commonjs', { require: require.resolve('tsx/cjs') }],
    ['imported', 'module', { 'node-option': ['import=tsx'] }],
  ])
    it(`runs only the tests of a TypeScript file that was saved, with tsx ${how}`, async () => {
      const source = (value) => `export const value: number = ${value};`;
      const test = (name) =>
        `import assert from 'node:assert'; import { value } from '../src/${name}'; it('is 1', () => assert.equal(value, 1));`;
      const p = project({
        'Gruntfile.cjs': GRUNTFILE,
        'package.json': JSON.stringify({ type }),
        '.mocharc.json': JSON.stringify(config),
        ...{ 'src/a.ts': source(1), 'src/b.ts': source(1), 'test/a.ts': test('a'), 'test/b.ts': test('b') },
      });
      p.link('node_modules/tsx', path.join(__dirname, 'node_modules/tsx'));
      await p.passes('affected:Mocha');
      for (const name of ['a', 'b']) {
        p.write(`src/${name}.ts`, source('2 - 1'));
        assert.deepEqual(plans(await p.passes('affected:Mocha')), [`Mocha: 1 of 2 (src/${name}.ts changed)`]);
      }
      p.write('tsconfig.json', '{ "compilerOptions": { "useDefineForClassFields": false } }');
      assert.match(await p.passes('affected:Mocha'), /Mocha: 2 of 2/);
      p.write('src/b.ts', source(2));
      assert.match(await p.fails('affected:Mocha'), /1 test failed/);
    });

  it('runs every test while c8 measures coverage', async () => {
    const p = project({
      'Gruntfile.js': GRUNTFILE,
      'lib/a.js': 'exports.one = () => 1;',
      'test/a.js': "it('runs', () => require('../lib/a').one());",
    });
    const c8 = [path.join(__dirname, 'node_modules/c8/bin/c8.js'), '--all', '--include=lib', '--100'];
    await p.builds('Mocha');
    for (let round = 0; round < 2; round++) {
      const { code, out } = await p.node([...c8, process.execPath, COMMAND, 'Mocha']);
      assert.equal(code, 0, out);
      assert.deepEqual(plans(out), ['Mocha: 1 of 1 (coverage is measured)']);
    }
  });
});
