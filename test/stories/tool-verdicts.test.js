// Each bundled task beside its tool's own command, over random configs and edits, one-off and in a watch.
const assert = require('node:assert/strict');
const fc = require('fast-check');
const { bin, gruntfile, projects } = require('../rig/project');

const SEED = Number(process.env.SEED ?? 1);
const STEPS = Number(process.env.VERDICT_STEPS ?? 4);

/** As eslint-plugin-import does, it reads the file that is imported, and keeps what it found. */
const CACHING_PLUGIN = `const fs = require('fs'), path = require('path'), texts = new Map();
  module.exports = { rules: { named: { create: (context) => ({ ImportDeclaration(node) {
    const file = path.resolve(context.filename, '..', node.source.value);
    if (!texts.has(file)) texts.set(file, fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '');
    if (!texts.get(file).includes(node.specifiers[0].imported.name)) context.report({ node, message: 'not exported' });
  } }) } } };`;
const eslintConfig = (head, ...parts) =>
  `import fs from 'node:fs'; import rules from './rules.mjs'; ${head}
  export default [{ ignores: fs.readFileSync('ignored.txt', 'utf8').split(' ') }, ${parts}, { rules }];`;
const CONFIGS = {
  '@eslint/js and globals': eslintConfig(
    "import js from '@eslint/js'; import globals from 'globals';",
    '{ plugins: { js }, rules: js.configs.recommended.rules, languageOptions: { globals: globals.node } }',
  ),
  'typescript-eslint': eslintConfig("import ts from 'typescript-eslint';", '...ts.configs.recommended'),
  'a plugin with a memory': eslintConfig(
    "import own from './plugin.cjs';",
    "{ plugins: { own }, rules: { 'own/named': 2 } }",
  ),
};
const test = (body) => `it('x', () => { ${body} });`;

/** For each file, the texts that it may have. The first passes, and `null` is no file. `options` has the same as flags. */
const TOOLS = {
  ESLint: {
    command: ['eslint', 'src/*.js'],
    options: [
      [{}, []],
      [{ maxWarnings: 1 }, ['--max-warnings=1']],
      [{ maxWarnings: 0, quiet: true }, ['--max-warnings=0', '--quiet']],
    ],
    files: {
      'eslint.config.mjs': Object.values(CONFIGS),
      'plugin.cjs': [CACHING_PLUGIN],
      'rules.mjs': [1, 2, 0].map((level) => `export default { semi: ${level} };`),
      'ignored.txt': ['none', 'src/c.js'],
      'eslint-suppressions.json': [null, '{ "src/c.js": { "semi": { "count": 1 } } }'],
      'src/a.js': ['import { size } from "./b.js"; size();', 'import { size } from "./b.js"; size()'],
      'src/b.js': ['export const size = 1;', 'export const width = 1;', 'export const size = 1', null],
      'src/c.js': ['export {};', 'export {}', 'export = ('],
    },
  },
  JSHint: {
    command: ['jshint', 'src'],
    options: [
      [{ jshintrc: true }, []],
      [{ jshintrc: 'base.json' }, ['--config=base.json']],
      [{ reporter: 'checkstyle', reporterOutput: 'report.xml' }, ['--reporter=checkstyle']],
    ],
    files: {
      '.jshintrc': [
        '{}',
        '{ "extends": "base.json" }',
        '{ "overrides": { "a.js": { "asi": true } } }',
        '{ "undef": true }',
      ],
      'base.json': ['{}', '{ "undef": true }', '{ "asi": true }'],
      '.jshintignore': [null, 'src/b.js'],
      'src/a.js': ['var a;', 'var a', 'unknown();'],
      'src/b.js': ['var b;', 'unknown();', null],
    },
  },
  Mocha: {
    command: ['mocha', 'src/*.js'],
    options: [
      [{}, []],
      [{ failZero: true, grep: 'x' }, ['--fail-zero', '--grep=x']],
      [{ bail: true }, ['--bail']],
    ],
    files: {
      '.mocharc.json': [
        '{}',
        ...['exit', 'forbid-pending', 'check-leaks', 'pass-on-failing-test-suite', 'invert'].map(
          (name) => `{ "${name}": true }`,
        ),
      ],
      'lib.js': ['exports.isRight = true;', 'exports.isRight = false;'],
      'src/a.js': [test('require("assert").ok(require("../lib").isRight);'), 'it("other", () => {});', 'it("x");'],
      'src/b.js': [
        test(''),
        test('setTimeout(() => { throw new Error("late"); }, 200);'),
        test('require("sinon").useFakeTimers();'),
        test('Promise.reject(new Error("unhandled"));'),
        test('globalThis.leak = 1;'),
        'it("other", () => {});',
        null,
      ],
    },
  },
};

