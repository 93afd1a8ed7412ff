/**
 * The thread that talks to the remote cache. Most tasks block the main thread, so only here can an upload go on beside
 * the build, and a time limit tell a slow server from a slow task.
 */
import { parentPort, workerData } from 'node:worker_threads';
import { Root } from '../../files/root';
import { statOf } from '../../files/stamp';
import { Blobs } from '../blobs';
import { decode, encode } from '../format';
import { digestsOf, entriesIn, type TargetRecord } from '../record';
import { merge } from './merge';
import { keyOfOutput, LARGEST_OUTPUT, LARGEST_PACKED_RECORD, packRecord, unpackRecord } from './objects';
import { downloadOutput, uploadOutput } from './outputs';
import {
  Gauge,
  RemoteError,
  type RemoteRecord,
  type Reply,
  type Request,
  type Upload,
  type WorkerSettings,
} from './protocol';
import { Server } from './server';

/** Enough that 500 small outputs take about ten round trips. */
const PARALLEL_REQUESTS = 48;
const HEARTBEAT_MS = 500;

const { options, gauges } = workerData as WorkerSettings;
const signingKey = process.env.GRUNT_SIMPLEBUILD_SIGNING_KEY;
const blobs = new Blobs(options);
let bytes = 0;
const server = new Server(options, (amount) => Atomics.store(gauges, Gauge.kilobytes, (bytes += amount) / 1000));
/** Outputs that a record on the server names, but that the server has lost. */
const lost = new Set<string>();
const uploaded = new Set<string>();
let lastUpload: Promise<unknown> = Promise.resolve();

async function inParallel<Item>(items: Item[], work: (item: Item) => Promise<unknown>): Promise<void> {
  const queue = items.values();
  const drain = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  // All are waited for, so that none leaves a temporary file behind.
  await Promise.all(
    Array.from({ length: PARALLEL_REQUESTS }, () => drain().catch((error: unknown) => server.fail(error))),
  );
  if (server.failure) throw new RemoteError(server.failure);
}

function fetchRecord(key: string): Promise<RemoteRecord | undefined> {
  return server.get(key, async (chunks) => {
    const pieces: Buffer[] = [];
    let size = 0;
    for await (const chunk of chunks) {
      if ((size += chunk.length) > LARGEST_PACKED_RECORD)
        throw new RemoteError(`it sent a record of over ${LARGEST_PACKED_RECORD / 1e6} MB`);
      pieces.push(chunk);
    }
    return unpackRecord(key, Buffer.concat(pieces), signingKey);
  });
}

/** Outputs go first, so that no reader meets an entry without them. */
async function upload({ key, task, root: folder, text, total }: Upload, notes: string[]): Promise<void> {
  const root = new Root(folder);
  const recordIn = (encoded = ''): TargetRecord | undefined =>
    [decode(task, root, encoded, false)].find((each) => typeof each === 'object');
  const own = recordIn(text);
  if (!own) return;
  const before = await fetchRecord(key);
  const sizes = new Map<string, number>();
  await inParallel(digestsOf(entriesIn(own)), async (digest) => {
    const size = statOf(blobs.fileOf(digest))?.size ?? Infinity;
    const isThere = uploaded.has(digest) || (before?.sizes[digest] !== undefined && !lost.has(digest));
    if (size > LARGEST_OUTPUT) return;
    if (!isThere && !(await server.has(keyOfOutput(digest))) && !(await uploadOutput(server, blobs, digest)))
      return void notes.push(`an output of ${task} is too large for the remote cache (413), and is not shared.`);
    uploaded.add(digest);
    sizes.set(digest, size);
  });
  for (const [unit, { entries }] of own.histories)
    if (!digestsOf(entries).every((digest) => sizes.has(digest))) own.histories.delete(unit);

  // It is fetched again, to keep short the moment in which another upload can be lost.
  const theirs = sizes.size > 0 ? await fetchRecord(key) : before;
  const merged = merge(root, own, recordIn(theirs?.text), total);
  if (!merged) return;
  const pack = (record: TargetRecord): Buffer | undefined => {
    const named = digestsOf(entriesIn(record)).map((digest) => [digest, sizes.get(digest) ?? theirs?.sizes[digest]]);
    return packRecord(key, { text: encode(task, root, record, false), sizes: Object.fromEntries(named) }, signingKey);
  };
  const packed = pack(merged) ?? pack({ ...own, rejected: [] });
  if (!packed || !(await server.put(key, packed.length, [packed])))
    notes.push(`the record of ${task} is too large for the remote cache (413), and is not shared.`);
}

async function serve(request: Request, reply: Reply): Promise<void> {
  if (request.kind === 'record') reply.record = await fetchRecord(request.key);
  else if (request.kind === 'outputs')
    await inParallel(
      request.sizes,
      async ([digest, size]) => (await downloadOutput(server, blobs, digest, size)) || lost.add(digest),
    );
  else await (lastUpload = lastUpload.catch(() => {}).then(() => upload(request, reply.notes)));
}

setInterval(() => Atomics.add(gauges, Gauge.heartbeat, 1), HEARTBEAT_MS);
parentPort?.on('message', async ({ id, request }: { id: number; request: Request }) => {
  const reply: Reply = { id, notes: [] };
  await serve(request, reply).catch((error: unknown) => server.fail(error));
  parentPort?.postMessage({ ...reply, notes: [...new Set(reply.notes)], failure: server.failure } satisfies Reply);
  if (request.kind !== 'upload') return;
  Atomics.sub(gauges, Gauge.uploads, 1);
  Atomics.notify(gauges, Gauge.uploads);
});
