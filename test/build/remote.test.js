// Checkouts share results through a server. Whatever the server does, the build is right.
const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const zlib = require('node:zlib');
const { packRecord, unpackRecord } = require('../../dist/cache/remote/objects');
const { digest } = require('../../dist/files/digest');
const { projects } = require('../rig/project');
const { freePort, memoryServers, startNginx, startTurborepo } = require('../rig/servers');
const { plans } = require('../rig/site');
const { PACKAGES, gruntfileWith } = require('../rig/stories');

const WRITE = '--affected.remoteWrite';
const GRUNTFILE = gruntfileWith(
  `grunt.initConfig({
    copy: { x: { expand: true, cwd: 'src', src: '*', dest: 'out' } },
    shout: { x: { expand: true, cwd: 'out', src: '*.txt', dest: 'loud' } },
    affected: { shout: { complete: true } },
  });
  grunt.registerMultiTask('shout', function () {
    for (const { src, dest } of this.files) {
      if (grunt.file.read(src[0]) === 'broken') grunt.warn('broken');
      console.error(src[0] + ' is old');
      grunt.file.write(dest, grunt.file.read(src[0]).toUpperCase().repeat(100));
    }
  });
  grunt.registerTask('build', ['copy', 'shout']);`,
  ['copy', 'grunt-simplebuild'],
);
const isRecord = (bytes) => bytes?.toString('latin1', 0, 5) === 'GSB1r';

