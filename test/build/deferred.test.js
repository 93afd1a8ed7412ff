// The command puts off the load of a plugin until one of its tasks must run. No Gruntfile may be able to tell.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');
const { Twins } = require('../rig/twins');

/** Its task `name` writes the package's name, and what `value` is, into the file `out/NAME`. */
const plugin = (packageName, name, { atLoad = '', value = "''" } = {}) =>
  packageWith(`node_modules/${packageName}`, {
    'tasks/task.js': `module.exports = (grunt) => {
      ${atLoad}
      grunt.registerTask('${name}', 'Of ${packageName}', function (arg) {
        grunt.file.write('out/' + this.name, ['${packageName}', grunt.file.read('in'), arg, ${value}].join());
      });
    };`,
  });

describe('a plugin that the command has seen load', () => {
  const project = projects({ packages: PACKAGES });
  const REPORT =
    "grunt.registerTask('default', () => grunt.file.write('out/report', grunt.file.read('in') + SUBJECT));";
  const reporting = (subject) => REPORT.replace('SUBJECT', `(${subject})`);

  it('is not loaded while no task of it runs', async () => {
    const p = project({
      in: 'one',
      ...plugin('grunt-a', 'a'),
      'Gruntfile.js': gruntfileWith(
        `process.on('exit', () => fs.writeSync(1, 'HAS ' + Object.keys(require.cache).some((file) => file.includes('grunt-a'))));
        ${reporting("''")}`,
        ['grunt-a'],
      ),
    });
    assert.match(await p.builds([]), /HAS true/);
    p.write('in', 'two');
    assert.match(await p.builds([]), /HAS false/);
    assert.match(await p.builds(['a']), /HAS true/);
    assert.equal(p.read('out/a'), 'grunt-a,two,,');
  });

  const both = { ...plugin('grunt-a', 'a'), ...plugin('grunt-b', 'a') };
  for (const [title, [files, body, options]] of Object.entries({
    'has its tasks and their descriptions': [both, reporting("grunt.task.exists('a') + grunt.task._tasks.a.info")],
    'is overridden by a later one': [both, "grunt.registerTask('default', ['a:x']);"],
    'has its task renamed before a later one takes the name': [
      both,
      `grunt.renameTask('a', 'first'); grunt.loadNpmTasks('grunt-b'); grunt.registerTask('default', ['first', 'a']);`,
      { loads: ['grunt-a'] },
    ],
    'does not take back a task that the Gruntfile has replaced': [
      packageWith('node_modules/grunt-a', {
        'tasks/task.js':
          "module.exports = (grunt) => ['a', 'b'].forEach((name) => grunt.registerTask(name, () => grunt.file.copy('in', 'out/' + name)));",
      }),
      `grunt.registerTask('b', () => grunt.file.write('out/b', 'mine ' + grunt.file.read('in')));
      grunt.registerTask('default', ['a', 'b']);`,
    ],
    'has its task wrapped': [
      plugin('grunt-a', 'a'),
      `const { fn } = grunt.task._tasks.a;
      grunt.task._tasks.a.fn = function () { return fn.call(this, 'wrapped'); };
      grunt.registerTask('default', ['a']);`,
    ],
    'sees the variables of the time of its load': [
      plugin('grunt-a', 'a', { atLoad: 'const { STAGE } = process.env;', value: 'STAGE' }),
      "process.env.STAGE = 'late'; grunt.registerTask('default', ['a']);",
    ],
    'sets config': [
      plugin('grunt-a', 'a', { atLoad: "grunt.config('set', 'yes');" }),
      reporting("grunt.config('set')"),
    ],
    'patches a prototype': [
      plugin('grunt-a', 'a', { atLoad: "String.prototype.shout = () => 'yes';" }),
      reporting("''.shout?.()"),
    ],
    'sets a global': [plugin('grunt-a', 'a', { atLoad: "globalThis.set = 'yes';" }), reporting('globalThis.set')],
    prints: [plugin('grunt-a', 'a', { atLoad: "console.log('HELLO');" }), reporting("''"), { printed: /HELLO/g }],
  })) {
    it(`builds as under plain Grunt where it ${title}`, async () => {
      const names = ['grunt-a', 'grunt-b'].filter((name) => `node_modules/${name}/package.json` in files);
      const twins = new Twins(
        project,
        { in: 'one', ...files, 'Gruntfile.js': gruntfileWith(body, options?.loads ?? names) },
        'default',
        { command: true, printed: options?.printed },
      );
      await twins.step('first');
      await twins.step('edit', (p) => p.write('in', 'two'));
      await twins.step('another edit', (p) => p.write('in', 'three'));
    });
  }

  it('is loaded again once its code has changed', async () => {
    const body = "grunt.registerTask('default', grunt.task.exists('b') ? ['b'] : ['concat']);";
    const config = "grunt.initConfig({ concat: { all: { src: 'in', dest: 'out/all' } } });";
    const files = {
      in: 'one',
      ...plugin('grunt-a', 'a'),
      'Gruntfile.js': gruntfileWith(config + body, ['concat', 'grunt-a']),
    };
    const twins = new Twins(project, files, 'default', { command: true });
    await twins.step('first');
    await twins.step('edit', (p) => p.write('in', 'two'));
    await twins.step('add a file of tasks', (p) =>
      p.write(
        'node_modules/grunt-a/tasks/more.js',
        "module.exports = (grunt) => grunt.registerTask('b', () => grunt.file.copy('in', 'out/b'));",
      ),
    );
    assert.ok(twins.commanded.exists('out/b'));
  });

  it('is loaded again once a library that it requires has changed', async () => {
    const files = {
      in: 'one',
      ...packageWith('node_modules/helper', { 'index.js': "require('./part');", 'part.js': '' }),
      ...plugin('grunt-a', 'a', { atLoad: "require('helper');" }),
      'Gruntfile.js': gruntfileWith(reporting('globalThis.set'), ['grunt-a']),
    };
    const twins = new Twins(project, files, 'default', { command: true });
    await twins.step('first');
    await twins.step('patch it', (p) =>
      p.write({ in: 'two', 'node_modules/helper/part.js': "globalThis.set = 'yes';" }),
    );
    assert.equal(twins.commanded.read('out/report'), 'twoyes');
  });

  it("leaves in place the hook that a library puts on Grunt's log, as time-grunt does", async () => {
    const timer = packageWith('node_modules/timer', {
      'index.js': `module.exports = (grunt) => {
        const { header } = grunt.log;
        grunt.log.header = function (text) { console.log('HOOKED'); return header.call(this, text); };
      };`,
    });
    const body = "require('timer')(grunt); grunt.registerTask('default', ['a']);";
    const p = project({
      in: '',
      ...timer,
      ...plugin('grunt-a', 'a'),
      'Gruntfile.js': gruntfileWith(body, ['grunt-a']),
    });
    assert.match(await p.builds([]), /HOOKED\s+Running "a" task/);
  });
});

describe('the records of whole builds', () => {
  const project = projects({ packages: PACKAGES });

  it('count towards cacheLimit', async () => {
    const body = `grunt.initConfig({ concat: { all: { src: 'in', dest: 'out' } }, affected: { options: { cacheLimit: 0.03 } } });`;
    const p = project({ in: 'one', 'Gruntfile.js': gruntfileWith(body, ['concat']) });
    const BUILDS = 12;
    for (let number = 0; number < BUILDS; number++) await p.builds(['concat', `--build-number=${number}`]);
    const folder = p.path('node_modules/.cache/grunt-simplebuild/builds');
    const sizes = fs.readdirSync(folder).map((name) => fs.statSync(`${folder}/${name}`).size);
    // The last one stays whatever the limit.
    assert.ok(sizes.reduce((sum, size) => sum + size) <= 30_000 + Math.max(...sizes), String(sizes));
    assert.match(await p.builds(['concat', `--build-number=${BUILDS - 1}`]), /without starting Grunt/);
  });
});
