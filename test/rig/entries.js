const { REVISION } = require('../../dist/cache/record');

/** A cache entry that has only what a test gives it. */
const entryWith = (given) => ({
  signature: '',
  inputs: [],
  shared: [[]],
  outputs: [],
  isKept: true,
  prints: [],
  milliseconds: 1,
  revision: REVISION,
  ...given,
});

module.exports = { entryWith };
