/** A cache entry that has only what a test gives it. */
const entryWith = (given) => ({
  signature: '',
  inputs: [],
  shared: [[]],
  outputs: [],
  isKept: true,
  prints: [],
  milliseconds: 1,
  ...given,
});

module.exports = { entryWith };
