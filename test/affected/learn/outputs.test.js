// What the outputs of a run say by their names and their bytes.
const assert = require('node:assert/strict');
const path = require('node:path');
const { isSecretVariable, spellingsOf } = require('../../../dist/affected/learn/leaks');
const { ownerFinder } = require('../../../dist/affected/learn/owners');
const { TimeFinder } = require('../../../dist/affected/learn/times');

describe('a written file', () => {
  const unitOf = (output) => ({ key: output, sources: [], output: path.resolve(output) });
  const units = ['out/a.min.js', 'out/b.js', 'out/b.css', 'site'].map(unitOf);
  const ownerOf = ownerFinder({ units: new Map(units.map((unit) => [unit, [{ value: 'digest' }]])) });

  for (const [file, owner] of Object.entries({
    'out/b.js': 'out/b.js',
    'out/a.min.js.map': 'out/a.min.js',
    'out/a.min.map': 'out/a.min.js',
    'site/deep/page.html': 'site',
    'out/b.map': undefined,
    'out/manifest.json': undefined,
  }))
    it(`such as ${file} belongs to ${owner ?? 'no single unit'}`, () => {
      assert.equal(ownerOf(path.resolve(file))?.key, owner);
    });
});

describe('the present in an output', () => {
  for (const [name, [write, spans]] of Object.entries({
    'milliseconds in a link': [(now) => `app.js?v=${now.getTime()}`, ['moment']],
    'milliseconds in base 36': [(now) => `id-${now.getTime().toString(36)}`, ['moment']],
    'a time of day': [(now) => now.toISOString(), ['moment']],
    'a date': [(now) => `built ${now.toISOString().slice(0, 10)}`, ['toDateString']],
    'a year': [(now) => `(c) ${now.getUTCFullYear()} us`, ['getFullYear']],
    'an old date': [() => '2001-02-03T04:05 981173100000', []],
  }))
    it(`lasts for ${spans[0] ?? 'ever'}, as ${name}`, () => {
      const [bytes, found] = [Buffer.from(write(new Date())), new Set()];
      new TimeFinder().search(bytes, found);
      assert.deepEqual([...found], spans);
    });
});

describe('a secret', () => {
  it('is told by its name, or by a password in its URL', () => {
    const names = ['DB_PASS', 'DB_PASSWORD', 'NPM_TOKEN', 'API_KEY', 'SSH_AUTH_SOCK', 'COMPASS', 'TERMS_URL'];
    assert.deepEqual(names.filter(isSecretVariable), names.slice(0, 4));
    assert.ok(isSecretVariable('DATABASE', 'postgres://user:word@localhost/app'));
  });

  it('is found in Base64 at any offset', () => {
    for (const before of ['', 'a', 'ab']) {
      const encoded = btoa(`${before}correct-horse;`);
      assert.ok(
        spellingsOf('correct-horse').some((text) => encoded.includes(text)),
        before,
      );
    }
  });
});
