const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { REASONS, THE_GRUNTFILE, because, word, wordRemedy } = require('../../dist/text/reasons');
const { ROOT } = require('../rig/project');

describe('a reason', () => {
  it('is in the manual, which lists no other', () => {
    const page = fs.readFileSync(path.join(ROOT, 'docs/messages.md'), 'utf8');
    const [section] = /^## Why did this run\?[^]*?^## /m.exec(page);
    const listed = section.match(/^\| `(?!runs whole)[^|]*/gm).flatMap((cell) => cell.match(/`[^`]+`/g));
    const worded = Object.entries(REASONS).flatMap(([kind, [text]]) => (kind === 'sentence' ? [] : `\`${text}\``));
    assert.deepEqual(listed.sort(), worded.sort());
  });

  it('names who, and where', () => {
    const calls = because('calls', 'Math.random');
    assert.equal(word({ ...calls, place: { file: 'a.js', line: 3 } }), 'it calls Math.random, at a.js:3');
    assert.equal(word({ ...calls, actor: 'min:x', place: { package: 'nano' } }), 'min:x calls Math.random, in nano');
  });

  it('takes its subject as text', () => {
    assert.equal(word(because('changed', '$& X')), '$& X changed');
  });

  it('has its remedy by its kind, whatever it is called', () => {
    assert.equal(wordRemedy(because('changed', 'runtime'), 'runtime').text, undefined);
    assert.match(wordRemedy(because('calls', 'Date.now'), 'a:b').config, /^affected: \{ 'a:b': \{ cache: true \} \},$/);
    assert.equal(wordRemedy({ kind: 'calls', actor: THE_GRUNTFILE }).config, undefined);
  });
});
