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
import { keyOfOutput, LARGEST_OUTPUT, packRecord } from './objects';
import { downloadOutput, uploadOutput } from './outputs';
import {
  DamagedObject,
  Gauge,
  noteOnDamage,
  RemoteError,
  type Reply,
  type Request,
  type Upload,
  type WorkerSettings,
} from './protocol';
import { Server } from './server';
import { keyOfSlot, lastSlot, writeBookmark } from './slots';

/** Enough that 500 small outputs take about ten round trips. */
const PARALLEL_REQUESTS = 48;
/** Another build may take a slot at the same time. */
const UPLOAD_ATTEMPTS = 3;
const HEARTBEAT_MS = 500;

const { options, gauges } = workerData as WorkerSettings;
const signingKey = process.env.GRUNT_SIMPLEBUILD_SIGNING_KEY;
const blobs = new Blobs(options);
let bytes = 0;
const server = new Server(options, (amount) => Atomics.store(gauges, Gauge.kilobytes, (bytes += amount) / 1000));
/** The digests of outputs whose objects on the server are damaged. */
const damaged = new Set<string>();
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

/** Whether the server has the output, whole. It is then in the local cache too. */
async function fetchOutput(digest: string, size: number): Promise<boolean> {
  try {
    return await downloadOutput(server, blobs, digest, size);
  } catch (error) {
    if (!(error instanceof DamagedObject)) throw error;
    damaged.add(digest);
    return false;
  }
}

/** Gives the size of each output that the server has afterwards. Its record may name one that a clean-up has deleted. */
async function uploadOutputs(
  digests: string[],
  { task, audits }: Upload,
  notes: string[],
): Promise<Map<string, number>> {
  const sizes = new Map<string, number>();
  await inParallel(digests, async (digest) => {
    const size = statOf(blobs.fileOf(digest))?.size ?? Infinity;
    if (size > LARGEST_OUTPUT) return;
    const isThere =
      uploaded.has(digest) ||
      (!damaged.has(digest) && (await (audits ? fetchOutput(digest, size) : server.has(keyOfOutput(digest)))));
    const outcome = isThere ? 'stored' : await uploadOutput(server, blobs, digest);
    if (outcome === 'tooLarge') {
      notes.push(`an output of ${task} is too large for the remote cache (413), and is not shared.`);
      return;
    }
    if (outcome === 'taken' && damaged.has(digest)) {
      notes.push(
        `the remote cache does not let its damaged object ${keyOfOutput(digest)} be replaced. Delete it there.`,
      );
      return;
    }
    uploaded.add(digest);
    sizes.set(digest, size);
  });
  return sizes;
}

/** Outputs go first, so that no reader meets an entry without them. */
async function upload(request: Upload, notes: string[]): Promise<void> {
  const { key, task, root: folder, text, total } = request;
  const root = new Root(folder);
  const recordIn = (encoded = ''): TargetRecord | undefined =>
    [decode(task, root, encoded, false)].find((each) => 'histories' in each);
  const own = recordIn(text);
  const tooLarge = `the record of ${task} is too large for the remote cache, and is not shared.`;
  if (!own) {
    notes.push(tooLarge);
    return;
  }
  const sizes = await uploadOutputs(digestsOf(entriesIn(own)), request, notes);
  for (const [unit, { entries }] of own.histories)
    if (!digestsOf(entries).every((digest) => sizes.has(digest))) own.histories.delete(unit);

  // It ends when the last slot has all of these entries, which is seen only by another look after the upload.
  for (let attempt = 0, tried = -1; attempt < UPLOAD_ATTEMPTS; attempt++) {
    const { index, record: theirs } = await lastSlot(server, key, signingKey);
    const merged = merge(root, own, recordIn(theirs?.text), total);
    // A proxy may still say that the slot which was just written is free.
    if (!merged || index < tried) return;
    const slotKey = keyOfSlot(key, (tried = index + 1));
    const pack = (record: TargetRecord): Buffer | undefined => {
      const named = digestsOf(entriesIn(record)).map((digest) => [digest, sizes.get(digest) ?? theirs?.sizes[digest]]);
      return packRecord(
        slotKey,
        { text: encode(task, root, record, false), sizes: Object.fromEntries(named) },
        signingKey,
      );
    };
    const packed = pack(merged) ?? pack({ ...own, rejected: [] });
    if (!packed || (await server.put(slotKey, packed.length, () => [packed])) === 'tooLarge') {
      notes.push(tooLarge);
      return;
    }
    if (tried > 0) await writeBookmark(server, key, tried);
  }
}

async function serve(request: Request, reply: Reply): Promise<void> {
  if (request.kind === 'record') {
    const { key, record, isDamaged } = await lastSlot(server, request.key, signingKey);
    reply.record = record && { ...record, key };
    if (isDamaged) reply.notes.push(...noteOnDamage([key]));
  } else if (request.kind === 'outputs') {
    await inParallel(request.sizes, ([digest, size]) => fetchOutput(digest, size));
    reply.notes.push(
      ...noteOnDamage(request.sizes.flatMap(([digest]) => (damaged.has(digest) ? keyOfOutput(digest) : []))),
    );
  } else await (lastUpload = lastUpload.catch(() => {}).then(() => upload(request, reply.notes)));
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
