const jakeify = require('grunt-simplebuild/jakeify');
const config = require('./config');

const jshint = jakeify.map('grunt-simplebuild/jshint');
const mocha = jakeify.map('grunt-simplebuild/mocha');

jshint.validate.task('lint', config.lint);
mocha.runTests.task('default', ['lint'], config.test);
