// Servers for the remote cache, on loopback. Each gives `flags`, which point a build at it.
const { once } = require('node:events');
const http = require('node:http');
const net = require('node:net');
const { onPath } = require('./on-path');

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

async function freePort() {
  const server = net.createServer();
  const port = await listening(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A server in this process. Its `meddle` sees each request first, and returns something if it has taken it over. */
async function startMemoryServer() {
  const state = { objects: new Map(), requests: [], meddle: () => false };
  const server = http.createServer(async (request, response) => {
    const { method, url, headers } = request;
    state.requests.push({ method, url, headers });
    const body = Buffer.concat(await request.toArray().catch(() => []));
    if (await state.meddle({ method, url, body, stored: state.objects.get(url) }, response)) return;
    if (method === 'PUT') state.objects.set(url, body);
    response.statusCode = state.objects.has(url) ? 200 : 404;
    response.end(method === 'GET' ? state.objects.get(url) : undefined);
  });
  const url = `http://127.0.0.1:${await listening(server)}`;
  const close = () => (server.closeAllConnections(), server.close());
  return Object.assign(state, { url, flags: [`--affected.remote=${url}/cache`], close });
}

/** To be called in a `describe`. Gives a function that starts such servers, which are closed after each test. */
function memoryServers() {
  const started = [];
  afterEach(() => started.splice(0).forEach((server) => server.close()));
  return async () => started[started.push(await startMemoryServer()) - 1];
}

/** Nothing where nginx is not installed. It is stopped with the project. */
async function startNginx(p) {
  const nginx = onPath('nginx') ?? ['/usr/sbin/nginx'].find((file) => p.exists(file));
  if (!nginx) return undefined;
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path temp;`)
    .join(' ');
  p.write({
    'store/.keep': '',
    'nginx.conf': `daemon off; master_process off; pid nginx.pid; error_log stderr debug; events {}
      http { access_log off; error_log stderr error; ${temporary}
        server { listen 127.0.0.1:${port}; root store; dav_methods PUT; create_full_put_path on; client_max_body_size 1m; } }`,
  });
  await p.start(nginx, ['-p', p.root, '-e', 'stderr', '-c', 'nginx.conf']).until('getrlimit');
  return { flags: [`--affected.remote=http://127.0.0.1:${port}/cache/`] };
}

async function startTurborepo(p, env = {}) {
  const port = await freePort();
  const settings = {
    HOST: '127.0.0.1',
    PORT: port,
    TURBO_TOKEN: 'right-token',
    STORAGE_PATH: p.path('store'),
    STORAGE_PATH_USE_TMP_FOLDER: 'false',
    NODE_ENV: 'production',
    LOG_LEVEL: 'info',
  };
  const script = `${__dirname}/../../node_modules/turborepo-remote-cache/dist/cli.js`;
  await p.start(process.execPath, [script], { env: { ...settings, ...env } }).until('Server listening');
  return {
    flags: [
      `--affected.remote=http://127.0.0.1:${port}`,
      '--affected.remoteApi=turborepo',
      '--affected.remoteTeam=a-team',
    ],
  };
}

module.exports = { freePort, memoryServers, startMemoryServer, startNginx, startTurborepo };
