/** One port for several watches. The first serves it. The others hand it their reloads, and one takes over when it ends. */
import { WebSocket } from 'ws';
import { codeOf } from '../../text/words';
import type { LiveReloadOptions } from '../types';
import { hostsOf, LiveReloadServer, PEER_HEADER, PEER_PATH } from './server';

/** The other watch may be busy with a task. */
const HANDSHAKE_MS = 5000;
/** The holder may end, or another may take over, between a failure to listen and the call. */
const ATTEMPTS = 3;

export type PortNews =
  { kind: 'listening'; urls: string[] } | { kind: 'sharing'; port: number } | { kind: 'advice'; text: string };

export class SharedPort {
  private server: LiveReloadServer | undefined;
  private holder: WebSocket | undefined;
  private opening: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  /** `place` is the option's path, for errors. */
  constructor(
    private readonly port: number,
    private readonly options: LiveReloadOptions,
    private readonly place: string,
    private readonly tell: (news: PortNews) => void,
  ) {}

  /** Throws where the port cannot be had, and is no other watch's. */
  async open(attempts = ATTEMPTS): Promise<void> {
    const server = new LiveReloadServer(this.options);
    try {
      const urls = await server.listen(this.port, this.place);
      this.server = server;
      this.tell({ kind: 'listening', urls });
    } catch (error) {
      const answer = codeOf((error as Error).cause) === 'EADDRINUSE' ? await this.callHolder() : 'stranger';
      if (answer === 'gone' && attempts > 1) return this.open(attempts - 1);
      if (typeof answer === 'string') throw error;
      this.holder = answer.once('close', () => this.takeOver());
      this.tell({ kind: 'sharing', port: this.port });
    }
    if (this.isClosed) this.close();
  }

  reload(files: string[], { liveCSS, liveImg }: LiveReloadOptions): void {
    void this.opening.then(() => {
      this.server?.reload(files, { liveCSS, liveImg });
      this.holder?.send(JSON.stringify({ files, liveCSS, liveImg }), () => {});
    });
  }

  close(): void {
    this.isClosed = true;
    this.server?.close();
    this.holder?.terminate();
  }

  private takeOver(): void {
    this.holder = undefined;
    if (!this.isClosed)
      this.opening = this.open().catch((error: Error) => this.tell({ kind: 'advice', text: error.message }));
  }

  private callHolder(): Promise<WebSocket | 'gone' | 'stranger'> {
    const [host = '127.0.0.1'] = hostsOf(this.options);
    const url = `${this.options.key ? 'wss' : 'ws'}://${host.includes(':') ? `[${host}]` : host}:${this.port}${PEER_PATH}`;
    // The address is one of this machine's own, and a certificate for development is seldom signed.
    const socket = new WebSocket(url, { handshakeTimeout: HANDSHAKE_MS, rejectUnauthorized: false });
    return new Promise((resolve) => {
      socket.on('error', (error) =>
        resolve(['ECONNREFUSED', 'ECONNRESET'].includes(codeOf(error) ?? '') ? 'gone' : 'stranger'),
      );
      socket.once('upgrade', (response) => {
        // Like the watchers, it must not hide that a task is stuck.
        response.socket.unref();
        socket.once('open', () => {
          if (response.headers[PEER_HEADER]) return resolve(socket);
          socket.terminate();
          resolve('stranger');
        });
      });
    });
  }
}
