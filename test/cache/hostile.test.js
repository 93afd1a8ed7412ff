// Whatever entries a server sends, a restore of those that pass the check changes nothing outside the project.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const fc = require('fast-check');
const { Blobs } = require('../../dist/cache/blobs');
const { decode, encode } = require('../../dist/cache/format');
const { emptyRecord, entriesIn } = require('../../dist/cache/record');
const { checkRecord } = require('../../dist/cache/remote/check');
const { unpackRecord } = require('../../dist/cache/remote/objects');
const { DamagedObject } = require('../../dist/cache/remote/protocol');
const { lastSlot, keyOfSlot } = require('../../dist/cache/remote/slots');
const { Restorer } = require('../../dist/cache/restore');
const { digest } = require('../../dist/files/digest');
const { Root } = require('../../dist/files/root');
const { renameOver, systemOf } = require('../../dist/files/system');
const { override } = require('../../dist/trace/hooks/override');
const { entryWith } = require('../rig/entries');
const { insideProject } = require('../rig/project');

const NAMES = ['up', 'out', 'a', 'src', 'away', '.git', '..', '.', 'outside', 'kept', '\x1b[2J', 'n'.repeat(300)];
const name = fc
  .array(fc.oneof({ weight: 4, arbitrary: fc.constantFrom('up', 'out', 'a', 'src') }, fc.constantFrom(...NAMES)), {
    minLength: 1,
    maxLength: 3,
  })
  .map((parts) => parts.join('/'));
const mode = fc.constantFrom(undefined, 0o644, 0o755, 0o7777, 0o777, 0);
const output = fc.oneof(
  fc.record({ kind: fc.constant('file'), file: name, digest: fc.constant(digest('text')), mode }),
  fc.record({ kind: fc.constant('folder'), file: name, mode, createMode: mode }),
  fc.record({
    kind: fc.constant('link'),
    file: name,
    target: fc.oneof(name, fc.constantFrom('.', '../src/a', 'src/a', '../up/../outside/kept', '/')),
  }),
  fc.record({ kind: fc.constant('absent'), file: name }),
);
const recordOf = (root, units) => ({
  ...emptyRecord(),
  histories: new Map(
    units.map((outputs, key) => [
      String(key),
      { entries: [entryWith({ outputs: outputs.map((each) => ({ ...each, file: root.fileOf(each.file) })) })] },
    ]),
  ),
});

describe('entries from a server', () => {
  const project = insideProject({ '../outside/kept': 'kept', '../text': 'text' });

  it('change nothing outside the project, and never stop a build', () => {
    const p = project();
    const blobs = new Blobs({ cacheDir: p.path('../cache'), cacheLimit: 1e6 });
    blobs.add(p.path('../text'), digest('text'));
    const restored = new Set();
    const story = (units) => {
      for (const each of fs.readdirSync('.')) p.remove(each);
      p.write({ 'src/a': 'source', '.git/config': 'config' });
      p.link('away', '../outside');
      const root = new Root();
      const outside = () => [
        p.tree('../outside'),
        p.tree('.git'),
        fs.readdirSync('..'),
        fs.statSync('.').mode,
        fs.statSync('..').mode,
      ];
      const before = outside();
      const record = decode('task', root, encode('task', root, recordOf(root, units), false), false);
      checkRecord(root, record);
      const restorer = new Restorer(root, blobs);
      for (const { outputs } of entriesIn(record))
        if (restorer.restore(outputs)) outputs.forEach(({ kind }) => restored.add(kind));
      // The units that run afterwards write where their config says, and the system follows any link there.
      for (const { file } of entriesIn(record).flatMap(({ outputs }) => outputs)) {
        const stats =
          fs.existsSync(path.dirname(file)) &&
          fs.statSync(path.dirname(file)).isDirectory() &&
          fs.lstatSync(file, { throwIfNoEntry: false });
        if (!stats || /[\\/]away\b/.test(file)) continue;
        assert.equal(stats.mode & 0o7000, 0);
        if (stats.isSymbolicLink() && !fs.statSync(file, { throwIfNoEntry: false })?.isDirectory())
          fs.writeFileSync(file, 'overwritten');
      }
      assert.deepEqual(outside(), before);
    };
    const examples = [
      [
        [
          [{ kind: 'link', file: 'up', target: '.' }],
          [{ kind: 'link', file: 'out/a', target: '../up/../outside/kept' }],
        ],
      ],
      [[[{ kind: 'link', file: 'out/a', target: '../src/a' }]]],
    ];
    fc.assert(fc.property(fc.array(fc.array(output, { maxLength: 3 }), { maxLength: 5 }), story), {
      seed: Number(process.env.SEED ?? 1),
      numRuns: 1500,
      examples,
    });
    assert.deepEqual([...restored].sort(), ['absent', 'file', 'folder', 'link']);
  });

  it('are refused by their counts and depths, before the work on them is done', () => {
    const packed = (text) =>
      Buffer.concat([Buffer.from('GSB1r'.padEnd(37)), zlib.gzipSync(`{"key":"key","sizes":{},"text":${text}}`)]);
    assert.equal(unpackRecord('key', packed('"[[]]"')).text, '[[]]');
    for (const text of [`[${'[],'.repeat(2e6)}0]`, `"${'\\u005b],'.repeat(2e6)}"`])
      assert.throws(() => unpackRecord('key', packed(text)), DamagedObject);
    const root = new Root();
    const withDepth = (depth) =>
      'histories' in
      decode(
        'task',
        root,
        encode('task', root, recordOf(root, [[{ kind: 'absent', file: 'a/'.repeat(depth) }]])),
        false,
      );
    assert.deepEqual([withDepth(90), withDepth(200)], [true, false]);
  });

  it('are found in the last slot of their record, in a few round trips', async () => {
    for (const count of [0, 1, 2, 3, 5, 17, 100, 3000]) {
      const keys = new Set(Array.from({ length: count }, (_, index) => keyOfSlot('key', index)));
      let requests = 0;
      const has = async (key) => (requests++, keys.has(key));
      const { index } = await lastSlot({ has, get: async (key) => ((await has(key)) ? { key } : undefined) }, 'key');
      assert.deepEqual([index, requests < 50], [count - 1, true]);
    }
  });

  it('are put in place on Windows once a scanner has let go of the file', () => {
    const { renameSync } = fs;
    let refusals = 2;
    const release = override(fs, 'renameSync', (...args) => {
      if (refusals-- > 0) throw Object.assign(new Error('busy'), { code: 'EPERM' });
      renameSync(...args);
    });
    try {
      assert.throws(() => renameOver('../text', 'moved', systemOf('linux')), /busy/);
      renameOver('../text', 'moved', systemOf('win32'));
    } finally {
      release();
    }
    assert.equal(project().read('moved'), 'text');
  });
});
