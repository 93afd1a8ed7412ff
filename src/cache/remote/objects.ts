/** The bytes of the two kinds of object on a server: a target's record, and one output. docs/cache.md has the format. */
import { createHmac, timingSafeEqual } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { digest, isDigest } from '../../files/digest';
import { isRecord } from '../../spec/contract';
import { RemoteError, type RemoteRecord } from './protocol';

export const LARGEST_PACKED_RECORD = 16e6;
const LARGEST_RECORD = 64e6;
export const LARGEST_OUTPUT = 1e9;

export const RAW_OUTPUT = 'GSB1o';
export const PACKED_OUTPUT = 'GSB1z';
const RECORD = 'GSB1r';
const SIGNATURE_LENGTH = 32;

export const NOT_OURS = 'it sent something that is damaged, or is not from this cache';

export function keyOfOutput(outputDigest: string): string {
  return digest(`output ${outputDigest}`);
}

/** It covers the key, so that a signed record cannot be passed off as another target's. */
function signatureOf(key: string, body: Buffer, signingKey: string | undefined): Buffer {
  return signingKey
    ? createHmac('sha256', signingKey).update(`${key}\0`).update(body).digest()
    : Buffer.alloc(SIGNATURE_LENGTH);
}

/** Nothing where it would be past the limits. */
export function packRecord(key: string, record: RemoteRecord, signingKey: string | undefined): Buffer | undefined {
  const json = Buffer.from(JSON.stringify({ key, ...record }));
  const body = gzipSync(json);
  const packed = Buffer.concat([Buffer.from(RECORD), signatureOf(key, body, signingKey), body]);
  return json.length <= LARGEST_RECORD && packed.length <= LARGEST_PACKED_RECORD ? packed : undefined;
}

/** Nothing where a signature is wanted and it lacks the right one. Throws a `RemoteError` for what is no record. */
export function unpackRecord(key: string, packed: Buffer, signingKey: string | undefined): RemoteRecord | undefined {
  const start = RECORD.length + SIGNATURE_LENGTH;
  if (packed.length <= start || packed.toString('latin1', 0, RECORD.length) !== RECORD) throw new RemoteError(NOT_OURS);
  const body = packed.subarray(start);
  if (signingKey && !timingSafeEqual(packed.subarray(RECORD.length, start), signatureOf(key, body, signingKey)))
    return undefined;
  let value: unknown;
  try {
    value = JSON.parse(gunzipSync(body, { maxOutputLength: LARGEST_RECORD }).toString());
  } catch (error) {
    throw new RemoteError(
      error instanceof RangeError ? `it sent a record of over ${LARGEST_RECORD / 1e6} MB` : NOT_OURS,
    );
  }
  const isSize = ([name, size]: [string, unknown]): boolean =>
    isDigest(name) && Number.isInteger(size) && Number(size) >= 0 && Number(size) <= LARGEST_OUTPUT;
  if (
    !isRecord(value) ||
    value.key !== key ||
    typeof value.text !== 'string' ||
    !isRecord(value.sizes) ||
    !Object.entries(value.sizes).every(isSize)
  )
    throw new RemoteError(NOT_OURS);
  return { text: value.text, sizes: value.sizes as RemoteRecord['sizes'] };
}
