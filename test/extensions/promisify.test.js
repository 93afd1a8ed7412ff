const assert = require('node:assert/strict');
const { map } = require('grunt-simplebuild/promisify');

describe('promisify', () => {
  const tasks = map({
    pass: (options, succeed) => succeed(),
    stop: (options, succeed, fail) => setImmediate(fail, options.why),
    twice: (options, succeed) => (succeed(), succeed()),
  });

  it('rejects with the message, and keeps fail on chained promises', async () => {
    const promise = tasks
      .pass()
      .then(() => tasks.stop({ why: 'no' }))
      .finally(() => {});
    assert.equal(Object.getPrototypeOf(promise), Promise.prototype);
    assert.equal(await promise.fail((message) => `got ${message}`), 'got no');
  });

  it('guards the contract', async () => {
    assert.match(await tasks.twice().fail(String), /Task "twice" called back twice/);
  });
});
