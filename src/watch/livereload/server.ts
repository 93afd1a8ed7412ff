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

export class LiveReloadServer {
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE_BYTES });
  private readonly servers: http.Server[] = [];

  constructor(private readonly options: LiveReloadOptions) {}

  /** Resolves to the addresses that it listens on. `place` is the option's path, for errors. */
  async listen(wantedPort: number, place: string): Promise<string[]> {
    const { host, key } = this.options;
    const hosts = host === undefined || host === 'localhost' ? LOOPBACK : [host === '*' ? undefined : host];
    const urls: string[] = [];
    let port = wantedPort;
    for (const each of hosts) {
      try {
        const { address, port: given } = await this.open(port, each);
        port = given;
        urls.push(`${key ? 'https' : 'http'}://${address.includes(':') ? `[${address}]` : address}:${port}`);
      } catch (error) {
        if (urls.length > 0 && NO_SUCH_ADDRESS.includes(codeOf(error) ?? '')) continue;
        this.close();
        const cause =
          codeOf(error) === 'EADDRINUSE'
            ? `port ${port} is already in use. Stop the other watch or server, or choose another port.`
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
    for (const client of this.sockets.clients) client.terminate();
    for (const server of this.servers) server.close().closeAllConnections();
  }

  private open(port: number, host: string | undefined): Promise<AddressInfo> {
    const { key, cert } = this.options;
    const handler = handleRequests((files) => this.reload(files));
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
    server.on('upgrade', (request, socket, head) =>
      this.sockets.handleUpgrade(request, socket, head, (client) => this.greet(client)),
    );
    return new Promise((resolve, reject) =>
      server.on('error', reject).listen(port, host, () => resolve(server.address() as AddressInfo)),
    );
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
