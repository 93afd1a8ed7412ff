// What a build advises must be true: a line of config works as pasted, and a reason names who is to blame.
const assert = require('node:assert/strict');
const { REMEDIES } = require('../../dist/text/reasons');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith, packageWith } = require('../rig/stories');

const SOURCES = { 'src/a.txt': 'one', 'src/b.txt': 'two' };
const EACH = "made: { x: { expand: true, cwd: 'src', src: '*.txt', dest: 'out' } }";
const eachFile = (work) =>
  `grunt.registerMultiTask('made', function () { for (const { src: [src], dest } of this.files) { ${work} } });`;
const once = (work) => `grunt.registerTask('made', () => { ${work} });`;
const copyWith = (text) => once(`grunt.file.write('out/a.txt', grunt.file.read('src/a.txt') + ${text});`);

/**
 * Each row has a target `made` that turns src/a.txt into out/a.txt, and the reason that it provokes. `config` and `body`
 * go into the Gruntfile. `fill` has what a user would write for each `[...]`. `units` is 1 unless it is given.
 */
const ROWS = [
  {
    remedy: 'declare',
    reason: 'it starts cp, which is not Node',
    body: once("grunt.file.mkdir('out'); run('cp src/a.txt out/a.txt');"),
    fill: ["['src/a.txt']", "['out/a.txt']"],
  },
  {
    remedy: 'promise',
    reason: 'it starts cp, which is not Node',
    config: EACH,
    body: eachFile("grunt.file.mkdir('out'); run(`cp ${src} ${dest}`);"),
    units: 2,
  },
  {
    remedy: 'complete',
    reason: 'nothing shows that its files are independent',
    config: EACH,
    body: eachFile('grunt.file.copy(src, dest);'),
    units: 2,
  },
  { remedy: 'cache', reason: 'it calls Date.now', body: copyWith('Date.now()') },
  { remedy: 'cache', reason: 'its output holds the time of its run', body: copyWith('new Date().toISOString()') },
];

