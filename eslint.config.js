const fs = require('node:fs');
const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const { importX, createNodeResolver } = require('eslint-plugin-import-x');
const globals = require('globals');
const typescript = require('typescript-eslint');

/** The rows of the table of folders in docs/architecture.md, from the top. */
const layers = fs
  .readFileSync(`${__dirname}/docs/architecture.md`, 'utf8')
  .split('## Folders')[1]
  .split('\n## ')[0]
  .match(/^\| `[^|]*/gm)
  .map((row) => [...row.matchAll(/`([^`]+)`/g)].map(([, name]) => `src/${name}`));

const unlisted = fs
  .readdirSync(`${__dirname}/src`)
  .find((name) => !layers.flat().some((each) => each.replace(/\/$/, '') === `src/${name}`));
if (unlisted) throw new Error(`Add src/${unlisted} to the table of folders in docs/architecture.md.`);

const zones = layers.slice(1).map((target, index) => ({
  target,
  from: layers.slice(0, index + 1).flat(),
  message: 'Imports point down the table of folders in docs/architecture.md.',
}));

module.exports = defineConfig(
  { ignores: ['dist/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error', 'prefer-const': 'error' } },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['test/**', 'docs/**/test/**'], languageOptions: { globals: globals.mocha } },
  { files: ['docs/**/Jakefile.js'], languageOptions: { globals: { task: 'readonly', desc: 'readonly' } } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.strict],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // `require` in a function is how a dependency is loaded only when it is needed.
      '@typescript-eslint/no-require-imports': 'off',
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [createNodeResolver({ extensions: ['.ts', '.js', '.json'] })],
    },
    rules: {
      'import-x/no-restricted-paths': ['error', { basePath: __dirname, zones }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
    },
  },
);
