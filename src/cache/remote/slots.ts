/**
 * A record grows with each upload, but proxies and stores take a key to mean the same for ever. So no record is written
 * twice. Each upload goes to the next slot, and holds all that the one before did. The last slot counts.
 */
import { digest } from '../../files/digest';
import { LARGEST_PACKED_RECORD, NOT_OURS, unpackRecord } from './objects';
import { DamagedObject, RemoteError, type RemoteRecord } from './protocol';
import type { Server } from './server';

/** After slot 1, these are asked for at once. No record gets as far as the last. */
const FIRST_PROBES = [2, 3, 4, 8, 16, 64, 256, 1024, 4096, 1 << 20];
const PROBES_AT_ONCE = 8;

export interface Slot {
  /** -1 where the server has no record. */
  index: number;
  key: string;
  /** Nothing also where it is damaged, or lacks the signature that is wanted. */
  record?: RemoteRecord;
  isDamaged?: boolean;
}

/** The first is where every release looks. */
export function keyOfSlot(key: string, index: number): string {
  return index === 0 ? key : digest(`${key} ${index}`);
}

async function readSlot(
  server: Server,
  key: string,
  signingKey: string | undefined,
): Promise<Omit<Slot, 'index'> | undefined> {
  return server.get(key, async (chunks) => {
    const pieces: Buffer[] = [];
    let size = 0;
    for await (const chunk of chunks) {
      if ((size += chunk.length) > LARGEST_PACKED_RECORD)
        throw new RemoteError(`it sent a record of over ${LARGEST_PACKED_RECORD / 1e6} MB`);
      pieces.push(chunk);
    }
    try {
      return { key, record: unpackRecord(key, Buffer.concat(pieces), signingKey) };
    } catch (error) {
      if (error instanceof DamagedObject) return { key, isDamaged: true };
      throw error;
    }
  });
}

/** A slot that is taken, and whose next is free. It needs a few round trips, however many slots there are. */
async function lastTaken(isTaken: (index: number) => Promise<boolean>): Promise<number> {
  if (!(await isTaken(1))) return 0;
  let [taken, free] = [1, Infinity];
  for (let probes = FIRST_PROBES; probes.length > 0;) {
    const first = (await Promise.all(probes.map(isTaken))).indexOf(false);
    [taken, free] = first === -1 ? [probes.at(-1) ?? taken, free] : [probes[first - 1] ?? taken, probes[first] ?? free];
    if (free === Infinity) throw new RemoteError(NOT_OURS);
    const step = Math.ceil((free - taken) / (PROBES_AT_ONCE + 1));
    probes = Array.from({ length: PROBES_AT_ONCE }, (_, at) => taken + step * (at + 1)).filter((index) => index < free);
  }
  return taken;
}

function keyOfBookmark(key: string): string {
  return digest(`${key} last`);
}

/**
 * A clean-up by age deletes the first slots, where the search begins. The bookmark names a later one to begin at. It is
 * the one object that is written again, so it may be out of date, which costs at most a miss.
 */
export async function writeBookmark(server: Server, key: string, index: number): Promise<void> {
  const text = Buffer.from(String(index));
  await server.put(keyOfBookmark(key), text.length, () => [text]);
}

function readBookmark(server: Server, key: string): Promise<number | undefined> {
  return server.get(keyOfBookmark(key), async (chunks) => {
    let text = '';
    for await (const chunk of chunks) if (!/^\d{1,6}$/.test((text += chunk.toString('latin1')))) return undefined;
    return Number(text);
  });
}

export async function lastSlot(server: Server, key: string, signingKey: string | undefined): Promise<Slot> {
  let first = await readSlot(server, key, signingKey);
  const start = first ? 0 : ((await readBookmark(server, key)) ?? 0);
  if (start > 0) first = await readSlot(server, keyOfSlot(key, start), signingKey);
  if (!first) return { index: -1, key };
  const index = start + (await lastTaken((each) => server.has(keyOfSlot(key, start + each))));
  return { key, ...(index === start ? first : await readSlot(server, keyOfSlot(key, index), signingKey)), index };
}
