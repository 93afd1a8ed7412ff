const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { on, once } = require('node:events');
const net = require('node:net');
const { WebSocket } = require('ws');
const probe = require('../rig/probe');
const { onPath } = require('../rig/on-path');
const { gruntfile, projects } = require('../rig/project');

describe('live reload', () => {
  const project = projects({ packages: ['grunt-contrib-connect', 'grunt-contrib-clean', 'grunt-contrib-less'] });
  const make = (watch, files) =>
    project({
      'Gruntfile.js': gruntfile(
        (grunt, { watch, tasks }) => {
          for (const name of ['simplebuild', 'contrib-connect', 'contrib-clean', 'contrib-less'])
            grunt.loadNpmTasks(`grunt-${name}`);
          grunt.registerTask('site', ['clean', 'less']);
          require(tasks)(grunt);
          grunt.registerTask('bad', () => false);
          const onCreateServer = (server) => server.on('listening', () => console.log(`PORT ${server.address().port}`));
          grunt.initConfig({
            watch,
            clean: { t: 'dist' },
            less: { t: { expand: true, cwd: 'less', src: '*.less', dest: 'dist', ext: '.css' } },
            connect: { site: { options: { port: 0, hostname: '127.0.0.1', onCreateServer } } },
          });
        },
        { watch, tasks: probe.file },
      ),
      ...files,
    });
  const ANY_PORT = { livereload: { port: 0 } };
  const addressOf = (watch) => /listens on https?:\/\/(\S+)/.exec(watch.out)[1];

  /** A browser's side of the protocol. Gives a function that waits for the next reloaded path. */
  async function connect(url, options) {
    const socket = new WebSocket(`${url}/livereload`, options).on('error', () => {});
    const messages = on(socket, 'message');
    const next = async () => JSON.parse((await messages.next()).value[0]);
    await once(socket, 'open');
    socket.send(JSON.stringify({ command: 'hello', protocols: ['http://livereload.com/protocols/official-7'] }));
    assert.deepEqual((await next()).protocols, ['http://livereload.com/protocols/official-7']);
    return async () => (await next()).path;
  }

  it('shares a port, and leaves out targets that opt out or fail', async () => {
    const p = make({
      options: { ...ANY_PORT, spawn: false },
      off: { files: 'off', options: { livereload: false } },
      strict: { files: 'strict', tasks: 'bad', options: { livereloadOnError: false } },
      lax: { files: 'lax', tasks: 'bad' },
      styles: { files: '*.css', options: { livereload: { port: 0, delay: 50 } } },
    });
    const watch = await p.watch();
    const next = await connect(`ws://${addressOf(watch)}`);
    for (const name of ['off', 'strict', 'lax', 'a.css']) {
      p.write(name, 'new');
      await watch.round();
    }
    assert.deepEqual([await next(), await next()], ['lax', 'a.css']);
  });

  it('fires after the tasks end, and never for an interrupted run', async () => {
    const p = make({ files: 'src/*', tasks: 'gated', options: { ...ANY_PORT, interrupt: true } });
    const watch = await p.watch();
    const next = await connect(`ws://${addressOf(watch)}`);
    p.write('src/a', 'new');
    await probe.nextRun(p, watch);
    p.write('src/b', 'new');
    const second = await probe.nextRun(p, watch);
    await fetch(`http://${addressOf(watch)}/changed?files=first`);
    second.release();
    assert.deepEqual([await next(), await next(), await next()], ['first', 'src/a', 'src/b']);
  });

  it('serves its script and /changed on loopback, and refuses bad requests', async () => {
    const watch = await make({ files: 'Gruntfile.js', options: ANY_PORT }).watch();
    assert.match(watch.out, /listens on http:\/\/127\.0\.0\.1:(\d+)( and http:\/\/\[::1\]:\1)?\n/);
    const base = `http://${addressOf(watch)}`;
    const post = (body) =>
      fetch(`${base}/changed`, { method: 'POST', body }).then(
        ({ status }) => status,
        () => 413,
      );
    for (const [body, status] of [
      ['{', 400],
      ['{"files":[1]}', 400],
      ['null', 400],
      ['x'.repeat(2 << 20), 413],
    ])
      assert.equal(await post(body), status);
    for (const message of ['not json', 'null', 'x'.repeat(1 << 20)]) {
      const socket = new WebSocket(base.replace('http', 'ws')).on('error', () => {});
      await once(socket, 'open');
      socket.send(message);
      await once(socket, 'close');
    }
    const raw = net.connect(new URL(base).port, '127.0.0.1').end('NONSENSE\r\n\r\n');
    assert.match(String(await once(raw, 'data')), /400/);
    assert.equal((await fetch(`${base}/other`)).status, 404);

    assert.match(await (await fetch(`${base}/livereload.js?snipver=1`)).text(), /LiveReload/);
    const next = await connect(base.replace('http', 'ws'));
    await fetch(`${base}/changed?files=a.css,b.css`);
    assert.equal(await post('{"files":["c d.css"]}'), 200);
    assert.deepEqual([await next(), await next(), await next()], ['a.css', 'b.css', 'c d.css']);
  });

  it('shares a port with a second watch, which takes over when the first ends', async () => {
    const first = await make({ files: 'x', options: ANY_PORT }).watch();
    const address = addressOf(first);
    const p = make({ files: '*.css', options: { livereload: Number(address.split(':')[1]) } });
    const second = await p.watch();
    assert.match(second.out, /Live reload shares port \d+ with another watch/);
    const next = await connect(`ws://${address}`);
    p.write('a.css', 'new');
    assert.equal(await next(), 'a.css');

    await first.stop();
    await second.until('Live reload listens on');
    const again = await connect(`ws://${address}`);
    p.write('b.css', 'new');
    assert.equal(await again(), 'b.css');
  });

  it('lets only the listed origins connect', async () => {
    const p = make({ files: '*.css', options: { livereload: { port: 0, origins: ['http://localhost:8000'] } } });
    const address = addressOf(await p.watch());
    const origin = 'http://localhost:8001';
    const [error] = await once(new WebSocket(`ws://${address}/livereload`, { origin }), 'error');
    assert.match(error.message, /403/);
    assert.equal((await fetch(`http://${address}/changed?files=a`, { headers: { origin } })).status, 403);
    const next = await connect(`ws://${address}`, { origin: 'http://localhost:8000' });
    p.write('a.css', 'new');
    assert.equal(await next(), 'a.css');
  });

  it('says that a port is busy', async () => {
    const holder = net
      .createServer((socket) => socket.end('HTTP/1.1 404 Not Found\r\n\r\n'))
      .listen(0, '127.0.0.1')
      .unref();
    await once(holder, 'listening');
    const { port } = holder.address();
    assert.match(
      await make({ files: 'x', options: { livereload: port } }).fails('watch'),
      new RegExp(`port ${port} is already in use`),
    );
    holder.close();
  });

  it('speaks TLS on the given host', async function () {
    if (!onPath('openssl')) this.skip();
    const keys = project();
    execFileSync(
      'openssl',
      'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert'.split(
        ' ',
      ),
      { cwd: keys.root, stdio: 'ignore' },
    );
    const p = make({
      files: '*.css',
      options: { livereload: { port: 0, host: '127.0.0.1', key: keys.read('key'), cert: keys.read('cert') } },
    });
    const watch = await p.watch();
    const next = await connect(`wss://${addressOf(watch)}`, { ca: keys.read('cert') });
    p.write('a.css', 'new');
    assert.equal(await next(), 'a.css');
  });

  /** Opens a page with these tags in Chromium, and waits until it is connected. */
  async function inChromium(test, p, watch, tags, use) {
    const executablePath = onPath('chromium', 'chromium-browser');
    if (!executablePath) {
      console.log('Skipped: there is no chromium on the PATH.');
      test.skip();
    }
    p.write(
      'index.html',
      `${tags}<script>document.addEventListener('LiveReloadConnect', () => (window.connected = true));</script>
      <script src="http://${addressOf(watch)}/livereload.js"></script><body></body>`,
    );
    const browser = await require('playwright-core').chromium.launch({
      executablePath,
      args: ['--disable-gpu', '--disable-quic'],
    });
    try {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${/PORT (\d+)/.exec(watch.out)[1]}/index.html`);
      await page.waitForFunction('window.connected && (window.samePage = true)');
      await use(page);
    } finally {
      await browser.close();
    }
  }

  it('swaps a stylesheet and reloads for a script, in Chromium', async function () {
    const p = make(
      { files: 'site/*.{css,js}', options: ANY_PORT },
      { 'site/a.css': 'body { top: 1px; }', 'site/a.js': 'window.version = 1;' },
    );
    const watch = await p.watch(['connect', 'watch']);
    await inChromium(
      this,
      p,
      watch,
      '<link rel="stylesheet" href="site/a.css"><script src="site/a.js"></script>',
      async (page) => {
        p.write('site/a.css', 'body { top: 2px; }');
        await page.waitForFunction('getComputedStyle(document.body).top === "2px"');
        assert.equal(await page.evaluate('window.samePage'), true);
        p.write('site/a.js', 'window.version = 2;');
        await page.waitForFunction('window.version === 2');
        assert.equal(await page.evaluate('window.samePage'), undefined);
      },
    );
  });

  it('swaps only the changed stylesheet of a build that cleans, in Chromium', async function () {
    const p = make({ options: ANY_PORT }, { 'less/a.less': 'body { top: 1px; }', 'less/b.less': 'a { top: 0; }' });
    const watch = await p.watch(['connect', 'watch:affected:site', '--verbose']);
    await watch.round();
    await inChromium(this, p, watch, '<link rel="stylesheet" href="dist/a.css">', async (page) => {
      p.write('less/a.less', 'body { top: 2px; }');
      await page.waitForFunction('getComputedStyle(document.body).top === "2px"');
      assert.equal(await page.evaluate('window.samePage'), true);
      assert.match(await watch.round(), /^Live reloading dist\/a\.css\.\.\.$/m);
    });
  });
});
