// Whatever a server sends, the parser refuses it or gives a record that is safe to plan with.
const assert = require('node:assert/strict');
const path = require('node:path');
const fc = require('fast-check');
const { decode, encode } = require('../../dist/cache/format');
const { emptyRecord } = require('../../dist/cache/record');
const { packRecord, unpackRecord } = require('../../dist/cache/remote/objects');
const { RemoteError } = require('../../dist/cache/remote/protocol');
const { KINDS } = require('../../dist/inputs/kinds');
const { digest } = require('../../dist/files/digest');
const { Root } = require('../../dist/files/root');

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: 3000 };
const root = new Root(path.resolve('/project'));
const file = (name) => root.fileOf(name);
const entry = {
  signature: 'a',
  inputs: [{ kind: 'content', subject: file('a'), value: digest('a') }],
  shared: [[{ kind: 'env', subject: 'X', value: 'unset' }]],
  outputs: [
    { kind: 'file', file: file('out/a'), digest: digest('b'), mode: 0o755 },
    { kind: 'link', file: file('out/b'), target: 'a' },
    { kind: 'folder', file: file('out/c') },
    { kind: 'absent', file: file('out/d') },
  ],
  isKept: true,
  prints: [{ stream: 'stderr', text: 'old' }],
  milliseconds: 1,
};
const TEXT = encode('task', root, { ...emptyRecord(), histories: new Map([['a', { entries: [entry] }]]) });

const placesIn = (value, at = []) => [
  at,
  ...(Object(value) === value ? Object.keys(value).flatMap((key) => placesIn(value[key], [...at, key])) : []),
];

describe("a record's parser", () => {
  it('gives a well-formed record or a reason, whatever is put in any place', () => {
    const places = placesIn(JSON.parse(TEXT).body).slice(1);
    const values = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constantFrom(-1, 0, 1, 1e9, 'length', '__proto__', 'toString', '\0', 'a/'.repeat(5000), 'file', 'link'),
    );
    const outcomes = new Set();
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.constantFrom(...places), values), { minLength: 1, maxLength: 2 }), (edits) => {
        const { body } = JSON.parse(TEXT);
        for (const [at, value] of edits)
          Reflect.set(
            Object(at.slice(0, -1).reduce((inner, key) => (Object.hasOwn(Object(inner), key) ? inner[key] : {}), body)),
            at.at(-1),
            value,
          );
        const json = JSON.stringify(body);
        const record = decode('task', root, `{"version":3,"checksum":"${digest(json)}","body":${json}}`, false);
        outcomes.add('kind' in record ? 'reason' : 'record');
        if ('kind' in record) return;
        for (const { inputs, shared, outputs, prints, milliseconds } of [...record.histories.values()].flatMap(
          ({ entries }) => entries,
        )) {
          for (const { kind, subject, value } of [inputs, ...shared].flat())
            assert.ok(Object.hasOwn(KINDS, kind) && typeof subject === 'string' && typeof value === 'string');
          for (const output of outputs)
            assert.ok(path.isAbsolute(output.file) && !output.file.includes('\0') && output.file.length < 5000);
          assert.ok(prints.every(({ text }) => typeof text === 'string') && milliseconds >= 0);
        }
        assert.ok('histories' in decode('task', root, encode('task', root, record), false));
      }),
      RUNS,
    );
    assert.equal(outcomes.size, 2);
  });

  it('takes no altered byte of a signed object, and fails on an unsigned one only with a cause', () => {
    const record = { text: TEXT, sizes: { [digest('b')]: 1 } };
    const packed = packRecord('key', record, 'secret');
    assert.deepEqual(
      [unpackRecord('key', packed, 'secret'), unpackRecord('other', packed, 'secret')],
      [record, undefined],
    );
    const attempt = (...args) => {
      try {
        return unpackRecord('key', ...args);
      } catch (error) {
        return void assert.ok(error instanceof RemoteError, error);
      }
    };
    fc.assert(
      fc.property(fc.nat(packed.length - 1), fc.integer({ min: 1, max: 255 }), fc.boolean(), (at, bits, isCut) => {
        const bytes = Buffer.from(isCut ? packed.subarray(0, at) : packed);
        if (!isCut) bytes[at] ^= bits;
        assert.equal(attempt(bytes, 'secret'), undefined);
        assert.deepEqual(attempt(bytes) ?? record, record);
      }),
      RUNS,
    );
  });
});
