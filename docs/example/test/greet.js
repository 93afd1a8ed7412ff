const assert = require('node:assert');
const { greet } = require('../lib/greet');

it('greets by name', () => {
  assert.strictEqual(greet('world'), 'Hello, world!');
});
