const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');

const globals = require('globals');
const typescript = require('typescript-eslint');

const EXPORTED = 'ExportNamedDeclaration > VariableDeclaration';
const IS_READONLY = ['typeName.name=/^Readonly/', 'operator="readonly"']
  .map((test) => `[id.typeAnnotation.typeAnnotation.${test}]`)
  .join();
const OBJECT = ':matches(ObjectExpression, ArrayExpression, NewExpression)';
const CAST = ':matches(TSAsExpression, TSSatisfiesExpression):not([typeAnnotation.typeName.name="const"])';
const MUTABLE_EXPORTS = [
  `${EXPORTED}[kind!="const"]`,
  `${EXPORTED} > VariableDeclarator:not(${IS_READONLY}) > ${OBJECT}`,
  `${EXPORTED} > VariableDeclarator:not(${IS_READONLY}) > ${CAST} > ${OBJECT}`,
].map((selector) => ({
  selector,
  message:
    'An export that can be changed is state that any module may use. Make it read-only, or hand it down in a host.',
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
      'no-nested-ternary': 'error',
      'no-sequences': ['error', { allowInParentheses: false }],
      // `void promise;` says that nobody waits for it. As a value, `void` only hides what a line gives.
      'no-void': ['error', { allowAsStatement: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { own: { rules: { floors: require('./.ci/floors') } } },
    rules: { 'own/floors': 'error' },
  },
  // The taps replace Node's own functions, so their state belongs to the whole process.
  {
    files: ['src/**/*.ts'],
    ignores: ['src/trace/**'],
    rules: { 'no-restricted-syntax': ['error', ...MUTABLE_EXPORTS] },
  },
);
