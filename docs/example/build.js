const { map } = require('grunt-simplebuild/promisify').map('grunt-simplebuild/map-header');
const config = require('./config');

const jshint = map('grunt-simplebuild/jshint');
const mocha = map('grunt-simplebuild/mocha');

jshint
  .validate(config.lint)
  .then(() => mocha.runTests(config.test))
  .then(() => console.log('OK'))
  .fail((message) => {
    console.log(`FAILED: ${message}`);
    process.exitCode = 1;
  });
