// A plugin that the table does not know, for stories of what can only be observed.
const { gruntfileWith, packageWith } = require('./stories');

const SOURCES = { 'src/a.txt': 'a', 'src/b.txt': 'bb' };
const EACH = "{ expand: true, cwd: 'src', src: '*.txt', dest: 'out' }";

/** A project whose `work` task is a plugin outside the table, with this body. */
const withPlugin = (body, config = `{ x: ${EACH} }`, rest = '') => ({
  ...SOURCES,
  ...packageWith('node_modules/grunt-work', {
    'tasks/work.js': `const fs = require('fs');
      module.exports = (grunt) => grunt.registerMultiTask('work', function () { ${body} });`,
  }),
  'Gruntfile.js': gruntfileWith(`grunt.initConfig({ work: ${config} }); ${rest}`, ['grunt-work']),
});
const appending = (code) =>
  `for (const { src, dest } of this.files) grunt.file.write(dest, grunt.file.read(src[0]) + ${code});`;

module.exports = { EACH, SOURCES, appending, withPlugin };
