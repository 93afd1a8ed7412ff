// `--affected.report` writes JSON for tools, or one page for people.
const assert = require('node:assert/strict');
const { pathToFileURL } = require('node:url');
const { pageOf } = require('../../dist/report/page/page');
const { onPath } = require('../rig/on-path');
const { projects } = require('../rig/project');
const { PACKAGES, gruntfileWith } = require('../rig/stories');

const ODD = '<img src=x onerror=alert(1)>&"<!--';

describe('the report', () => {
  const project = projects({ packages: PACKAGES });
  const make = (tasks = "'concat', 'uglify', 'less', 'own', 'deploy'") =>
    project({
      'src/a.js': 'var a;',
      [`src/${ODD}.less`]: '',
      'src/b.less': '',
      'Gruntfile.js': gruntfileWith(
        `grunt.initConfig({
          concat: { x: { src: 'src/*.js', dest: 'out/all.js', options: { banner: '/* <%= grunt.template.today("HH:MM:ss.l") %> */' } } },
          uglify: { x: { src: 'out/all.js', dest: 'out/all.min.js' } },
          less: { x: { expand: true, src: 'src/*.less', dest: 'out' } },
          own: { x: 'src/*.less' },
          concurrent: { both: ['uglify', 'less'] },
        });
        grunt.registerMultiTask('own', function () { this.filesSrc.forEach((file) => grunt.file.read(file) + process.env.WORD); });
        grunt.registerTask('deploy', () => void run('true'));
        grunt.registerTask('build', [${tasks}]);`,
        ['concat', 'uglify', 'less', 'grunt-concurrent', 'grunt-simplebuild'],
      ),
    });
  const JSON_REPORT = ['affected:build', '--affected.report=reports/build.json'];
  const read = (p) => JSON.parse(p.read('reports/build.json'));

  it('has each target with its counts, its needs and advice, and no value of a variable', async () => {
    const p = make();
    await p.passes(JSON_REPORT, { env: { WORD: 'first-value' } });
    p.remove('out/src/b.less');
    await p.passes(JSON_REPORT, { env: { WORD: 'second-value' } });
    const { version, task, outcome, seconds, savedSeconds, targets, advice, lanes } = read(p);
    assert.deepEqual([version, task, outcome], [1, 'build', 'passed']);
    assert.deepEqual(
      targets.map(({ name, ran, restored, upToDate, needs }) => [name, ran, restored, upToDate, needs]),
      [
        ['concat:x', 1, 0, 0, []],
        ['uglify:x', 1, 0, 0, ['concat:x']],
        ['less:x', 0, 1, 1, []],
        ['own:x', 2, 0, 0, []],
        ['deploy', 1, 0, 0, []],
      ],
    );
    assert.ok(
      savedSeconds > 0 &&
        lanes[0].startupSeconds > 0 &&
        targets.every((target) => target.start + target.seconds <= seconds + 0.002),
    );
    assert.deepEqual(advice.map(({ kind, targets }) => `${kind} ${targets}`).sort(), [
      'cache deploy',
      'clock concat:x',
      'complete own:x',
    ]);
    assert.equal(advice.at(-1).kind, 'complete');
    const first = advice.find(({ kind }) => kind === 'cache');
    assert.match(
      first.text,
      /^deploy keeps Grunt starting in every build, as it starts true, which is not Node, at Gruntfile\.js:3\./,
    );
    assert.ok(first.seconds >= lanes[0].startupSeconds);
    assert.doesNotMatch(p.read('reports/build.json'), /-value/);
  });

  it('has a lane for each process, and is written after a failure', async () => {
    const p = make("'concat', 'concurrent'");
    await p.builds(['build', JSON_REPORT[1]]);
    const { targets, lanes } = read(p);
    assert.equal(lanes.length, 3);
    assert.deepEqual(
      targets
        .filter(({ lane }) => lane > 0)
        .map(({ name, needs }) => `${name} ${needs}`)
        .sort(),
      ['less:x ', 'uglify:x concat:x'],
    );
    p.write('src/b.less', 'a { (');
    await p.fails(['affected:less', JSON_REPORT[1]]);
    assert.deepEqual([read(p).outcome, read(p).targets[0].failed], ['failed', true]);
  });

  it('is written after each run of a watch', async () => {
    const p = make("'less'");
    const watch = await p.watch(['watch:affected:build', JSON_REPORT[1]]);
    await watch.round();
    p.write('src/b.less', 'a { top: 0; }');
    await watch.round();
    assert.deepEqual(
      read(p).targets.map(({ ran, reason }) => [ran, reason]),
      [[1, 'src/b.less changed']],
    );
  });

  it('names a bad value, and is not loaded unless it is asked for', async () => {
    const p = make();
    assert.match(
      await p.fails(['affected:less', '--affected.report=a.txt']),
      /--affected\.report must be a \.json or \.html file, but it was "a\.txt"/,
    );
    assert.match(
      await p.fails(['affected:less', '--affected.report=src/a.js/a.json']),
      /Cannot write the report to src\/a\.js\/a\.json/,
    );
    p.write(
      'list.js',
      "process.on('exit', () => require('fs').writeFileSync('loaded', Object.keys(require.cache).join()));",
    );
    await p.passes('affected:less', { nodeFlags: ['--require', './list.js'] });
    assert.doesNotMatch(p.read('loaded'), /report\/(?:writer|page|collector)|cache\/remote|undici|verify/);
  });

  it('is a page that needs no network, keeps names as text, and works by keyboard on a phone', async function () {
    const executablePath = onPath('chromium', 'chromium-browser');
    if (!executablePath) return this.skip();
    const p = make();
    await p.passes(JSON_REPORT);
    await p.passes(['affected:build', '--affected.report=page.html']);
    const large = read(p);
    large.targets[0].units = Array.from({ length: 20_000 }, (_, index) => ({
      name: `src/f${index}.js`,
      outcome: 'ran',
      seconds: 0,
      reason: '',
    }));
    p.write('large.html', pageOf(large));

    const browser = await require('playwright-core').chromium.launch({ executablePath, args: ['--disable-gpu'] });
    try {
      const page = await browser.newPage({ viewport: { width: 360, height: 700 }, colorScheme: 'dark' });
      const trouble = [];
      page.on('request', (request) => /^(?:file|data):/.test(request.url()) || trouble.push(request.url()));
      for (const event of ['pageerror', 'console', 'dialog'])
        page.on(event, (what) => trouble.push(String(what.text?.() ?? what)));
      await page.goto(pathToFileURL(p.path('page.html')).href);
      while ((await page.evaluate('document.activeElement.id')) !== 'search') await page.keyboard.press('Tab');
      await page.keyboard.type('<img');
      assert.deepEqual(await page.locator('td:first-child:visible').allTextContents(), [`out/src/${ODD}.less`]);
      assert.deepEqual(await page.evaluate('[document.images.length, document.documentElement.scrollWidth]'), [0, 360]);

      await page.goto(pathToFileURL(p.path('large.html')).href);
      assert.ok((await page.locator('tr').count()) < 200);
      await page.fill('#search', 'f19999');
      assert.deepEqual(await page.locator('td:first-child:visible').allTextContents(), ['src/f19999.js']);
      assert.deepEqual(trouble, []);
    } finally {
      await browser.close();
    }
  });
});
