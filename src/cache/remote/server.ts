/** The two protocols, over HTTP. After the first failure, every request fails at once with the same cause. */
import { createHmac } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { EnvHttpProxyAgent, request, type Dispatcher } from 'undici';
import { codeOf, messageOf } from '../../text/words';
import { RemoteError, type RemoteSettings } from './protocol';

/** In each such period in which a request is open, one must be answered or this much must move. */
const PATIENCE_MS = 5000;
const FEWEST_BYTES = 16_000;

/** The waits before a request is tried again, unless the server names one. */
const RETRY_AFTER_MS = [100, 500];
const BUSY_STATUSES = [429, 500, 502, 503, 504];
/** The server may close a kept connection just as a request goes out on it. */
const BROKEN_CONNECTIONS = ['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET'];
const MOST_REDIRECTS = 3;

const HEADERS = {
  'user-agent': `grunt-simplebuild/${(require('../../../package.json') as { version: string }).version}`,
  // The objects are packed already.
  'accept-encoding': 'identity',
};

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;
/** `taken` is from a store that lets no key be written twice. */
export type PutOutcome = 'stored' | 'taken' | 'tooLarge';

/** An answer that may be another a moment later. */
class Busy extends RemoteError {
  waitMs: number | undefined;
}

const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'it refused the connection',
  ENOTFOUND: 'its name was not found',
  ECONNRESET: 'it broke off the connection',
  UND_ERR_SOCKET: 'it broke off the connection',
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: 'it sent an object that was cut short',
  ERR_INVALID_URL: 'a proxy variable, or a redirect, has no valid address',
};

/** curl and git take `host:port` for a proxy too. */
function proxyIn(name: string): string | undefined {
  const given = process.env[name] ?? process.env[name.toUpperCase()];
  return given && !given.includes('://') ? `http://${given}` : given;
}

function authorization(given: string | undefined): Record<string, string> {
  const token = given?.trim();
  if (!token) return {};
  if (!token.includes(':') && /[^\x20-\x7e]/.test(token))
    throw new RemoteError('GRUNT_SIMPLEBUILD_TOKEN has a character that HTTP does not allow');
  return { authorization: token.includes(':') ? `Basic ${Buffer.from(token).toString('base64')}` : `Bearer ${token}` };
}

const PROXY_REFUSAL =
  'the proxy asks for a password (407); give it as http://USER:PASSWORD@HOST:PORT in the proxy variable';

export class Server {
  /** The time that has gone by while some request waited to be tried again, and until when that is counted. */
  private readonly waited = { milliseconds: 0, until: 0 };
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

  /** Returns undefined for a miss. `read` gets the body. */
  get<Result>(key: string, read: (chunks: AsyncIterable<Buffer>) => Promise<Result>): Promise<Result | undefined> {
    return this.exchange('GET', key, {}, async (status, body) => {
      if (status !== 200 && status !== 404) throw this.refusal(status, 'GET');
      return status === 200 ? read(this.counted(body)) : undefined;
    });
  }

  async has(key: string): Promise<boolean> {
    const status = await this.exchange('HEAD', key, {}, async (answer) => answer);
    // Not every server knows HEAD, and a redirect may be signed for GET alone.
    return status === 200 || (status !== 404 && (await this.get(key, async () => true)) === true);
  }

  /** `chunks` is called for each attempt. */
  put(key: string, size: number, chunks: () => Chunks): Promise<PutOutcome> {
    const headers: Record<string, string> = {
      'content-type': 'application/octet-stream',
      'content-length': String(size),
    };
    // With TURBO_REMOTE_CACHE_SIGNATURE_KEY, a server gives out only what came with a tag. Our own signature is inside.
    if (this.options.remoteApi === 'turborepo')
      headers['x-artifact-tag'] = createHmac('sha256', key).update(String(size)).digest('base64');
    return this.exchange('PUT', key, { headers, chunks }, async (status) => {
      if (status === 409 || status === 412) return 'taken';
      if (status >= 300 && status !== 413) throw this.refusal(status, 'PUT');
      return status === 413 ? 'tooLarge' : 'stored';
    });
  }

  /** Only an error's code is shown, as its message may repeat a header or the URL's query. */
  fail(error: unknown): void {
    const code = codeOf(error) ?? codeOf((error as AggregateError).errors?.[0]) ?? (error as Error).name;
    // undici throws for a proxy's 407, with the code of a bad argument.
    if (/\b407\b/.test(messageOf(error))) this.failure ??= PROXY_REFUSAL;
    this.failure ??= error instanceof RemoteError ? error.message : `${CAUSES[code] ?? 'the request failed'} (${code})`;
    this.abort.abort();
  }

