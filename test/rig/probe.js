// Tasks for test projects. `build` prints what is in src/; `gated` does so too, then waits until the test releases it.
const fs = require('node:fs');

function report(grunt, task, extra) {
  const names = grunt.file.expand({ filter: 'isFile' }, ['src/**', 'src/*/*']);
  const files = Object.fromEntries(
    names.filter((name) => fs.existsSync(name)).map((name) => [name, fs.readFileSync(name, 'utf8')]),
  );
  console.log(`RUN ${JSON.stringify({ task: task.nameArgs, pid: process.pid, files, ...extra })}`);
}

module.exports = (grunt) => {
  grunt.registerTask('build', function () {
    report(grunt, this);
  });
  grunt.registerTask('gated', function () {
    const done = this.async();
    const gate = `gate-${process.pid}-${process.hrtime.bigint()}`;
    const watcher = fs.watch('..', (_event, name) => name === gate && (watcher.close(), done()));
    report(grunt, this, { gate });
  });
};

module.exports.file = __filename;

/** The next run of one of these tasks. */
module.exports.nextRun = async (project, watch) => {
  const run = JSON.parse(/RUN (.*)\n$/.exec(await watch.until(/RUN .*\n/))[1]);
  return { ...run, release: () => project.write(`../${run.gate}`, '') };
};
