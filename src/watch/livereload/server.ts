/** One live reload port: version 7 of the LiveReload protocol over WebSocket. */
import http from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { WebSocketServer, type WebSocket } from 'ws';
import { codeOf, messageOf } from '../../text/words';
import type { LiveReloadOptions } from '../types';
import { handleRequests } from './http';

const PROTOCOL = 'http://livereload.com/protocols/official-7';
const MAX_MESSAGE_BYTES = 1 << 16;
const LOOPBACK = ['127.0.0.1', '::1'];
/** A machine may have no IPv6. */
const NO_SUCH_ADDRESS = ['EADDRNOTAVAIL', 'EAFNOSUPPORT'];

/** Where another watch connects, to hand over its reloads. The answer has this header. */
export const PEER_PATH = '/peer';
export const PEER_HEADER = 'x-grunt-simplebuild';

export function hostsOf({ host }: LiveReloadOptions): (string | undefined)[] {
  return host === undefined || host === 'localhost' ? LOOPBACK : [host === '*' ? undefined : host];
}

export class LiveReloadServer {
  private readonly peers = new WebSocketServer({ noServer: true }).on('headers', (lines) =>
    lines.push(`${PEER_HEADER}: 1`),
  );
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });
  private readonly servers: http.Server[] = [];

  constructor(private readonly options: LiveReloadOptions) {}

  /** Resolves to the addresses that it listens on. `place` is the option's path, for errors. */
  async listen(wantedPort: number, place: string): Promise<string[]> {
    const { key } = this.options;
    const urls: string[] = [];
    let port = wantedPort;
    for (const each of hostsOf(this.options)) {
      try {
        const { address, port: given } = await this.open(port, each);
        port = given;
        urls.push(`${key ? 'https' : 'http'}://${address.includes(':') ? `[${address}]` : address}:${port}`);
      } catch (error) {
        if (urls.length > 0 && NO_SUCH_ADDRESS.includes(codeOf(error) ?? '')) continue;
        this.close();
        const cause =
          codeOf(error) === 'EADDRINUSE'
            ? `port ${port} is already in use. Stop the program that holds it, or choose another port.`
            : messageOf(error);
        throw new Error(`${place} cannot start: ${cause}`, { cause: error });
      }
    }
    return urls;
  }

  reload(files: string[], { liveCSS = true, liveImg = true }: LiveReloadOptions = this.options): object[] {
    return [...this.sockets.clients].map((client, id) => {
      for (const path of files) client.send(JSON.stringify({ command: 'reload', path, liveCSS, liveImg }));
      return { id };
    });
  }

  close(): void {
    for (const client of [...this.sockets.clients, ...this.peers.clients]) client.terminate();
    for (const server of this.servers) server.close().closeAllConnections();
  }

  private open(port: number, host: string | undefined): Promise<AddressInfo> {
    const { key, cert } = this.options;
    const handler = handleRequests(
      (files) => this.reload(files),
      (origin) => this.admits(origin),
    );
    const server =
      key && cert
        ? (require('node:https') as typeof import('node:https')).createServer(
            { ...(this.options as object), key: Buffer.from(key), cert: Buffer.from(cert) },
            handler,
          )
        : http.createServer(handler);
    this.servers.push(server);
    // Like the watchers, it must not hide that a task is stuck.
    server.unref().on('connection', (socket: Socket) => socket.unref());
    server.on('upgrade', (request, socket, head) => {
      const { origin } = request.headers;
      const isPeer = request.url === PEER_PATH && origin === undefined;
      if (!this.admits(origin)) socket.on('error', () => {}).end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n');
      else if (isPeer) this.peers.handleUpgrade(request, socket, head, (peer) => this.relayFor(peer));
      else this.sockets.handleUpgrade(request, socket, head, (client) => this.greet(client));
    });
    return new Promise((resolve, reject) =>
      server.on('error', reject).listen(port, host, () => resolve(server.address() as AddressInfo)),
    );
  }

  /** A browser names the page's origin. Another program names none. */
  private admits(origin: string | undefined): boolean {
    const { origins } = this.options;
    return origin === undefined || !origins || [origins].flat().some((each) => each.replace(/\/$/, '') === origin);
  }

  private relayFor(peer: WebSocket): void {
    peer
      .on('error', () => {})
      .on('message', (data) => {
        try {
          const { files, ...options } = JSON.parse(String(data)) as LiveReloadOptions & { files: unknown[] };
          this.reload(files.map(String), options);
        } catch {
          peer.close(1007, 'Messages must be JSON objects.');
        }
      });
  }

  private greet(client: WebSocket): void {
    // `ws` closes the connection itself, after a bad frame or one that is too large.
    client
      .on('error', () => {})
      .on('message', (data) => {
        try {
          if (JSON.parse(String(data)).command === 'hello')
            client.send(JSON.stringify({ command: 'hello', protocols: [PROTOCOL], serverName: 'grunt-simplebuild' }));
        } catch {
          client.close(1007, 'Messages must be JSON objects.');
        }
      });
  }
}
