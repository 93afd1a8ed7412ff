// Each bundled task beside its tool's own command, with options that are drawn from the tool's own list of them.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { ROOT, bin, gruntfile, projects } = require('../rig/project');

const SEED = Number(process.env.SEED ?? 1);
const ROUNDS = Number(process.env.OPTION_ROUNDS ?? 3);

const installed = (name) => path.join(ROOT, 'node_modules', name);
const camelCased = (name) => name.replace(/-(\w)/g, (_, letter) => letter.toUpperCase());
const flagOf = ([name, value]) => (value === true ? `--${name}` : `--${name}=${value}`);
const sample = (arbitrary, salt) => fc.sample(arbitrary, { seed: SEED * 10 + salt, numRuns: ROUNDS, unbiased: true });
/** For each file, one of its texts. */
const anyTexts = (files) =>
  fc.record(Object.fromEntries(Object.entries(files).map(([name, texts]) => [name, fc.constantFrom(...texts)])), {
    noNullPrototype: true,
  });

describe("with any of its tool's options, a bundled task ends as the command does", () => {
  const project = projects({ packages: ['eslint', 'jshint'] });
  const setup = (grunt, { task, config }) => {
    require('grunt-simplebuild/gruntify')(grunt).loadNpmTasks(`grunt-simplebuild/${task.toLowerCase()}`);
    grunt.initConfig({ [task]: config });
  };

  /** The second run under `affected:` shows a failure that was stored as a pass. `gist` picks what must be the same. */
  async function compare({ task, config, files, command, mocha, gist = () => undefined }) {
    const [theirs, ours] = [0, 1].map(() => project({ 'Gruntfile.js': gruntfile(setup, { task, config }), ...files }));
    if (mocha) ours.link('node_modules/mocha', mocha);
    const [expected, first] = await Promise.all([theirs.node(command), ours.grunt(`affected:${task}`)]);
    const second = await ours.grunt(`affected:${task}`);
    const story = [`SEED=${SEED}`, JSON.stringify({ config, files }, null, 1), expected.out, first.out, second.out];
    const passes = expected.code === 0;
    assert.deepEqual(
      [first.code === 0, second.code === 0, gist(first.out), ours.snapshot('src')],
      [passes, passes, gist(expected.out), theirs.snapshot('src')],
      story.join('\n'),
    );
  }

  /** A value for each option that is no boolean. */
  const MOCHA_VALUES = {
    ...{ extension: 'cjs', file: 'first.js', global: 'leak', ignore: 'test/b.js', 'node-option': 'expose-gc' },
    ...{ 'reporter-option': 'a=b', require: './setup.js', 'watch-files': 'lib', 'watch-ignore': 'lib', retries: 1 },
    ...{ jobs: 1, config: 'base.json', fgrep: 'one', grep: 'two', package: 'other.json', reporter: 'dot', ui: 'tdd' },
    ...{ slow: 1, timeout: 9000 },
  };
  /** `files` replaces the first. With the others, the command runs no tests, or never ends. */
  const NOT_FOR_A_TASK = ['spec', 'watch', 'list-interfaces', 'list-reporters', 'delay'];
  const test = (name, body = '') => `console.log('LOADED ${name}'); it('${name}', () => { ${body} });`;
  const MOCHA_FILES = {
    'base.json': ['{ "forbid-only": true }'],
    'other.json': ['{ "mocha": { "forbid-pending": true } }'],
    'first.js': [test('first')],
    'setup.js': ['', 'exports.mochaGlobalTeardown = () => { throw new Error("teardown"); };'],
    'test/_z.js': [test('one')],
    'test/A.cjs': [test('two'), test('two', 'globalThis.leak = 1;'), 'it("pending");'],
    'test/b.js': [test('b'), test('b', 'gc();'), 'it.only("one", () => {});'],
    'test/deep/c.js': [test('c'), test('c', 'throw new Error("c");')],
  };
  const gist = (out) => out.match(/^LOADED .*|\d+ (?:passing|failing|pending)/gm);

  for (const mocha of [require.resolve('mocha'), require.resolve('mocha-11'), `${installed('mocha')}/index.js`].map(
    path.dirname,
  )) {
    const major = Number.parseInt(require(`${mocha}/package.json`).version);
    const metadata = ['js', 'cjs']
      .map((ending) => `${mocha}/lib/cli/run-option-metadata.${ending}`)
      .find(fs.existsSync);
    const { types } = require(metadata);
    const run = (written, given, pattern, files) =>
      compare({
        task: 'Mocha',
        mocha,
        config: {
          files: pattern,
          options: Object.fromEntries(given.map(([name, value]) => [camelCased(name), value])),
        },
        files: { ...files, '.mocharc.json': JSON.stringify(Object.fromEntries(written)) },
        command: [`${mocha}/bin/mocha.js`, pattern, ...given.map(flagOf)],
        // The processes of a parallel run print in any order.
        gist: (out) => ([...written, ...given].some(([name]) => name === 'parallel') ? gist(out)?.sort() : gist(out)),
      });

    it(`for Mocha ${major}`, async () => {
      const names = Object.values(types)
        .flat()
        .filter((name) => !NOT_FOR_A_TASK.includes(name));
      const options = names.map((name) => [name, types.boolean.includes(name) || MOCHA_VALUES[name]]);
      assert.deepEqual(
        options.filter(([, value]) => value === undefined),
        [],
      );
      const chosen = fc.shuffledSubarray(options, { minLength: 4, maxLength: 4 });
      const story = fc.tuple(chosen, fc.constantFrom('test', 'test/**/*js'), anyTexts(MOCHA_FILES));
      for (const [some, pattern, files] of sample(story, major))
        await run(some.slice(2), some.slice(0, 2), pattern, files);
    });

    it(`for Mocha ${major}, with a config that extends another`, () =>
      run([['extends', './base.json']], [], 'test/*.js', {
        'base.json': '{ "forbid-only": true }',
        'test/a.js': 'it.only("a", () => {});',
      }));
  }

  /** Each flag of the command that the task has an option for: its value, and that option if it is spelled otherwise. */
  const ESLINT_OPTIONS = {
    config: ['other.config.js', { overrideConfigFile: 'other.config.js' }],
    'config-lookup': [false, { overrideConfigFile: true }],
    global: ['known', { overrideConfig: { languageOptions: { globals: { known: 'readonly' } } } }],
    fix: [true],
    'fix-type': ['layout', { fixTypes: ['layout'], fix: true }, '--fix'],
    ignore: [false],
    'ignore-pattern': ['src/b.js', { ignorePatterns: ['src/b.js'] }],
    quiet: [true],
    'max-warnings': [1],
    'output-file': ['report.txt'],
    format: ['json'],
    'inline-config': [false, { allowInlineConfig: false }],
    cache: [true],
    'cache-location': ['own-cache'],
    'cache-strategy': ['content', { cacheStrategy: 'content', cache: true }, '--cache'],
    'suppressions-location': ['suppressed.json'],
    'pass-on-unpruned-suppressions': [true],
    'error-on-unmatched-pattern': [false],
    'warn-ignored': [false],
    'pass-on-no-patterns': [true],
    stats: [true],
    concurrency: [2],
  };
  /** These belong in the config, or have the command do something other than lint files. */
  const ONLY_FOR_THE_COMMAND =
    `inspect-config ext parser parser-options plugin rule fix-dry-run stdin stdin-filename color
    report-unused-disable-directives report-unused-disable-directives-severity report-unused-inline-configs cache-file
    suppress-all suppress-rule prune-suppressions init env-info exit-on-fatal-error debug help version print-config flag
    mcp`.split(/\s+/);
  const eslintConfig = (more) => `module.exports = [{ rules: { semi: 2, 'no-console': 1, 'no-undef': 1 } }, ${more}];`;
  const ESLINT_FILES = {
    'eslint.config.js': [
      eslintConfig('{}'),
      eslintConfig("{ ignores: ['src/b.js'] }"),
      eslintConfig("{ ignores: ['src'] }"),
    ],
    'other.config.js': ['module.exports = [{ rules: { semi: 1 } }];'],
    'suppressed.json': ['{}', '{ "src/b.js": { "semi": { "count": 1 } } }'],
    'src/a.js': ['known();', 'console.log();', 'var a // eslint-disable-line'],
    'src/b.js': ['var b;', 'var b'],
    'src/.hidden/c.js': ['', 'var c'],
    'src/d.ts': ['no ( code'],
  };

  it('for ESLint', async () => {
    const listed = fs.readFileSync(`${installed('eslint')}/lib/options.js`, 'utf8').match(/(?<=option: ")[\w-]+/g);
    const names = listed.filter((name) => !ONLY_FOR_THE_COMMAND.includes(name));
    assert.deepEqual(names.toSorted(), Object.keys(ESLINT_OPTIONS).sort());
    const chosen = fc
      .subarray(names, { minLength: 4, maxLength: 4 })
      .filter((some) => !(some.includes('config') && some.includes('config-lookup')));
    for (const [some, files] of sample(fc.tuple(chosen, anyTexts(ESLINT_FILES)), 1)) {
      const options = {};
      const flags = some.flatMap((name) => {
        const [value, option = { [camelCased(name)]: value }, ...more] = ESLINT_OPTIONS[name];
        Object.assign(options, option);
        return [value === false ? `--no-${name}` : flagOf([name, value]), ...more];
      });
      await compare({
        task: 'ESLint',
        config: { files: 'src', options },
        files,
        command: [bin('eslint'), ...flags, 'src'],
      });
    }
  });

  const JSHINT_VALUES = { esversion: 6, predef: ['outer'], globals: { inner: true }, quotmark: 'single' };
  const UNTIDY = `function f(a, b) { if (a == null) b++
    for (var k in a) eval("k" & 1); let c = new f; with (a) { debugger; } return outer(inner, window, require, $); }`;

  it('for JSHint', async () => {
    const { bool, val } = require(`${installed('jshint')}/src/options.js`);
    const options = [
      ...Object.values(bool).flatMap((group) => Object.keys(group).map((name) => [name, true])),
      ...Object.keys(val).map((name) => [name, JSHINT_VALUES[name] ?? 20]),
    ].filter(([name]) => name !== 'scope');
    const settings = fc
      .subarray(options, { minLength: 8, maxLength: 8 })
      .map((some) => ({ undef: true, ...Object.fromEntries(some) }));
    for (const [base, own, override] of sample(fc.tuple(settings, settings, settings), 2)) {
      const overrides = { 'b.js': { ...override, predef: ['inner'] } };
      await compare({
        task: 'JSHint',
        config: { files: 'src', options: { reporter: 'unix' } },
        files: {
          'base.json': JSON.stringify({ ...base, predef: ['outer'] }),
          '.jshintrc': JSON.stringify({ ...own, extends: 'base.json', overrides }),
          ...{ 'src/a.js': UNTIDY, 'src/deep/b.js': UNTIDY, 'src/c.txt': UNTIDY },
        },
        command: [bin('jshint'), '--reporter=unix', 'src'],
        // The task gives a problem with the settings line 1, where the command gives line 0.
        gist: (out) => out.replaceAll(':0:0:', ':1:0:').match(/^src.*/gm),
      });
    }
  });
});