  private refusal(status: number, method: string): RemoteError {
    const { remoteApi, remoteTeam } = this.options;
    if (status === 407) return new RemoteError(PROXY_REFUSAL);
    if (status >= 300 && status < 400 && method === 'GET')
      return new RemoteError(`it redirected more than ${MOST_REDIRECTS} times`);
    const hints = [
      remoteApi === 'turborepo' && !remoteTeam && status < 404 && status !== 401 && '; set affected.options.remoteTeam',
      (status === 401 || status === 403) &&
        `; check GRUNT_SIMPLEBUILD_TOKEN${method === 'PUT' ? ', and that it may write' : ''}`,
    ];
    return new RemoteError(`it answered ${status} to a ${method}${hints.filter(Boolean).join('')}`);
  }

  /** Waits before the next attempt, or throws `error`. All the waits of a build together cost no more than a dead server. */
  private async waitToRetry(error: unknown, attempt: number): Promise<void> {
    const usual = RETRY_AFTER_MS[attempt];
    if (usual === undefined || !(error instanceof Busy || BROKEN_CONNECTIONS.includes(codeOf(error) ?? '')))
      throw error;
    const [wait, now] = [error instanceof Busy ? (error.waitMs ?? usual) : attempt * usual, Date.now()];
    const { waited } = this;
    waited.milliseconds += Math.max(now + wait - Math.max(waited.until, now), 0);
    waited.until = Math.max(waited.until, now + wait);
    if (waited.milliseconds >= PATIENCE_MS) throw error;
    await sleep(wait, undefined, { signal: this.abort.signal });
  }

  private urlOf(key: string): URL {
    const { remote = '', remoteApi, remoteTeam } = this.options;
    const url = new URL(remote);
    url.pathname = `${url.pathname.replace(/\/+$/, '')}/${remoteApi === 'turborepo' ? 'v8/artifacts/' : ''}${key}`;
    if (remoteApi === 'turborepo' && remoteTeam)
      url.searchParams.set(remoteTeam.startsWith('team_') ? 'teamId' : 'slug', remoteTeam);
    return url;
  }

  private async *counted(chunks: Chunks): AsyncGenerator<Buffer> {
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

  /** Follows the redirects of a GET. One to another origin goes without the token. */
  private async follow(
    dispatcher: Dispatcher,
    method: string,
    start: URL,
    { headers, body }: { headers: Record<string, string>; body?: Readable },
  ): Promise<Dispatcher.ResponseData> {
    for (let [url, hops] = [start, 0]; ; hops++) {
      const all = {
        ...headers,
        ...(url.origin === start.origin && authorization(process.env.GRUNT_SIMPLEBUILD_TOKEN)),
      };
      const response = await request(url, { method, headers: all, body, dispatcher, signal: this.abort.signal });
      response.body.on('error', () => {});
      const { location } = response.headers;
      if (
        method !== 'GET' ||
        Math.floor(response.statusCode / 100) !== 3 ||
        typeof location !== 'string' ||
        hops === MOST_REDIRECTS
      )
        return response;
      await response.body.dump();
      url = new URL(location, url);
    }
  }

  private async exchange<Result>(
    method: 'GET' | 'HEAD' | 'PUT',
    key: string,
    { headers, chunks }: { headers?: Record<string, string>; chunks?: () => Chunks },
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
      this.agent ??= new EnvHttpProxyAgent({
        proxyTunnel: false,
        httpProxy: proxyIn('http_proxy'),
        httpsProxy: proxyIn('https_proxy'),
      });

      const response = await this.follow(this.agent, method, this.urlOf(key), {
        // A proxy must not answer from memory that a key is free.
        headers: { ...HEADERS, 'cache-control': 'no-cache', ...headers },
        body: chunks && (this.counted(chunks()) as unknown as Readable),
      });
      try {
        if (!BUSY_STATUSES.includes(response.statusCode)) return await take(response.statusCode, response.body);
        const after = String(response.headers['retry-after']);
        const waitMs = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now();
        throw Object.assign(new Busy(this.refusal(response.statusCode, method).message), {
          waitMs: waitMs >= 0 ? waitMs : undefined,
        });
      } catch (error) {
        // A body that was given up halfway cannot be read to its end.
        if (!(error instanceof Busy)) response.body.destroy();
        throw error;
      } finally {
        await response.body.dump().catch(() => {});
      }
    };
    const sendWithRetries = async (attempt: number): Promise<Result> =>
      send().catch((error: unknown) => this.waitToRetry(error, attempt).then(() => sendWithRetries(attempt + 1)));
    try {
      return await Promise.race([sendWithRetries(0), aborted]);
    } finally {
      signal.removeEventListener('abort', onAbort);
      this.open--;
      this.noteProgress();
    }
  }
}
