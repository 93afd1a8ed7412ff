// The cache by itself, with no Grunt.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { addressOf } = require('../../dist/cache/address');
const { Blobs } = require('../../dist/cache/blobs');
const { emptyRecord, promote } = require('../../dist/cache/record');
const { Remote } = require('../../dist/cache/remote/remote');
const { Restorer } = require('../../dist/cache/restore');
const { Store } = require('../../dist/cache/store');
const { digest } = require('../../dist/files/digest');
const { Root } = require('../../dist/files/root');
const { entryWith } = require('../rig/entries');
const { insideProject } = require('../rig/project');
const { memoryServers } = require('../rig/servers');

describe('the cache', () => {
  const project = insideProject({ made: 'text' });
  const memoryServer = memoryServers();
  const settings = (name = 'cache', cacheLimit = 1e6) => ({ cacheDir: project().path(name), cacheLimit });
  const fileAt = (name) => ({ kind: 'file', file: project().path(name), digest: digest('text') });
  function filled() {
    const blobs = new Blobs(settings());
    assert.ok(blobs.add('made', digest('text')));
    return blobs;
  }

  it('loads a record under the key that it was stored with, and says why there is none', () => {
    const open = (task) => Store.open(addressOf(project().path('Gruntfile.js'), settings().cacheDir, task));
    const store = open('one');
    promote(store.record, 'unit', entryWith({ outputs: [fileAt('out/a')] }));
    store.touch();
    assert.equal(store.save(), undefined);
    const [name] = fs.readdirSync('cache/records');
    const text = project().read(`cache/records/${name}`);
    project().write(`cache/records/${name}`, `${text}\n`);
    assert.equal(open('one').record.histories.get('unit').entries[0].outputs[0].file, project().path('out/a'));
    assert.equal(open('two').absence.kind, 'first-run');
    project().write(`cache/records/${name}`, text.replace('out/a', 'out/bb'));
    assert.equal(open('one').absence.kind, 'damaged-record');
  });

  it('keeps no output under another digest than its own', () => {
    const blobs = filled();
    assert.equal(blobs.add('made', digest('other')), false);
    fs.writeFileSync(blobs.fileOf(digest('text')), 'altered');
    assert.equal(blobs.has(digest('text')), false);
  });

  it('restores all outputs or none', () => {
    const restorer = new Restorer(new Root(), filled());
    const lost = { ...fileAt('out/b'), digest: digest('lost') };
    assert.deepEqual(restorer.obstacleTo([fileAt('out/a'), lost]), { kind: 'evicted', subject: 'out/b' });
    assert.deepEqual([restorer.restore([fileAt('out/a'), lost]), project().exists('out')], [false, false]);
    assert.ok(restorer.restore([fileAt('out/a'), { kind: 'absent', file: project().path('made') }]));
    assert.deepEqual([project().read('out/a'), project().exists('made')], ['text', false]);
    assert.equal(restorer.obstacleTo([fileAt('../outside')]).kind, 'entry-outside');
  });

  it('evicts what is over its limit', () => {
    const blobs = filled();
    blobs.evict();
    assert.ok(blobs.has(digest('text')));
    new Blobs(settings('cache', 1)).evict();
    assert.equal(blobs.has(digest('text')), false);
  });

  it('loads from a server what another machine has stored there', async () => {
    const { url } = await memoryServer();
    const remoteIn = (name) => new Remote({ ...settings(name), remote: url, remoteApi: 'http' }, assert.fail);
    const [writer, reader, record] = [remoteIn('cache'), remoteIn('other'), emptyRecord()];
    filled();
    promote(record, 'unit', entryWith({ outputs: [fileAt('out/a')] }));
    writer.store(digest('key'), 'task', new Root(), record, 1);
    await writer.finish();
    assert.equal(await reader.load(digest('another key'), 'task', new Root()), undefined);
    const { record: loaded, sizes } = await reader.load(digest('key'), 'task', new Root());
    await reader.fetch([...sizes]);
    await reader.finish();
    assert.deepEqual(
      [[...loaded.histories.keys()], new Blobs(settings('other')).has(digest('text'))],
      [['unit'], true],
    );
  });
});
