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
      server.requests
        .splice(0)
        .map(({ method }) => method)
        .filter((method) => method !== 'HEAD'),
      Array(4).fill('GET'),
    );
    await p.passes(['affected:build', ...server.flags, WRITE]);
    assert.deepEqual(server.requests, []);
  });

  it('uploads only what has passed and what the server lacks, outputs first, even where the build fails', async () => {
    const server = await filled();
    const puts = [];
    server.meddle = ({ method, body }) =>
      void (method === 'PUT' && puts.push(isRecord(body) ? 'record' : /^\d+$/.test(body) ? 'bookmark' : 'output'));
    await checkout({ 'src/b.txt': 'broken' }).fails(['affected:build', ...server.flags, WRITE]);
    assert.deepEqual(puts, ['output', 'record', 'bookmark']);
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
    'is busy for longer than a dead one would take': [
      (_request, response) => response.writeHead(429, { 'retry-after': '60' }).end(),
      /answered 429/,
    ],
    'redirects for ever': [
      ({ url }, response) => response.writeHead(302, { location: url }).end(),
      /redirected more than 3 times/,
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
      assert.ok(server.requests.length <= 4 && server.requests.every(({ method }) => method !== 'PUT'));
    });
  }

  const damages = {
    'is cut short': (bytes) => bytes.subarray(0, -1),
    'is overwritten': (bytes) => randomBytes(bytes.length).fill(1, 0, 1),
    expands: () => Buffer.concat([Buffer.from('GSB1z'), zlib.gzipSync(Buffer.alloc(5e5))]),
  };
  for (const [how, damage] of Object.entries(damages)) {
    for (const kind of ['output', 'record']) {
      it(`names an ${kind} object that ${how}, and a writer mends it`, async () => {
        const server = await filled();
        const [url, bytes] = [...server.objects].find(([, each]) => isRecord(each) === (kind === 'record'));
        server.objects.set(url, damage(bytes));
        const { ran, notes } = await build(server);
        assert.deepEqual([ran[0] > 0, ran[1], notes.length], [true, 0, 1]);
        assert.match(notes[0], new RegExp(`damaged object, ${url.split('/').at(-1)}`));
        await build(server, { more: [WRITE] });
        assert.deepEqual((await build(server)).ran, [0, 0]);
      });
    }
  }

  it('is mended by a writer whose own cache is warm', async () => {
    const server = await memoryServer();
    const { p } = await build(server, { more: [WRITE] });
    const outputs = () => [...server.objects].filter(([, bytes]) => !isRecord(bytes));
    for (const [harm, ...flags] of [
      [([url]) => server.objects.delete(url)],
      [([url]) => server.objects.delete(url), '--all'],
      [([url, bytes]) => server.objects.set(url, bytes.subarray(0, -1)), '--all'],
    ]) {
      outputs().forEach(harm);
      ['out', 'loud'].forEach((name) => p.remove(name));
      await p.builds(['build', ...server.flags, WRITE, ...flags]);
      assert.deepEqual((await build(server)).ran, [0, 0]);
    }
  });

  for (const [how, interrupt] of Object.entries({
    'a 429': (response) => response.writeHead(429, { 'retry-after': '1' }).end(),
    'a connection that is closed': (response) => response.destroy(),
  })) {
    it(`tries again after ${how}`, async () => {
      const server = await memoryServer();
      const left = new Set(['GET', 'PUT']);
      server.meddle = ({ method }, response) => left.delete(method) && interrupt(response);
      assert.deepEqual([(await build(server, { more: [WRITE] })).notes, left.size], [[], 0]);
      assert.deepEqual((await build(server)).ran, [0, 0]);
    });
  }

  for (const [how, meddler] of Object.entries({
    'a proxy keeps each answer for ever':
      (kept = new Map()) =>
      ({ method, url, stored }, response) => {
        if (method !== 'GET' || !stored) return false;
        if (!kept.has(url)) kept.set(url, stored);
        return response.end(kept.get(url));
      },
    'the store refuses to write a key twice':
      () =>
      ({ method, stored }, response) =>
        method === 'PUT' && stored && response.writeHead(409).end(),
    'the server does not know HEAD':
      () =>
      ({ method }, response) =>
        method === 'HEAD' && response.writeHead(405).end(),
  })) {
    it(`loses no branch's entry where ${how}`, async () => {
      const server = Object.assign(await memoryServer(), { meddle: meddler() });
      const branches = ['one', 'two', 'three', 'four'].map((text) => ({ 'src/a.txt': text }));
      for (const files of branches) assert.deepEqual((await build(server, { files, more: [WRITE] })).notes, []);
      for (const files of branches) assert.deepEqual((await build(server, { files })).ran, [0, 0]);
    });
  }

  it('finds the newest entries after a clean-up by age has deleted the first slots', async () => {
    const server = await memoryServer();
    const [files, ...older] = ['four', 'one', 'two', 'three'].map((text) => ({ 'src/a.txt': text }));
    for (const each of older) await build(server, { files: each, more: [WRITE] });
    const aged = [...server.objects].filter(([, bytes]) => isRecord(bytes));
    await build(server, { files, more: [WRITE] });
    for (const [url] of aged) server.objects.delete(url);
    for (const each of [files, older[0]]) assert.deepEqual((await build(server, { files: each })).ran, [0, 0]);
  });

  it('takes a packed output that is larger than its size for damaged, however it arrives', async () => {
    const server = await memoryServer();
    const files = { 'src/a.txt': 'a'.repeat(2000) };
    await build(server, { files, more: [WRITE] });
    const [url] = [...server.objects].find(([, bytes]) => bytes.toString('latin1', 0, 5) === 'GSB1z');
    const start = Buffer.concat([Buffer.from('GSB1z'), zlib.gzipSync(Buffer.alloc(5e5))]);
    server.meddle = (request, response) => request.url === url && (response.write(start), true);
    const { notes } = await build(server, { files });
    assert.match(notes.join('\n'), new RegExp(`^Note: .*damaged object, ${url.split('/').at(-1)}.*$`));
  });

  it("works with a Turborepo server that wants tags, and with a team's id", async () => {
    const server = await startTurborepo(project({}, { packages: null }), { TURBO_REMOTE_CACHE_SIGNATURE_KEY: 'key' });
    const [env, flags] = [{ GRUNT_SIMPLEBUILD_TOKEN: 'right-token' }, server.flags.slice(0, 2)];
    await build(server, { env, more: [WRITE] });
    assert.deepEqual((await build(server, { env })).ran, [0, 0]);
    assert.match((await build({ flags }, { env })).notes.join(), /set affected\.options\.remoteTeam/);

    const mock = await memoryServer();
    await build(mock, { more: ['--affected.remoteApi=turborepo', '--affected.remoteTeam=team_1'] });
    const [{ url, headers }] = mock.requests;
    assert.match(
      `${url} ${headers['user-agent']} ${headers['accept-encoding']}`,
      /\?teamId=team_1 grunt-simplebuild\/\d\S+ identity$/,
    );
  });

  it('takes a proxy as host:port, and says when it wants a password', async () => {
    const [proxy, server] = [Object.assign(await memoryServer(), { meddle: answering(407) }), await memoryServer()];
    const address = proxy.url.replace('http://', '');
    const { notes } = await build(server, { env: { http_proxy: address, no_proxy: '', NO_PROXY: '' } });
    assert.match(notes.join(), /the proxy asks for a password \(407\)/);
  });

  const PEM = `-----BEGIN KEY-----\n${'A1b2'.repeat(16)}\n-----END KEY-----`;
  const own = (code) =>
    `grunt.registerTask('first', () => grunt.file.write('made', grunt.file.read('src/a.txt') + ${code}));`;
  const concat = (config) =>
    `grunt.config('concat.x', { src: 'src/a.txt', dest: 'made', ${config} }); grunt.registerTask('first', ['concat']);`;
  for (const [reason, body] of [
    ['it read \\.env', concat("src: '.env'")],
    ['it read keys/site\\.pem', concat("src: 'keys/*'")],
    ['it read \\$PRIVATE_KEY', own('JSON.stringify(process.env.PRIVATE_KEY)')],
    ['it read \\$API_TOKEN', own("[...process.env.API_TOKEN].reverse().join('')")],
    ['its config holds the value of \\$API_TOKEN', concat('options: { banner: btoa(process.env.API_TOKEN) }')],
    [
      'its config holds the value of \\$PRIVATE_KEY',
      concat('options: { banner: JSON.stringify(process.env.PRIVATE_KEY) }'),
    ],
    [
      'its config holds the value of STRIPE_KEY in \\.env',
      concat("options: { banner: grunt.file.read('.env').split('=')[1] }"),
    ],
    ['made may hold the value of a secret', concat("src: 'src/pasted.js'")],
    [
      'affected\\["concat:x"\\]\\.remote is false',
      `${concat('')} grunt.config(['affected', 'concat:x'], { remote: false });`,
    ],
  ]) {
    it(`holds back a target, and what is made from it, where ${reason.replaceAll('\\', '')}`, async () => {
      const server = await memoryServer();
      const rest = `grunt.registerTask('next', () => grunt.file.write('packed', grunt.file.read('made').toUpperCase() + '.'));
grunt.config('copy.x', { src: 'src/b.txt', dest: 'harmless' });`;
      const p = checkout({
        'Gruntfile.js': gruntfileWith(body + rest),
        '.env': 'STRIPE_KEY=sk_live_abcdef',
        'keys/site.pem': 'x',
        'src/pasted.js': 'key = "sk_live_abcdef";',
      });
      const out = await p.builds(['first', 'next', 'copy', ...server.flags, WRITE], {
        env: { API_TOKEN: 'hush-hush', PRIVATE_KEY: PEM },
      });
      assert.match(
        out,
        new RegExp(`^\\S+: not uploaded, as ${reason}$[^]*^next: not uploaded, as it read made, which`, 'm'),
      );
      assert.deepEqual([...server.objects.values()].filter((bytes) => !isRecord(bytes)).map(String), ['GSB1ob']);
      assert.equal(server.objects.size, 2);
    });
  }

  it('finds a secret that .env gives as NAME: value', async () => {
    const server = await memoryServer();
    const p = checkout({ '.env': 'DB_PASS: correct horse', 'src/a.txt': 'correct horse' });
    assert.match(await p.builds(['copy', ...server.flags, WRITE]), /copy:x: not uploaded/);
    assert.equal(server.objects.size, 0);
  });

  it('builds as plain Grunt does from entries that name a file twice over, or a link that leads out', async () => {
    for (const [extra, names] of [
      ['["file",N,"DIGEST"]', ['loud/a.txt/\\u001b[2Jy']],
      ['["link",N,"."],["link",M,"../up/../kept.txt"]', ['up', 'loud/b.txt']],
    ]) {
      const server = await filled();
      forge(server, (text) => {
        const body = JSON.parse(text);
        if (body.task !== 'shout:x') return text;
        const [outputs, at] = [body.units[0][1][0][3], body.files.length];
        body.files.push(...names.map((name) => [JSON.parse(`"${name}"`)]));
        outputs.push(
          ...JSON.parse(
            `[${extra
              .replace('N', at)
              .replace('M', at + 1)
              .replace('DIGEST', outputs[0][2])}]`,
          ),
        );
        body.units.pop();
        return JSON.stringify(body);
      });
      const { p, ran, out } = await build(server, { files: { '../kept.txt': 'kept' } });
      assert.deepEqual(
        [ran, p.read('../kept.txt'), p.exists('up'), out.includes('[2J')],
        [[0, 2], 'kept', false, false],
      );
    }
  });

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
