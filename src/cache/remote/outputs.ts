/** Moves outputs between the local cache and the server. They are streamed, and never held whole in memory. */
import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip, gzipSync } from 'node:zlib';
import { digestFile } from '../../files/digest';
import { codeOf } from '../../text/words';
import { temporaryIn, type Blobs } from '../blobs';
import { keyOfOutput, PACKED_OUTPUT, RAW_OUTPUT } from './objects';
import { DamagedObject } from './protocol';
import type { PutOutcome, Server } from './server';

const SAMPLE_BYTES = 1 << 16;
/** Images and fonts are packed already, and gain less than this. */
const WORTHWHILE_RATIO = 0.9;

async function withTemporary<Result>(blobs: Blobs, work: (file: string) => Promise<Result>): Promise<Result> {
  fs.mkdirSync(blobs.scratch, { recursive: true });
  const file = temporaryIn(blobs.scratch);
  try {
    return await work(file);
  } finally {
    fs.rmSync(file, { force: true });
  }
}

async function* limited(chunks: AsyncIterable<Buffer>, most: number): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > most) throw new DamagedObject();
    yield chunk;
  }
}

/** Splits off the first bytes, which say what the object is. */
async function withHead(chunks: AsyncIterable<Buffer>): Promise<[string, AsyncIterable<Buffer>]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  for (let next; start.length < RAW_OUTPUT.length && !(next = await iterator.next()).done;)
    start = Buffer.concat([start, next.value]);
  async function* rest(): AsyncGenerator<Buffer> {
    yield start.subarray(RAW_OUTPUT.length);
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [start.toString('latin1', 0, RAW_OUTPUT.length), rest()];
}

/** False where the server lacks it. Throws a `DamagedObject` for one that is not what its key says. */
export async function downloadOutput(server: Server, blobs: Blobs, digest: string, size: number): Promise<boolean> {
  const save = async (chunks: AsyncIterable<Buffer>, file: string): Promise<boolean> => {
    // Packing is used only where it makes a sample smaller, so it can add next to nothing.
    const [head, body] = await withHead(limited(chunks, size * 1.01 + 1000));
    if (head !== RAW_OUTPUT && head !== PACKED_OUTPUT) throw new DamagedObject();
    const [check, target] = [(plain: AsyncIterable<Buffer>) => limited(plain, size), fs.createWriteStream(file)];
    await (head === RAW_OUTPUT ? pipeline(body, check, target) : pipeline(body, createGunzip(), check, target)).catch(
      (error: unknown) => {
        throw codeOf(error)?.startsWith('Z_') ? new DamagedObject() : error;
      },
    );
    if (digestFile(file) !== digest) throw new DamagedObject();
    blobs.add(file, digest);
    return true;
  };
  return (
    (await server.get(keyOfOutput(digest), (chunks) => withTemporary(blobs, (file) => save(chunks, file)))) === true
  );
}

export async function uploadOutput(server: Server, blobs: Blobs, digest: string): Promise<PutOutcome> {
  const put = (head: string, file: string): Promise<PutOutcome> => {
    async function* chunks(): AsyncGenerator<Buffer> {
      yield Buffer.from(head);
      yield* fs.createReadStream(file);
    }
    return server.put(keyOfOutput(digest), head.length + fs.statSync(file).size, chunks);
  };
  const source = blobs.fileOf(digest);
  const sample = Buffer.concat(await fs.createReadStream(source, { end: SAMPLE_BYTES }).toArray());
  if (gzipSync(sample, { level: 1 }).length > sample.length * WORTHWHILE_RATIO) return put(RAW_OUTPUT, source);
  return withTemporary(blobs, async (file) => {
    await pipeline(fs.createReadStream(source), createGzip(), fs.createWriteStream(file));
    return put(PACKED_OUTPUT, file);
  });
}
