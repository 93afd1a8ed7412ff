// The fold of a whole build by itself: which looks of its stages describe what the build starts from.
const assert = require('node:assert/strict');
const path = require('node:path');
const { fold } = require('../../../dist/builds/whole/fold');
const { digest } = require('../../../dist/files/digest');
const { fileInput, holds } = require('../../../dist/files/inputs');
const { Root } = require('../../../dist/files/root');
const { straysValue } = require('../../../dist/inputs/kinds');

const root = new Root(path.resolve('/project'));
const read = (name, text = name) => ({ kind: 'content', subject: root.fileOf(name), value: digest(text) });
const listed = (name, names) => ({ kind: 'listing', subject: root.fileOf(name), value: 'any', names });
const made = (name, text = name) => ({ kind: 'file', file: root.fileOf(name), digest: digest(text) });
const stage = (looks, outputs = [], more = {}) => ({ looks, outputs, ...more });
const cleaning = (name) => stage([], [], { cleans: { removed: [root.fileOf(name)], matcher: undefined } });
const inputsOf = (...stages) => fold(root, stages).inputs;
const strays = (name, names, optional) => ({
  kind: 'strays',
  subject: root.fileOf(name),
  value: straysValue(names, optional),
});

describe('the fold of a whole build', () => {
  it('drops a look at what an earlier stage has made, and keeps one at what a later stage makes', () => {
    const [make, use] = [stage([read('src/a')], [made('out/a')]), stage([read('out/a')])];
    assert.deepEqual(inputsOf(make, use), [read('src/a')]);
    assert.deepEqual(inputsOf(use, make), [read('out/a'), read('src/a')]);
  });

  it('takes a file that is rewritten in place as it was before, and leaves it as the last stage did', () => {
    const { inputs, outputs } = fold(root, [
      stage([read('a', '1')], [made('a', '2')]),
      stage([read('a', '2')], [made('a', '3')]),
    ]);
    assert.deepEqual([inputs, [...outputs.values()]], [[read('a', '1')], [made('a', '3')]]);
  });

  it('keeps both values of a file that was saved between two stages, so that the entry never holds', () => {
    assert.equal(inputsOf(stage([read('a', '1')]), stage([read('a', '2')])).length, 2);
  });

  it('drops a look below a cleaned folder, and what was made there before the cleaning', () => {
    const { inputs, outputs } = fold(root, [
      stage([], [made('out/old')]),
      cleaning('out'),
      stage([read('out/any'), listed('out', [])]),
    ]);
    assert.deepEqual([inputs, outputs.get(root.fileOf('out/old')).kind], [[], 'absent']);
  });

  it('lets a listing differ only by what was made before it, or what its search cannot find', () => {
    const [list, make] = [[listed('js', ['a.js', 'a.min.js'])], stage([], [made('js/a.min.js')])];
    assert.deepEqual(inputsOf(make, stage(list)), [strays('js', ['a.js'], ['a.min.js'])]);
    assert.deepEqual(inputsOf(stage(list), make), [strays('js', ['a.js', 'a.min.js'], [])]);
    assert.deepEqual(inputsOf(stage(list, [], { mayFind: () => false }), make), [strays('js', ['a.js'], ['a.min.js'])]);
  });

  it('keeps the mode of a file that is written over, but not of one that is cleaned', () => {
    const mode = { kind: 'mode', subject: root.fileOf('out/a'), value: '600' };
    const stages = [stage([], [made('out/a')]), stage([mode])];
    assert.deepEqual([inputsOf(...stages), inputsOf(cleaning('out'), ...stages)], [[mode], []]);
    const usual = { ...mode, value: (0o666 & ~process.umask()).toString(8) };
    assert.ok(holds(inputsOf(stages[0], stage([usual]))[0], fileInput('mode', usual.subject).value));
  });
});
