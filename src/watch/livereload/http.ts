/** The HTTP side of live reload, with the routes of tiny-lr. */
import fs from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { isRecord } from '../../simplebuild/contract';

const MAX_BODY_BYTES = 1 << 20;

class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

function respond(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response
    .writeHead(status, {
      'content-type': type,
      'cache-control': 'no-store',
      ...(status >= 400 && { connection: 'close' }),
    })
    .end(body);
}

function readBody(request: IncomingMessage): Promise<string> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      if ((size += chunk.length) > MAX_BODY_BYTES)
        reject(new Refusal(413, `The body is larger than ${MAX_BODY_BYTES} bytes.`));
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks).toString())).on('error', reject);
  });
}

function filesInQuery(query: URLSearchParams): string[] {
  return [...query.getAll('files'), ...query.getAll('files[]')].flatMap((list) => list.split(/[\s,]+/)).filter(Boolean);
}

function filesInBody(body: string): string[] {
  if (body === '' || /^files(?:\[\]|%5B%5D)?=/.test(body)) return filesInQuery(new URLSearchParams(body));
  let parsed: unknown;
  try {
    parsed = JSON.parse(body);
  } catch {
    throw new Refusal(400, 'The body is not JSON.');
  }
  const files: unknown[] = isRecord(parsed) ? [parsed.files ?? []].flat() : [undefined];
  if (files.every((file) => typeof file === 'string')) return files;
  throw new Refusal(400, 'The body must be { "files": ["a.css"] }.');
}

async function route(
  request: IncomingMessage,
  response: ServerResponse,
  reload: (files: string[]) => object[],
  admits: (origin: string | undefined) => boolean,
): Promise<void> {
  if (!admits(request.headers.origin)) throw new Refusal(403, 'This origin is not in livereload.origins.');
  if (!URL.canParse(request.url ?? '', 'http://host')) throw new Refusal(400, 'The address is malformed.');
  const { pathname, searchParams } = new URL(request.url ?? '', 'http://host');
  const json = (value: object): void => respond(response, 200, 'application/json', JSON.stringify(value));
  if (!['GET', 'HEAD', 'POST'].includes(request.method ?? '')) throw new Refusal(405, 'Use GET or POST.');
  switch (pathname) {
    case '/':
      // Browser extensions look for this key.
      return json({ tinylr: 'Welcome', server: 'grunt-simplebuild' });
    case '/livereload.js':
      return respond(
        response,
        200,
        'application/javascript',
        await fs.promises.readFile(require.resolve('livereload-js/dist/livereload.js')),
      );
    case '/changed': {
      const files = [
        ...filesInQuery(searchParams),
        ...(request.method === 'POST' ? filesInBody(await readBody(request)) : []),
      ];
      return json({ clients: reload(files), files });
    }
    default:
      throw new Refusal(404, 'There is only /livereload.js and /changed.');
  }
}

/** `reload` tells the browsers, and returns a description of each. */
export function handleRequests(
  reload: (files: string[]) => object[],
  admits: (origin: string | undefined) => boolean,
): (request: IncomingMessage, response: ServerResponse) => void {
  return (request, response) => {
    void route(request, response, reload, admits).catch((error: Error) => {
      respond(
        response,
        error instanceof Refusal ? error.status : 500,
        'application/json',
        JSON.stringify({ error: error.message }),
      );
    });
  };
}
