const assert = require('node:assert/strict');
const fc = require('fast-check');
const { deglobSync } = require('grunt-simplebuild');
const peer = require('simplebuild');
const { tapFiles } = require('../../dist/trace/files/file-tap');
const { insideProject } = require('../rig/project');

const FILES = [
  'a.js',
  'B.js',
  'a-b.js',
  'a.txt',
  '_c.js',
  '.dot.js',
  'src/a.js',
  'src/Z.js',
  'src/b.txt',
  'src/deep/a.js',
  'src/.hidden/a.js',
  'src-two/a.js',
  'node_modules/x/a.js',
];

describe('deglobSync', () => {
  const project = insideProject(FILES);

  it('gives the lists of simplebuild 0.5.3', () => {
    const folder = fc.constantFrom(
      '',
      '',
      './',
      'src/',
      '*/',
      '**/',
      'src/**/',
      '{src,src-two}/',
      'node_modules/**/',
      'absent/',
      'src/../',
    );
    const name = fc.constantFrom('*', '*.js', 'a.js', '*.{js,txt}', '?.js', '[aB].js', '.*', '+(a|B).js', '**');
    const pattern = fc
      .tuple(folder, name)
      .map((parts) => parts.join(''))
      .filter((text) => !text.endsWith('**/**'));
    const later = fc.tuple(fc.constantFrom('', '!'), pattern).map((parts) => parts.join(''));
    fc.assert(
      fc.property(pattern, fc.array(later, { maxLength: 3 }), (first, rest) => {
        assert.deepEqual(deglobSync([first, ...rest]), peer.deglobSync([first, ...rest]));
      }),
      { seed: 2, numRuns: 600 },
    );
  });

  it("takes an existing file's name as it is", () => {
    const names = ['[a].js', '!a.js', '{a,B}.js', '#x', '*.js'];
    names.forEach((name) => project().write(name, ''));
    assert.deepEqual(deglobSync(names), names);
    assert.deepEqual(deglobSync(['a.js', '[a].js', '![a].js']), ['a.js']);
  });

  it('does not walk a tree that a later pattern excludes whole', () => {
    const listed = [];
    const release = tapFiles((operation, file) => operation === 'list' && listed.push(file));
    const names = deglobSync(['**/a.js', '!node_modules/**/*', '!src/**']);
    release();
    assert.deepEqual(names, ['a.js', 'src-two/a.js']);
    assert.deepEqual(listed.sort(), [project().root, project().path('src-two')]);
  });

  it('names a pattern that is not a string', () => {
    assert.throws(() => deglobSync(['a.js', 7]), /must be a string, but it was 7/);
  });
});
