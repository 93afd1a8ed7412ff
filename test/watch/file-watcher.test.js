const assert = require('node:assert/strict');
const { EventEmitter, once } = require('node:events');
const fs = require('node:fs');
const { FileWatcher } = require('../../dist/watch/observe/file-watcher');
const { insideProject } = require('../rig/project');

describe('the file watcher', () => {
  const project = insideProject(['../lib/build/js/a.js', '../lib/build/js/other.txt']);

  it('sees a folder outside the project come back, where it went away after all that was in it', async () => {
    const p = project();
    const [folder, file] = [p.path('../lib/build/js'), p.path('../lib/build/js/a.js')];
    const batches = new EventEmitter();
    const watcher = new FileWatcher(
      undefined,
      ({ changes }) => changes.size && batches.emit('change', changes.get(file)),
      assert.ifError,
    );
    const after = async (change) => (change(), (await once(batches, 'change'))[0]);
    try {
      await watcher.watch({
        roots: [folder],
        matches: (each) => each === file,
        reaches: (each) => folder.startsWith(each),
      });
      assert.equal(await after(() => p.remove(folder)), 'deleted');
      fs.rmdirSync(p.path('../lib/build'));
      await watcher.journal.mark();
      await new Promise(setImmediate);
      assert.equal(await after(() => p.write(file, 'one')), 'added');
      assert.equal(await after(() => p.write(file, 'two')), 'changed');
    } finally {
      await watcher.close();
    }
  });
});
