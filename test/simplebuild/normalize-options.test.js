const assert = require('node:assert/strict');
const fc = require('fast-check');
const { normalizeOptions } = require('grunt-simplebuild');
const peer = require('simplebuild');

class Animal {}
class Dog extends Animal {}

function outcome(normalize, ...args) {
  try {
    return { options: normalize(...args) };
  } catch (error) {
    return { message: error.message };
  }
}

describe('normalizeOptions', () => {
  const key = fc.constantFrom('a', 'b', 'c');
  const record = (value) => fc.dictionary(key, value, { maxKeys: 3, noNullPrototype: true });
  const { value, type } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(
        undefined,
        null,
        NaN,
        0,
        1,
        '',
        'x',
        true,
        [],
        [1],
        /x/,
        new Date(0),
        new Error('x'),
        new Animal(),
        new Dog(),
        () => {},
        Object.create(null),
        new (class {})(),
      ),
      record(tie('value')),
    ),
    single: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(
        undefined,
        null,
        NaN,
        String,
        Number,
        Boolean,
        Array,
        Object,
        Function,
        RegExp,
        Date,
        Error,
        Animal,
        Dog,
      ),
      record(tie('type')),
    ),
    type: fc.oneof({ maxDepth: 3 }, tie('single'), fc.array(tie('single'), { minLength: 1, maxLength: 3 })),
  }));

  it('gives the verdicts and messages of simplebuild 0.5.3', () => {
    const verdicts = new Set();
    fc.assert(
      fc.property(fc.oneof(record(value), value), record(value), record(type), (user, defaults, types) => {
        const ours = outcome(normalizeOptions, user, defaults, types);
        assert.deepEqual(ours, outcome(peer.normalizeOptions, user, defaults, types));
        verdicts.add('options' in ours);
      }),
      { seed: 1, numRuns: 4000 },
    );
    assert.equal(verdicts.size, 2);
  });

  it('names a symbol and a bigint', () => {
    assert.throws(() => normalizeOptions({ a: Symbol('a') }, {}, { a: String }), {
      message: 'options.a must be a string, but it was a symbol',
    });
    assert.throws(() => normalizeOptions({ a: { b: 1n } }, {}, { a: { b: Number } }), {
      message: 'options.a.b must be a number, but it was a bigint',
    });
  });
});