describe('advice', () => {
  const project = projects({ packages: [...PACKAGES, 'load-grunt-tasks'] });
  const make = ({ config = '', body = '', files, plugins = ['concat'] }) =>
    project({
      ...SOURCES,
      ...files,
      'Gruntfile.js': gruntfileWith(`grunt.initConfig({ /* PASTE */\n${config} });\n${body}`, [
        ...plugins,
        'grunt-simplebuild',
      ]),
    });
  const REPORT = '--affected.report=r.json';

  it('has a row for each remedy with a line of config', () => {
    const withConfig = Object.keys(REMEDIES).filter((name) => REMEDIES[name].length > 1);
    assert.deepEqual([...new Set(ROWS.map(({ remedy }) => remedy))].sort(), withConfig.sort());
  });

  for (const row of ROWS) {
    const { remedy, reason, fill = [], units = 1 } = row;
    it(`works as pasted, for "${remedy}" where ${reason}`, async () => {
      const p = make(row);
      const build = () => p.passes('affected:made');
      await build();
      p.write('src/a.txt', 'first');
      const out = await p.passes(['affected:made', REPORT]);
      const { text, config } = JSON.parse(p.read('r.json')).advice.find((each) => each.config);
      assert.ok((out + text).includes(reason), out + text);
      assert.ok(text.includes(REMEDIES[remedy][0]), text);

      p.edit(
        'Gruntfile.js',
        '/* PASTE */',
        fill.reduce((line, list) => line.replace('[...]', list), config),
      );
      await build();
      const made = p.snapshot('out');
      p.remove('out/a.txt');
      await build();
      assert.equal(p.read('out/a.txt').slice(0, 5), 'first');
      assert.match(await build(), new RegExp(`^made\\S*: 0 of ${units} \\(nothing changed\\)`, 'm'));
      p.write('src/a.txt', 'second');
      assert.match(await build(), new RegExp(`^made\\S*: 1 of ${units} \\(src/a\\.txt changed`, 'm'));
      assert.match(p.read('out/a.txt'), /^second/);
      assert.equal(p.snapshot('out')['b.txt'], made['b.txt']);
    });
  }

  const concat = (banner) => `concat: { x: { src: 'src/*.txt', dest: 'out/all', options: { banner: ${banner} } } }`;

  it("names the format and the file of a banner's time of day, and no line of config", async () => {
    const p = make({
      config: concat("grunt.file.read('banner.tpl')"),
      files: { 'banner.tpl': '/*\n * <%= grunt.template.today() %>\n */' },
    });
    const out = await p.builds('concat');
    assert.match(out, /concat:x uses the time of day, as "ddd mmm dd yyyy HH:MM:ss", at banner\.tpl:2\n/);
    assert.equal(out.match(/time of day/g).length, 1);
    assert.doesNotMatch(out, /cache: true/);
    p.edit('banner.tpl', 'grunt.template.today()', /grunt\.template\.today\(".*"\)/.exec(out)[0]);
    await p.builds('concat');
    assert.match(await p.builds('concat'), /up to date without starting Grunt/);
  });

  it('names the key of a time that the Gruntfile has put into the config', async () => {
    const out = await make({ config: concat('new Date().toISOString()') }).builds('concat');
    assert.match(out, /concat:x has the time of the build in its config, at concat\.x\.options\.banner/);
    assert.doesNotMatch(out, /cache: true/);
  });

  for (const [reason, body] of Object.entries({
    'uses a time that the Gruntfile has taken as it loaded': `const now = new Date(); ${copyWith('now')}`,
    'uses the time of day, as "HH:MM:ss", at Gruntfile.js:': `${copyWith("grunt.config('stamp')")}
      grunt.config('stamp', '<%= grunt.template.today("HH:MM:ss") %>');`,
    'appends to log': once("fs.appendFileSync('log', grunt.file.read('src/a.txt'));"),
  })) {
    it(`gives no line of config, as none would help, where a task ${reason}`, async () => {
      const out = await make({ body, files: { log: '' } }).builds('made');
      assert.ok(out.includes(`made ${reason}`) && !out.includes('affected: {'), out);
    });
  }

  it('does not blame the Gruntfile for the report', async () => {
    assert.doesNotMatch(await make({ config: concat("''") }).builds(['concat', REPORT]), /r\.json|Grunt will start/);
  });

  it('names the plugin that load-grunt-tasks has loaded', async () => {
    const p = make({
      config: concat("''"),
      body: "require('load-grunt-tasks')(grunt);",
      files: {
        'package.json': JSON.stringify({ devDependencies: { 'grunt-noisy': '1' } }),
        ...packageWith('node_modules/grunt-noisy', { 'tasks/noisy.js': "module.exports = () => require('helper')();" }),
        ...packageWith('node_modules/helper', {
          'index.js': "module.exports = () => require('fs').writeFileSync('stamp', '');",
        }),
      },
    });
    assert.match(
      await p.builds('concat'),
      /writes stamp, at Gruntfile\.js:\d+, through grunt-noisy\n +Load that plugin/,
    );
  });

  it('lists an input that differs in every build, and not one that differs now and then, or is edited', async () => {
    const p = make({ config: concat('process.env.BUILD') });
    const build = (BUILD) => p.builds('concat', { env: { BUILD } });
    for (const value of ['1', '2', '2', '3']) assert.doesNotMatch(await build(value), /Grunt will start/);
    assert.match(
      await build('4'),
      /every build, as:\n {2}each build finds that \$BUILD changed, although no file was edited/,
    );
    for (const value of ['5', '6']) {
      p.write('src/a.txt', value);
      assert.doesNotMatch(await build(value), /Grunt will start/);
    }
  });

  it('lists a file that each build counts up', async () => {
    const body = once("grunt.file.write('number', String(Number(grunt.file.read('number')) + 1));");
    const p = make({ body, files: { number: '0' } });
    await p.builds('made');
    await p.builds('made');
    assert.match(await p.builds('made'), /each build finds that number changed/);
  });

  it('ends a build of several tasks with one total', async () => {
    const p = make({
      config: concat("''"),
      body: `${copyWith("''")} grunt.registerTask('first', ['concat']); grunt.registerTask('second', ['made']);`,
    });
    const totals = (out) => out.match(/^.* up to date(?=;)/gm);
    assert.deepEqual(totals(await p.builds(['first', 'second'])), ['first second: 2 ran, 0 restored, 0 up to date']);
    assert.deepEqual(totals(await p.passes(['affected:first', 'affected:made'])), [
      'first made: 0 ran, 0 restored, 2 up to date',
    ]);
  });
});
