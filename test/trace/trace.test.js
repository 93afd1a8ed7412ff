const assert = require('node:assert/strict');
const fs = require('node:fs');
const { readFileSync } = require('node:fs');
const path = require('node:path');
const { canTapFiles, tapFiles } = require('../../dist/trace/files/file-tap');
const { override } = require('../../dist/trace/override');
const { insideProject } = require('../rig/project');

describe('the file tap', () => {
  const project = insideProject(['a', 'folder/b']);

  for (const [way, work, expected] of [
    ['a function captured earlier', () => readFileSync('a', 'utf8'), 'read a'],
    ['a promise', () => fs.promises.readFile('a'), 'read a'],
    ['a stream', () => fs.createReadStream('a').toArray(), 'read a'],
    ['a URL', () => readFileSync(require('node:url').pathToFileURL('a')), 'read a'],
    ['a probe', () => fs.existsSync('absent'), 'probe absent'],
    ['a folder handle', () => fs.opendirSync('folder').closeSync(), 'list folder'],
    ['a copy', () => fs.copyFileSync('a', 'c'), 'read a,write c'],
    ['a write', () => fs.writeFileSync('c', 'x'), 'write c'],
  ]) {
    it(`sees ${way}`, async () => {
      assert.ok(canTapFiles());
      const seen = [];
      const release = tapFiles((operation, file) => seen.push(`${operation} ${path.relative(project().root, file)}`));
      await work();
      release();
      readFileSync('folder/b');
      assert.equal(seen.join(), expected);
    });
  }
});

describe('override', () => {
  it('restores the original whatever the order of release', () => {
    const target = { value: 0 };
    const [first, second] = [override(target, 'value', 1), override(target, 'value', 2)];
    first();
    assert.equal(target.value, 2);
    second();
    assert.equal(target.value, 0);
  });
});
