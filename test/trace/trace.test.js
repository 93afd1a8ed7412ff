const assert = require('node:assert/strict');
const fs = require('node:fs');
const { readFileSync } = require('node:fs');
const path = require('node:path');
const { tapFiles } = require('../../dist/trace/files/file-tap');
const { proveTaps } = require('../../dist/trace/files/proof');
const { override } = require('../../dist/trace/hooks/override');
const { insideProject } = require('../rig/project');

describe('the file tap', () => {
  const project = insideProject(['a', 'folder/b']);

  for (const [way, work, expected] of [
    ['a function captured earlier', () => readFileSync('a', 'utf8'), 'read a'],
    ['a promise', () => fs.promises.readFile('a'), 'read a'],
    ['a stream', () => fs.createReadStream('a').toArray(), 'read a'],
    ['a URL', () => readFileSync(require('node:url').pathToFileURL('a')), 'read a'],
    ['a probe', () => fs.existsSync('absent'), 'probe absent'],
    ['a folder handle', () => fs.opendirSync('folder').closeSync(), 'list folder'],
    ['a copy', () => fs.copyFileSync('a', 'c'), 'read a,write c,chmod c'],
    ['a write', () => fs.writeFileSync('c', 'x'), 'write c'],
  ]) {
    it(`sees ${way}`, async () => {
      assert.equal(await proveTaps(), undefined);
      const seen = [];
      const release = tapFiles((operation, file) => seen.push(`${operation} ${path.relative(project().root, file)}`));
      await work();
      release();
      readFileSync('folder/b');
      assert.equal(seen.join(), expected);
    });
  }

  // Each function that takes a path, with its other arguments and the operation that must be seen on that path.
  const CALLS = {
    access: ['probe', 'a'],
    appendFile: ['append|write', 'a', 'x'],
    chmod: ['chmod', 'a', 0o600],
    chown: ['touch', 'a', -1, -1],
    copyFile: ['read', 'a', 'c'],
    cp: ['list|readAll', 'folder', 'c', { recursive: true }],
    exists: ['probe', 'a'],
    glob: ['list', 'folder/*'],
    lchown: ['touch', 'a', -1, -1],
    link: ['read', 'a', 'c'],
    lstat: ['stat', 'a'],
    lutimes: ['touch', 'a', 1, 1],
    mkdir: ['mkdir', 'c'],
    mkdtemp: ['temp', 'c'],
    mkdtempDisposable: ['temp', 'c'],
    mkstemp: ['temp', 'c'],
    open: ['read', 'a'],
    openAsBlob: ['read', 'a'],
    opendir: ['list', 'folder'],
    readFile: ['read', 'a'],
    readdir: ['list', 'folder'],
    readlink: ['stat', 'a'],
    realpath: ['stat|probe', 'a'],
    rename: ['remove', 'a', 'c'],
    rm: ['remove', 'a'],
    rmdir: ['remove', 'folder'],
    stat: ['stat', 'a'],
    symlink: ['create', 'c', 'c'],
    truncate: ['write', 'a'],
    unlink: ['remove', 'a'],
    utimes: ['touch', 'a', 1, 1],
    writeFile: ['write', 'c', 'x'],
  };
  /** They take a descriptor, go through one of the others, or read no file. Watching is an escape. */
  const OTHERS =
    /^(?:[A-Z_]|f[a-z]+$|close$|read$|readv$|write$|writev$|create\w+Stream$|lchmod$|statfs$|(?:un)?watch)/;

  for (const [holder, prefix] of [
    [fs, 'fs'],
    [fs.promises, 'fs.promises'],
  ]) {
    const names = Object.keys(holder).filter(
      (name) => typeof holder[name] === 'function' && !OTHERS.test(name.replace(/Sync$/, '')),
    );
    for (const name of names) {
      it(`sees ${prefix}.${name}`, async () => {
        assert.ok(name.replace(/Sync$/, '') in CALLS, 'This Node has a function that the tap may not know.');
        const [expected, ...args] = CALLS[name.replace(/Sync$/, '')];
        const seen = [];
        const release = tapFiles((operation, file) => seen.push(`${operation} ${path.relative(project().root, file)}`));
        const takesCallback = holder === fs && !/Sync$|Blob$/.test(name);
        try {
          const result = await (takesCallback
            ? new Promise((done) => fs[name](...args, (_, value) => done(value)))
            : holder[name](...args));
          await (name === 'glob' && !takesCallback
            ? result.next()
            : (result?.handle ?? result?.fileHandle ?? result)?.close?.());
        } catch (error) {
          assert.match(error.code, /EINVAL|ENOTEMPTY/);
        } finally {
          release();
        }
        assert.match(`${seen.join('\n')}\n`, new RegExp(`^(${expected}) ${args[0].split('/')[0]}$`, 'm'));
      });
    }
  }
});

describe('override', () => {
  it('restores the original whatever the order of release', () => {
    const target = { value: 0 };
    const [first, second] = [override(target, 'value', 1), override(target, 'value', 2)];
    first();
    assert.equal(target.value, 2);
    second();
    assert.equal(target.value, 0);
  });
});
