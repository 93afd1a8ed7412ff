const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');

const globals = require('globals');
const typescript = require('typescript-eslint');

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
    plugins: { own: { rules: { floors: require('./.ci/floors') } } },
    rules: { 'own/floors': 'error' },
  },
);
