/** The two protocols, over HTTP. After the first failure, every request fails at once with the same cause. */
import { setMaxListeners } from 'node:events';
import type { Readable } from 'node:stream';
import { EnvHttpProxyAgent, interceptors, request, type Dispatcher } from 'undici';
import { codeOf } from '../../text/words';
import { RemoteError, type RemoteSettings } from './protocol';

/** In each such period in which a request is open, one must be answered or this much must move. */
const PATIENCE_MS = 5000;
const FEWEST_BYTES = 16_000;

const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'it refused the connection',
  ENOTFOUND: 'its name was not found',
  ECONNRESET: 'it broke off the connection',
  UND_ERR_SOCKET: 'it broke off the connection',
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: 'it sent an object that was cut short',
  UND_ERR_INVALID_ARG: 'GRUNT_SIMPLEBUILD_TOKEN or a proxy variable has a character that HTTP does not allow',
};

function authorization(token: string | undefined): Record<string, string> {
  if (!token) return {};
  return { authorization: token.includes(':') ? `Basic ${Buffer.from(token).toString('base64')}` : `Bearer ${token}` };
}

function refusal(status: number, method: string): RemoteError {
  const hint =
    status === 401 || status === 403
      ? `; check GRUNT_SIMPLEBUILD_TOKEN${method === 'PUT' ? ', and that it may write' : ''}`
      : '';
  return new RemoteError(`it answered ${status} to a ${method}${hint}`);
}

export class Server {
  failure: string | undefined;
  private agent: Dispatcher | undefined;
  private readonly abort = new AbortController();
  private open = 0;
  private bytes = 0;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(
    private readonly options: RemoteSettings,
    private readonly onBytes: (amount: number) => void,
  ) {
    setMaxListeners(0, this.abort.signal);
  }

  /** Nothing for a miss. `read` gets the body. */
  get<Result>(key: string, read: (chunks: AsyncIterable<Buffer>) => Promise<Result>): Promise<Result | undefined> {
    return this.exchange('GET', key, {}, async (status, body) => {
      if (status !== 200 && status !== 404) throw refusal(status, 'GET');
      return status === 200 ? read(this.counted(body)) : undefined;
    });
  }

  /** A server that does not know HEAD is taken to lack the object. */
  has(key: string): Promise<boolean> {
    return this.exchange('HEAD', key, {}, async (status) => {
      if (status === 401 || (status >= 500 && status !== 501)) throw refusal(status, 'HEAD');
      return status === 200;
    });
  }

  /** False where the object is too large for the server. */
  put(key: string, size: number, chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<boolean> {
    const headers = { 'content-type': 'application/octet-stream', 'content-length': String(size) };
    return this.exchange('PUT', key, { headers, body: this.counted(chunks) as unknown as Readable }, async (status) => {
      if (status >= 300 && status !== 413) throw refusal(status, 'PUT');
      return status !== 413;
    });
  }

  /** Only an error's code is shown, as its message may repeat a header or the URL's query. */
  fail(error: unknown): void {
    const code = codeOf(error) ?? codeOf((error as AggregateError).errors?.[0]) ?? (error as Error).name;
    this.failure ??= error instanceof RemoteError ? error.message : `${CAUSES[code] ?? 'the request failed'} (${code})`;
    this.abort.abort();
  }

  private urlOf(key: string): URL {
    const { remote = '', remoteApi, remoteTeam } = this.options;
    const url = new URL(remote);
    url.pathname = `${url.pathname.replace(/\/+$/, '')}/${remoteApi === 'turborepo' ? 'v8/artifacts/' : ''}${key}`;
    if (remoteApi === 'turborepo' && remoteTeam) url.searchParams.set('slug', remoteTeam);
    return url;
  }

  private async *counted(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.onBytes(chunk.length);
      if ((this.bytes += chunk.length) >= FEWEST_BYTES) this.noteProgress();
      yield chunk;
    }
  }

  private noteProgress(): void {
    this.bytes = 0;
    clearTimeout(this.watchdog);
    const giveUp = (): void => this.fail(new RemoteError(`it did not answer, or stalled, for ${PATIENCE_MS / 1000} s`));
    if (this.open > 0) this.watchdog = setTimeout(giveUp, PATIENCE_MS);
  }

  private async exchange<Result>(
    method: 'GET' | 'HEAD' | 'PUT',
    key: string,
    { headers, body }: { headers?: Record<string, string>; body?: Readable },
    take: (status: number, body: Readable) => Promise<Result>,
  ): Promise<Result> {
    const { signal } = this.abort;
    signal.throwIfAborted();
    if (this.open++ === 0) this.noteProgress();
    // undici does not give up on a connection that is still being made when it is aborted.
    let onAbort = (): void => {};
    const aborted = new Promise<never>((_resolve, reject) =>
      signal.addEventListener('abort', (onAbort = () => reject(signal.reason))),
    );
    const send = async (): Promise<Result> => {
      this.agent ??= new EnvHttpProxyAgent({ proxyTunnel: false });
      // A redirect to another origin goes without the token.
      const dispatcher =
        method === 'GET' ? this.agent.compose(interceptors.redirect({ maxRedirections: 3 })) : this.agent;
      const all = { ...headers, ...authorization(process.env.GRUNT_SIMPLEBUILD_TOKEN) };
      const response = await request(this.urlOf(key), { method, headers: all, body, dispatcher, signal });
      response.body.on('error', () => {});
      const result = await take(response.statusCode, response.body);
      await response.body.dump();
      return result;
    };
    try {
      return await Promise.race([send(), aborted]);
    } finally {
      signal.removeEventListener('abort', onAbort);
      this.open--;
      this.noteProgress();
    }
  }
}
