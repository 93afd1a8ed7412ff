const assert = require('node:assert/strict');
const win32 = require('../../dist/files/system').systemOf('win32');
const { packageFolder, relativeName, segmentsBelow } = require('../../dist/files/paths');
const { didYouMean } = require('../../dist/text/suggest');
const { printable } = require('../../dist/text/words');

describe('text', () => {
  it('names Windows paths with forward slashes', () => {
    assert.equal(relativeName('C:\\app\\src\\a.js', 'c:\\app', win32), 'src/a.js');
    assert.equal(relativeName('\\\\host\\share\\lib\\a.js', '\\\\host\\share\\app', win32), '../lib/a.js');
    assert.deepEqual(segmentsBelow('C:\\', 'c:\\App\\a.js', win32), ['App', 'a.js']);
    assert.equal(segmentsBelow('C:\\app', 'C:\\app2\\a.js', win32), undefined);
    assert.equal(
      packageFolder('C:\\app\\node_modules\\a\\node_modules\\@b\\c\\lib\\d.js'),
      'C:\\app\\node_modules\\a\\node_modules\\@b\\c',
    );
  });

  it('suggests only a close word', () => {
    assert.equal(didYouMean('spwan', ['spare', 'spawn']), ' Did you mean "spawn"?');
    assert.equal(didYouMean('banana', ['spare', 'spawn']), '');
  });

  it('escapes what could drive a terminal', () => {
    assert.equal(printable('a\x1b\r\x9b\u202eé.js'), 'a\\u001b\\r\\u009b\\u202eé.js');
  });
});
