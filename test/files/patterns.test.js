const assert = require('node:assert/strict');
const path = require('node:path');
const fc = require('fast-check');
const grunt = require('grunt');
const { systemOf } = require('../../dist/files/system');
const { PatternSet } = require('../../dist/files/patterns');
const { ancestors, escapePattern } = require('../../dist/files/paths');
const { insideProject } = require('../rig/project');

const FILES = [
  'a.js',
  'a.spec.js',
  'B.JS',
  '.dot.js',
  'src/a.js',
  'src/b.txt',
  'src/x/a.js',
  'src/x/y/a.spec.js',
  'src/.git/a.js',
  'lib/a.js',
  '../up/a.js',
];

describe('PatternSet', () => {
  const project = insideProject(FILES, { folder: 'my [app]' });

  it('says of each file what grunt.file.expand says, and reaches its folders', () => {
    const folder = fc.constantFrom(
      '',
      './',
      'src/',
      '*/',
      '**/',
      'src/**/',
      'src/{,*/}',
      '{src,lib}/',
      '../up/',
      'src/x/',
      `${escapePattern(project().root)}/src/`,
    );
    const name = fc.constantFrom('*', '*.js', 'a.js', '@(!(*.spec)).js', '*.{js,txt}', '**', '**/*');
    const pattern = fc.tuple(fc.constantFrom('', '', '!'), folder, name).map((parts) => parts.join(''));
    fc.assert(
      fc.property(
        fc.array(pattern, { minLength: 1, maxLength: 4 }),
        fc.record({ dot: fc.boolean() }),
        (patterns, options) => {
          const set = new PatternSet(grunt.file.minimatch, patterns, options);
          const files = FILES.map((file) => path.resolve(file));
          assert.deepEqual(
            files.flatMap((file) => set.names(file)).sort(),
            grunt.file.expand({ ...options, filter: 'isFile' }, patterns).sort(),
          );
          for (const file of files.filter((each) => set.matches(each)))
            assert.ok(
              ancestors(path.dirname(file)).every((each) => set.reaches(each)),
              file,
            );
        },
      ),
      { seed: 4, numRuns: 500 },
    );
  });

  it('takes nocase and matchBase', () => {
    assert.ok(new PatternSet(grunt.file.minimatch, ['SRC/*.JS'], { nocase: true }).matches(path.resolve('src/a.js')));
    assert.ok(new PatternSet(grunt.file.minimatch, ['*.js'], { matchBase: true }).matches(path.resolve('src/x/a.js')));
  });

  it('does not reach an excluded folder, unless a later pattern goes back in', () => {
    const reaches = (...patterns) => new PatternSet(grunt.file.minimatch, patterns).reaches(path.resolve('lib'));
    for (const exclusion of ['!lib/**', '!lib/**/*', '!**/lib/**', '!lib/**/*.js'])
      assert.equal(reaches('**/*.js', exclusion), false, exclusion);
    assert.equal(reaches('**/*.js', '!lib/*.js'), true);
    assert.equal(reaches('**/*.js', '!lib/**', 'lib/a.js'), true);
  });

  it('works with Windows paths', () => {
    const set = new PatternSet(
      grunt.file.minimatch,
      ['src/**/*.js', '!src/vendor/**', 'D:/lib/*.js'],
      { cwd: 'C:\\My (app)' },
      systemOf('win32'),
    );
    assert.deepEqual(set.names('c:\\my (app)\\src\\x\\a.js'), ['src/x/a.js']);
    assert.deepEqual(set.names('D:\\lib\\a.js'), ['D:/lib/a.js']);
    assert.equal(set.reaches('C:\\My (app)\\src\\vendor'), false);
  });

  it('takes backslashes on Windows, and fixed names in any case where the disk does', () => {
    const on = (platform, patterns, cwd) => new PatternSet(grunt.file.minimatch, patterns, { cwd }, systemOf(platform));
    const windows = on('win32', ['src\\**\\*.js', '!src\\vendor\\**'], 'C:\\app');
    assert.deepEqual(windows.names('C:\\app\\src\\x\\a.js'), ['src/x/a.js']);
    assert.equal(windows.matches('C:\\app\\src\\vendor\\a.js'), false);
    assert.deepEqual(on('darwin', ['Src/App.js'], '/app').names('/app/src/app.js'), ['Src/App.js']);
    assert.deepEqual(on('linux', ['src/App.js'], '/app').names('/app/src/app.js'), []);
  });

  it('escapes any name into a pattern for it alone', () => {
    const name = fc
      .string({ unit: fc.constantFrom(...'ab[]{}()*?!#@+,|$^. -\\'), minLength: 1, maxLength: 6 })
      .filter((text) => !/^\.+$/.test(text));
    fc.assert(
      fc.property(name, (text) => {
        project().write(`odd/${text}`, '');
        assert.deepEqual(grunt.file.expand({ cwd: 'odd' }, escapePattern(text)), [text]);
      }),
      { seed: 5, numRuns: 600 },
    );
  });
});