describe('the remote cache', () => {
  const project = projects({ packages: PACKAGES });
  const memoryServer = memoryServers();
  const checkout = (files) => project({ 'Gruntfile.js': GRUNTFILE, 'src/a.txt': 'a', 'src/b.txt': 'b', ...files });
  /** Builds a new checkout, checks its outputs, and gives what it printed and how many units of each target ran. */
  async function build({ flags }, { files, more = [], env } = {}) {
    const p = checkout(files);
    const out = await p.passes(['affected:build', ...flags, ...more], { env });
    assert.deepEqual(p.snapshot('out'), p.snapshot('src'));
    assert.equal(p.read('loud/a.txt'), p.read('src/a.txt').toUpperCase().repeat(100));
    return {
      p,
      out,
      ran: plans(out).map((line) => Number(/(\d+) of/.exec(line)[1])),
      notes: out.match(/^Note: .*/gm) ?? [],
    };
  }
  async function filled(options) {
    const server = await memoryServer();
    await build(server, { more: [WRITE], ...options });
    server.requests.length = 0;
    return server;
  }
  /** Rewrites each record on the server, as someone who may write to it could. */
  function forge({ objects }, edit) {
    for (const [url, bytes] of [...objects].filter(([, each]) => isRecord(each))) {
      const key = url.split('/').at(-1);
      const record = unpackRecord(key, bytes);
      const body = edit(JSON.stringify(JSON.parse(record.text).body));
      objects.set(
        url,
        packRecord(key, { ...record, text: `{"version":3,"checksum":"${digest(body)}","body":${body}}` }),
      );
    }
  }

  for (const [name, start] of Object.entries({ nginx: startNginx, 'turborepo-remote-cache': startTurborepo })) {
    it(`shares results between checkouts and branches on ${name}`, async function () {
      const server = await start(project({}, { packages: null }));
      if (!server) return this.skip();
      const env = { GRUNT_SIMPLEBUILD_TOKEN: 'right-token' };
      const branch = { 'src/a.txt': 'branch' };
      assert.deepEqual((await build(server, { env, more: [WRITE] })).notes, []);
      assert.deepEqual((await build(server, { env, more: [WRITE], files: branch })).ran, [1, 1]);
      for (const files of [{}, branch]) {
        const { ran, out } = await build(server, { env, files });
        assert.deepEqual(ran, [0, 0]);
        assert.match(out, /out\/a\.txt is old[^]*^build: 0 ran, 4 restored, .*; 4 from the remote cache$/m);
      }
      if (name === 'nginx') {
        const files = { 'src/large.bin': randomBytes(3e6), 'src/c.txt': 'c' };
        assert.match(
          (await build(server, { files, more: [WRITE] })).notes.join(),
          /^Note: an output of copy:x is too large.*413[^,]*, and is not shared\.$/,
        );
        assert.deepEqual((await build(server, { files })).ran, [1, 0]);
      } else {
        const { notes, out } = await build(server, { env: { GRUNT_SIMPLEBUILD_TOKEN: 'wrong-token' } });
        assert.match(notes.join('\n'), /^.*answered 401.*GRUNT_SIMPLEBUILD_TOKEN\.$/);
        assert.doesNotMatch(out, /wrong-token/);
      }
    });
  }

  it('asks only on a miss, fetches only what it uses, and writes only when told to', async () => {
    const server = await filled();
    const { p } = await build(server, { files: { 'src/b.txt': 'new' } });
    assert.deepEqual(
      server.requests.splice(0).map(({ method }) => method),
      Array(4).fill('GET'),
    );
    await p.passes(['affected:build', ...server.flags, WRITE]);
    assert.deepEqual(server.requests, []);
  });

  it('uploads only what has passed and what the server lacks, outputs first, even where the build fails', async () => {
    const server = await filled();
    const puts = [];
    server.meddle = ({ method, body }) => void (method === 'PUT' && puts.push(isRecord(body) ? 'record' : 'output'));
    await checkout({ 'src/b.txt': 'broken' }).fails(['affected:build', ...server.flags, WRITE]);
    assert.deepEqual(puts, ['output', 'record']);
  });

  it('works through the command, and mends an output that the server has lost', async () => {
    const server = await filled();
    for (const [url, bytes] of server.objects) if (!isRecord(bytes)) server.objects.delete(url);
    assert.match(await checkout().builds(['build', ...server.flags, WRITE]), /build: 4 ran/);
    const p = checkout();
    assert.match(await p.builds(['build', ...server.flags]), /4 from the remote cache/);
    assert.match(await p.builds(['build', ...server.flags]), /without starting Grunt/);
  });

  const answering = (status) => (_request, response) => (response.writeHead(status).end('<html>'), true);
  const forOutputs =
    (answer) =>
    ({ stored }, response) =>
      stored && !isRecord(stored) && (answer(stored, response), true);
  for (const [how, [meddle, cause]] of Object.entries({
    'answers 500': [answering(500), /answered 500/],
    'sends a page': [answering(200), /not from this cache/],
    'never answers': [() => true, /did not answer/],
    'stalls in an output': [forOutputs((stored, response) => response.write(stored.subarray(0, 5))), /stalled/],
    'cuts an output short': [
      forOutputs((stored, response) => response.end(stored.subarray(0, -1))),
      /does not match its digest|damaged/,
    ],
    'sends an output that expands': [
      forOutputs((_stored, response) =>
        response.end(Buffer.concat([Buffer.from('GSB1z'), zlib.gzipSync(Buffer.alloc(5e5))])),
      ),
      /larger than its entry says/,
    ],
    'sends a record that expands': [
      (_request, response) =>
        response.end(
          Buffer.concat([Buffer.from('GSB1r'.padEnd(37)), ...Array(100).fill(zlib.gzipSync(Buffer.alloc(1e7)))]),
        ),
      /record of over 64 MB/,
    ],
  })) {
    it(`costs a run and one line where the server ${how}`, async () => {
      const server = Object.assign(await filled(), { meddle });
      const { ran, notes } = await build(server, { more: [WRITE] });
      assert.deepEqual([ran, notes.length], [[2, 2], 1]);
      assert.match(notes[0], cause);
      assert.ok(server.requests.length <= 3 && server.requests.every(({ method }) => method === 'GET'));
    });
  }

  it('costs a run and one line where the server is down', async () => {
    const { notes } = await build({ flags: [`--affected.remote=http://127.0.0.1:${await freePort()}`] });
    assert.deepEqual(notes, [
      'Note: this build goes on without the remote cache: it refused the connection (ECONNREFUSED).',
    ]);
  });

  for (const name of ['../victim', '.git/hooks/pre-commit']) {
    it(`refuses an entry that writes to ${name}`, async () => {
      const server = await filled();
      forge(server, (body) => body.replace('["loud/a.txt"', `["${name}"`));
      const { p, ran } = await build(server);
      assert.deepEqual([ran, p.exists(name)], [[0, 1], false]);
    });
  }

  it('repeats warnings with no control codes but colours', async () => {
    const server = await filled();
    forge(server, (body) => body.replace('is old', '\\u001b[31mred\\u001b]0;title\\u0007\\u001b[2J\\u009b'));
    const command = checkout().startGrunt(['affected:build', ...server.flags]);
    assert.match((await command.ended).stderr.replaceAll('\x1b', 'ESC'), /^out\/a\.txt ESC\[31mred\]0;title\[2J\n/);
  });

  it('takes only entries that are signed with its key', async () => {
    const withKey = (key) => ({ env: { GRUNT_SIMPLEBUILD_SIGNING_KEY: key } });
    const server = await filled(withKey('one-key'));
    assert.deepEqual((await build(server, withKey('one-key'))).ran, [0, 0]);
    assert.deepEqual((await build(server, withKey('other-key'))).ran, [2, 2]);
    forge(server, (body) => body);
    assert.deepEqual((await build(server, withKey('one-key'))).ran, [2, 2]);
  });

  it('sends the token to its own origin alone, and never stores it', async () => {
    const [other, server] = [await filled(), await memoryServer()];
    server.meddle = ({ url }, response) => response.writeHead(307, { location: other.url + url }).end();
    const { p, ran } = await build(server, { env: { GRUNT_SIMPLEBUILD_TOKEN: 'user:very-secret' } });
    assert.deepEqual([ran, server.requests[0].headers.authorization], [[0, 0], `Basic ${btoa('user:very-secret')}`]);
    assert.ok(other.requests.every(({ headers }) => !headers.authorization));
    assert.doesNotMatch(JSON.stringify(p.snapshot('node_modules/.cache')), /very-secret/);
  });

  it('goes through a proxy, unless NO_PROXY names the server', async () => {
    const [proxy, server] = [await memoryServer(), await filled()];
    const through = (no) => ({ env: { http_proxy: proxy.url, HTTP_PROXY: proxy.url, no_proxy: no, NO_PROXY: no } });
    assert.deepEqual((await build(server, through(''))).ran, [2, 2]);
    assert.ok(proxy.requests[0].url.startsWith(server.url));
    assert.deepEqual((await build(server, through('127.0.0.1'))).ran, [0, 0]);
  });

  it('replaces an entry that verify has found wrong', async () => {
    const server = await filled();
    const [right, wrong] = ['A', 'B'].map((text) => digest(text.repeat(100)));
    forge(server, (body) => body.replace(new RegExp(`("file",\\d+,")${right}`), `$1${wrong}`));
    const p = checkout();
    assert.match(
      await p.fails(['affected:build', ...server.flags, '--affected.verify', WRITE]),
      /loud\/a\.txt differs from the cached result/,
    );
    assert.deepEqual((await build(server)).ran, [0, 0]);
  });

  it('names a bad value, and does not repeat a password', async () => {
    const p = checkout();
    assert.match(
      await p.fails(['affected:build', '--affected.remoteApi=s3']),
      /--affected\.remoteApi must be "http" or "turborepo", but it was "s3"/,
    );
    const out = await p.fails(['affected:build', '--affected.remote=http://me:very-secret@127.0.0.1:1']);
    assert.deepEqual([/GRUNT_SIMPLEBUILD_TOKEN/.test(out), /very-secret/.test(out)], [true, false]);
  });
});
