const { series } = require('gulp');
const { map } = require('grunt-simplebuild/promisify');
const config = require('./config');

const lint = () => map('grunt-simplebuild/jshint').validate(config.lint);
const test = () => map('grunt-simplebuild/mocha').runTests(config.test);

exports.default = series(lint, test);
