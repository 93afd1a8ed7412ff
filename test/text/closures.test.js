const assert = require('node:assert/strict');
const { outerVariablesChangedBy } = require('../../dist/text/closures');

describe('a function in a config', () => {
  for (const [text, expected] of [
    ['(text) => text + count++', 'count'],
    ['function (text, file) { seen.push(file); return text; }', 'seen'],
    ['(file) => (index.byName[file] = true)', 'index'],
    ['(text) => `${++serial}: ${text}`', 'serial'],
    ['function (text) { text = text.trim(); var a = 1, b = 2; b += a; return text + b; }', undefined],
    ['(html) => html.replace(/href="(.*?)"/g, (all, url) => `href="${url}?v=1"`) // total = 1', undefined],
    ['(list) => { const out = []; for (let i = 0; i < 3; i++) out.push(i === 1); return out; }', undefined],
  ]) {
    it(`changes ${expected ?? 'nothing'} outside it: ${text}`, () =>
      assert.equal(outerVariablesChangedBy(text)[0], expected));
  }
});
