/** The files of a project with one installed plugin. `tasks` and `config` are copied as text. */
function withPlugin(tasks, config, files = {}) {
  return {
    'node_modules/grunt-made/package.json': '{ "name": "grunt-made", "version": "1.0.0" }',
    'node_modules/grunt-made/tasks/made.js': `const fs = require('fs');\nmodule.exports = ${tasks};`,
    'Gruntfile.js': `module.exports = (grunt) => {
      ['grunt-made', 'grunt-simplebuild'].forEach((name) => grunt.loadNpmTasks(name));
      grunt.initConfig((${config})(grunt));
    };`,
    ...files,
  };
}

module.exports = { withPlugin };