describe("a bundled task gives its tool's verdict", () => {
  const project = projects({
    packages: ['eslint', 'jshint', 'mocha', 'sinon', '@eslint/js', 'globals', 'typescript-eslint'],
  });

  /** Gives a function that makes some edits, and holds the task against the command. */
  async function begin(task, [options, flags], files) {
    const setup = (grunt, { task, options }) => {
      require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks(`grunt-simplebuild/${task.toLowerCase()}`);
      require('node:diagnostics_channel').subscribe('worker_threads', () => console.log('NEW THREAD'));
      grunt.initConfig({
        [task]: { files: 'src/*.js', options },
        watch: { go: { files: 'go/*', tasks: ([file]) => grunt.file.read(file) } },
      });
    };
    const p = project({ 'Gruntfile.js': gruntfile(setup, { task, options }), 'go/none': '' });
    const history = [flags];
    const apply = (edits) => {
      history.push(edits);
      for (const [name, text] of Object.entries(edits)) text === null ? p.remove(name) : p.write(name, text);
    };
    apply({ ...Object.fromEntries(Object.entries(TOOLS[task].files).map(([name, [text]]) => [name, text])), ...files });
    const watch = await p.watch();
    return async (edits, { prefix = 'affected:', oneOff = [] } = {}) => {
      apply(edits);
      p.write('next', prefix + task);
      p.rename('next', `go/${history.length}`);
      const [tool, ...args] = TOOLS[task].command;
      const [expected, round] = await Promise.all([p.node([bin(tool), ...args, ...flags]), watch.round()]);
      const story = (out) => `SEED=${SEED}\n${JSON.stringify(history, null, 1)}\n${expected.out}\n${out}`;
      assert.equal(/go passed/.test(round), expected.code === 0, story(round));
      for (const { code, out } of await Promise.all(oneOff.map((each) => p.grunt(each))))
        assert.equal(code === 0, expected.code === 0, story(out));
      return round;
    };
  }

  for (const [task, { options, files }] of Object.entries(TOOLS)) {
    const anyOf = (name) => fc.constantFrom(...files[name]).map((text) => ({ [name]: text }));
    const changing = Object.keys(files).filter((name) => files[name].length > 1);
    for (const [index, each] of options.entries()) {
      it(`for ${task} with ${JSON.stringify(each[0])}, after random edits`, async () => {
        const step = fc.tuple(fc.oneof(...changing.map(anyOf)), fc.boolean(), fc.boolean());
        const random = { seed: SEED * 10 + index, numRuns: STEPS, unbiased: true };
        const check = await begin(task, each, fc.sample(anyOf(changing[0]), random)[0]);
        let undo = {};
        for (const [edit, isAffected, undoes] of fc.sample(step, random)) {
          // A story that only gathers faults would soon fail in every step.
          const [name] = Object.keys(edit);
          // With a cache of its own, the one-off build does its own work.
          const oneOff = [[`affected:${task}`, ...(isAffected ? ['--affected.cacheDir=node_modules/own'] : [])]];
          await check({ ...(undoes && undo), ...edit }, { prefix: isAffected ? 'affected:' : '', oneOff });
          undo = { ...(!undoes && undo), [name]: files[name][0] };
        }
      });
    }
  }

  for (const [name, config] of Object.entries(CONFIGS)) {
    const isProven = !name.includes('memory');
    it(`for ESLint with ${name}, ${isProven ? 'on one thread until the config changes' : 'on a fresh thread each time'}`, async () => {
      const start = {
        'eslint.config.mjs': config,
        'rules.mjs': 'export default { semi: 2 };',
        'ignored.txt': 'src/c.js',
      };
      const check = await begin('ESLint', [{}, []], { ...start, 'src/c.js': 'export {}' });
      assert.match(await check({}), /go passed/);
      const saved = await check({ 'src/a.js': 'import { size } from "./b.js"; size(1);' });
      assert.equal(saved.includes('NEW THREAD'), !isProven);
      const renamed = await check({ 'src/b.js': 'export const width = 1;' }, { oneOff: ['affected:ESLint'] });
      assert.match(renamed, isProven ? /1 of 3[^]*go passed/ : /not exported/);
      assert.match(await check({ 'src/b.js': 'export const size = 2;', 'ignored.txt': 'none' }), /src\/c\.js:1.*semi/);
    });
  }
});
