/** Digests of text and of files. They are hexadecimal, so they can name files on a disk that ignores case. */
import { createHash, hash } from 'node:crypto';
import fs from 'node:fs';

const LENGTH = 32;
const CHUNK = Buffer.allocUnsafe(1 << 18);

export function digest(data: string | Uint8Array): string {
  return hash('sha256', data, 'hex').slice(0, LENGTH);
}

export function isDigest(text: unknown): text is string {
  return typeof text === 'string' && /^[\da-f]{32}$/.test(text);
}

/**
 * Hands over a file piece by piece. Each piece is valid only until `take` returns. A known `size` spares one read.
 *
 * Others patch `fs`: after `gracefulify`, the short forms of `readSync` read nothing. Only the long one is safe.
 */
export function readInChunks(file: string, take: (chunk: Buffer, isWhole: boolean) => void, size = Infinity): void {
  const descriptor = fs.openSync(file, 'r');
  try {
    for (let position = 0, length = CHUNK.length; length === CHUNK.length; position += length) {
      length = 0;
      for (let more = 1; more > 0 && length < CHUNK.length && (length === 0 || length !== size); length += more)
        more = fs.readSync(descriptor, CHUNK, length, CHUNK.length - length, position + length);
      take(CHUNK.subarray(0, length), position === 0 && length < CHUNK.length);
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

/** All of a file whose `size` is known, in one read. */
export function readSmall(file: string, size: number): Buffer {
  const pieces: Buffer[] = [];
  readInChunks(file, (chunk) => pieces.push(Buffer.from(chunk)), size);
  return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
}

export function digestFile(file: string, size?: number): string {
  let whole: string | undefined;
  let running: ReturnType<typeof createHash> | undefined;
  readInChunks(
    file,
    (chunk, isWhole) => {
      if (isWhole) whole = digest(chunk);
      else (running ??= createHash('sha256')).update(chunk);
    },
    size,
  );
  return whole ?? running?.digest('hex').slice(0, LENGTH) ?? '';
}
