// A function's tasks run in the watch's own process, until that holds something which has changed.
const assert = require('node:assert/strict');
const { projects } = require('../rig/project');
const { gruntfileWith, packageWith } = require('../rig/stories');

describe("the watch's own process", () => {
  const project = projects();
  const TOOL = "let kept; module.exports = () => (kept ??= require('fs').readFileSync('.toolrc', 'utf8'));";
  const saying = (value, files, options = {}) =>
    project({
      'src/a': '',
      ...packageWith('node_modules/tool', { 'index.js': TOOL }),
      ...files,
      'Gruntfile.js': gruntfileWith(
        `const atLoad = fs.existsSync('word.txt') && grunt.file.read('word.txt');
        const place = path.join(__dirname, 'config', 'words' + '.json');
        const joined = fs.existsSync(place) && grunt.file.readJSON(place).word;
        if (fs.existsSync('.' + 'env')) process.env.WORD ??= grunt.file.read('.' + 'env');
        const tasks = () => { grunt.config('given', 'GIVEN'); return 'say'; };
        grunt.initConfig({ site: fs.existsSync('site.json') && grunt.file.readJSON('site.json'),
          watch: { files: 'src/*', tasks, options: ${JSON.stringify(options)} } });
        grunt.registerTask('say', function () {
          const done = this.async();
          Promise.resolve(${value}).then((word) => done(console.log(grunt.config('given'), word)));
        });`,
        ['grunt-simplebuild'],
      ),
    });
  const save = (p, watch, files = {}) => {
    p.write({ ...files, 'src/a': String(Math.random()) });
    return watch.round();
  };

  for (const [kind, value, file, textOf] of [
    ['a module', "require('./word')", 'word.js', (word) => `module.exports = '${word}';`],
    [
      'an ES module',
      "import('./word.mjs').then((all) => all.default)",
      'word.mjs',
      (word) => `export default '${word}';`,
    ],
    ["a tool's settings", "require('tool')()", '.toolrc', (word) => word],
    ['a file that the Gruntfile has read', 'atLoad', 'word.txt', (word) => word],
    [
      'a file whose name the Gruntfile puts together',
      'joined',
      'config/words.json',
      (word) => JSON.stringify({ word }),
    ],
    ['a file that sets a variable, as dotenv does', 'process.env.WORD', '.env', (word) => word],
    ['data in the config', "grunt.config('site.word')", 'site.json', (word) => JSON.stringify({ word })],
  ]) {
    it(`gives way after an edit of ${kind}, and says so once`, async () => {
      const p = saying(value, { [file]: textOf('old') });
      const watch = await p.watch();
      assert.match(await save(p, watch), /GIVEN old/);
      assert.doesNotMatch(await save(p, watch), /LOADED/);
      assert.match(await save(p, watch, { [file]: textOf('new') }), /^Note: .* has changed, [^]*GIVEN new/m);
      assert.match(await save(p, watch), /^(?![^]*Note)[^]*GIVEN new/);
    });
  }

  it('stays under spawn: false, and warns', async () => {
    const p = saying("require('./word')", { 'word.js': "module.exports = 'old';" }, { spawn: false });
    const watch = await p.watch();
    await save(p, watch);
    const out = await save(p, watch, { 'word.js': "module.exports = 'new';" });
    assert.match(out, /^Warning: word\.js has changed, .*"spawn: false"[^]*GIVEN old/m);
  });

  it('stays where a task reads the file anew', async () => {
    const p = saying("grunt.file.read('.toolrc')", { '.toolrc': 'old' });
    const watch = await p.watch();
    await save(p, watch);
    assert.match(await save(p, watch, { '.toolrc': 'new' }), /^(?![^]*LOADED)[^]*GIVEN new/);
  });
});
