const assert = require('node:assert/strict');
const { flagsOf, withoutDebugger } = require('../../dist/watch/run/command');
const { parseProcesses } = require('../../dist/watch/run/process-tree');

describe('fresh processes', () => {
  it('get the flags, without tasks, paths or a debugger', () => {
    assert.deepEqual(
      flagsOf(['-v', 'serve', '--gruntfile', 'C:\\x\\g.js', '-b=..', '--env=a b', 'watch'], ['serve', 'watch']),
      ['-v', '--env=a b'],
    );
    assert.deepEqual(withoutDebugger(['--inspect-port', '9', '--expose-gc', '--inspect-brk=1']), ['--expose-gc']);
  });

  it("are found in the output of macOS's ps", () => {
    assert.deepEqual(parseProcesses(['  501 S+     1   501', '  502 Z+   501   501', '']), [
      { pid: 501, parent: 1, group: 501 },
    ]);
  });
});
