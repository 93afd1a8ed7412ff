const config = require('./config');

module.exports = function (grunt) {
  const simplebuild = require('grunt-simplebuild/gruntify')(grunt);
  simplebuild.loadNpmTasks('grunt-simplebuild/jshint');
  simplebuild.loadNpmTasks('grunt-simplebuild/mocha');

  grunt.initConfig({ JSHint: config.lint, Mocha: config.test });
  grunt.registerTask('default', ['JSHint', 'Mocha']);
};
