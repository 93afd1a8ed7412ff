/** The bytes of the two kinds of object on a server: a target's record, and one output. docs/cache.md has the format. */
import { createHmac, timingSafeEqual } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { digest, isDigest } from '../../files/digest';
import { isRecord } from '../../simplebuild/contract';
import { DamagedObject, RemoteError, type RemoteRecord } from './protocol';

export const LARGEST_PACKED_RECORD = 16e6;
const LARGEST_RECORD = 64e6;
/** Parsing takes memory by the number of values, and 44 kB can unpack to 15 million empty lists. */
const MOST_LISTS = 1e6;
const MOST_VALUES = 4e6;
export const LARGEST_OUTPUT = 1e9;

export const RAW_OUTPUT = 'GSB1o';
export const PACKED_OUTPUT = 'GSB1z';
const RECORD = 'GSB1r';
const SIGNATURE_LENGTH = 32;

export const NOT_OURS = 'it sent something that is not from this cache';

export function keyOfOutput(outputDigest: string): string {
  return digest(`output ${outputDigest}`);
}

/** It covers the key, so that a signed record cannot be passed off as another target's. */
function signatureOf(key: string, body: Buffer, signingKey: string | undefined): Buffer {
  return signingKey
    ? createHmac('sha256', signingKey).update(`${key}\0`).update(body).digest()
    : Buffer.alloc(SIGNATURE_LENGTH);
}

function hasFewValues(json: Buffer): boolean {
  let [lists, values] = [0, 0];
  for (let at = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === 0x5b || byte === 0x7b) lists++;
    else if (byte === 0x2c) values++;
  }
  return lists <= MOST_LISTS && values <= MOST_VALUES;
}

/** Returns undefined if the record is larger than a reader would accept. */
export function packRecord(key: string, record: RemoteRecord, signingKey: string | undefined): Buffer | undefined {
  const json = Buffer.from(JSON.stringify({ key, ...record }));
  const body = gzipSync(json);
  const packed = Buffer.concat([Buffer.from(RECORD), signatureOf(key, body, signingKey), body]);
  return hasFewValues(json) && json.length <= LARGEST_RECORD && packed.length <= LARGEST_PACKED_RECORD
    ? packed
    : undefined;
}

/** Returns undefined if a signing key is set, and the record is not signed with it. Throws a `RemoteError` for what is no record. */
export function unpackRecord(key: string, packed: Buffer, signingKey: string | undefined): RemoteRecord | undefined {
  const start = RECORD.length + SIGNATURE_LENGTH;
  // A proxy or a portal answers with a page.
  if (/^\s*[<{]/.test(packed.toString('latin1', 0, 100))) throw new RemoteError(NOT_OURS);
  if (packed.length <= start || packed.toString('latin1', 0, RECORD.length) !== RECORD) throw new DamagedObject();
  const body = packed.subarray(start);
  if (signingKey && !timingSafeEqual(packed.subarray(RECORD.length, start), signatureOf(key, body, signingKey)))
    return undefined;
  let value: unknown;
  try {
    const json = gunzipSync(body, { maxOutputLength: LARGEST_RECORD });
    value = hasFewValues(json) && JSON.parse(json.toString());
  } catch (error) {
    throw error instanceof RangeError
      ? new RemoteError(`it sent a record of over ${LARGEST_RECORD / 1e6} MB`)
      : new DamagedObject();
  }
  const isSize = ([name, size]: [string, unknown]): boolean =>
    isDigest(name) && Number.isInteger(size) && Number(size) >= 0 && Number(size) <= LARGEST_OUTPUT;
  if (
    !isRecord(value) ||
    value.key !== key ||
    typeof value.text !== 'string' ||
    !hasFewValues(Buffer.from(value.text)) ||
    !isRecord(value.sizes) ||
    !Object.entries(value.sizes).every(isSize)
  )
    throw new DamagedObject();
  return { text: value.text, sizes: value.sizes as RemoteRecord['sizes'] };
}
