const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');

describe('the index of exports', () => {
  it("names Node's globals without loading its client of HTTP", () => {
    const script = `const { exportOf, indexExports } = require(process.argv[1]);
      indexExports();
      JSON.stringify([exportOf(URL).name, process.moduleLoadList.filter((name) => name.includes('undici'))])`;
    const printed = execFileSync(process.execPath, ['-p', script, require.resolve('../../dist/values/origins')]);
    assert.deepEqual(JSON.parse(printed), ['URL', []]);
  });
});
