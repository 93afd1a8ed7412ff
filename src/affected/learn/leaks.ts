/** Finds in outputs what ties them to this folder or this environment. */
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { readInChunks } from '../../files/digest';
import { withSlashes } from '../../files/system';

/** A shorter value, such as `1` or `true`, is in most files by chance. */
const SHORTEST_VALUE = 6;
/** A secret can reach an output through the config, without the task reading the variable. */
const SECRET_NAME = /TOKEN|SECRET|PASSW|(?:API|ACCESS|PRIVATE|SIGNING)_?KEY/i;
const UNPACKING = { maxOutputLength: 1 << 28 };
const ZIP_MEMBER = Buffer.from('PK\x03\x04', 'latin1');
/** The first bytes of xz, bzip2, Zstandard and 7z, which Node 20 cannot unpack. */
const CLOSED_FORMATS = /^(?:fd377a585a|425a68..314159|28b52ffd|377abcaf)/;

/** Inline source maps are in Base64, where a text has one of three forms, by its offset. */
function inBase64(text: string): string[] {
  return [0, 1, 2].map((offset) => {
    const bytes = Buffer.concat([Buffer.alloc(offset), Buffer.from(text)]);
    return bytes.toString('base64').slice(Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3));
  });
}

export function spellingsOfPath(file: string): Buffer[] {
  const texts = new Set([file, withSlashes(file), JSON.stringify(file).slice(1, -1), pathToFileURL(file).pathname]);
  return [encodeURIComponent(file), ...texts, ...[...texts].flatMap(inBase64)].map((text) => Buffer.from(text));
}

/** The values of the variables that were `read`, and of any that is named like a secret. `NODE_ENV` is none. */
export function secretValues(read: string[]): Buffer[] {
  const names = new Set([...read, ...Object.keys(process.env).filter((name) => SECRET_NAME.test(name))]);
  const values = [...names].flatMap((name) => (name === 'NODE_ENV' ? [] : (process.env[name] ?? [])));
  return values.filter((value) => value.length >= SHORTEST_VALUE).map((value) => Buffer.from(value));
}

/** What a compressed file holds, and nothing for any other. It throws where that cannot be told. */
function unpack(file: string, head: Buffer): Buffer[] {
  const magic = head.toString('hex', 0, 8);
  const zlib = (): typeof import('node:zlib') => require('node:zlib');
  if (CLOSED_FORMATS.test(magic)) throw new Error('The format is closed to us.');
  if (/^(?:1f8b08|78(?:01|9c|da))/.test(magic)) return [zlib().unzipSync(fs.readFileSync(file), UNPACKING)];
  if (file.endsWith('.br')) return [zlib().brotliDecompressSync(fs.readFileSync(file), UNPACKING)];
  if (/\.deflate$/.test(file)) return [zlib().inflateRawSync(fs.readFileSync(file), UNPACKING)];
  if (!magic.startsWith('504b0304')) return [];
  const [zip, members] = [fs.readFileSync(file), [] as Buffer[]];
  for (let at = 0; at !== -1; at = zip.indexOf(ZIP_MEMBER, at + 1)) {
    const data = zip.subarray(at + 30 + zip.readUInt16LE(at + 26) + zip.readUInt16LE(at + 28));
    if (zip.readUInt16LE(at + 8) === 8) members.push(zlib().inflateRawSync(data, UNPACKING));
  }
  return members;
}

export interface Leaks {
  hasPath: boolean;
  hasSecret: boolean;
  /** It is a tar or zip file, which holds the permissions of its members. */
  isArchive: boolean;
}

/** Adds what the file holds to `leaks`. One that cannot be read may hold anything. */
export function findLeaks(file: string, paths: Buffer[], secrets: Buffer[], leaks: Leaks): void {
  const overlap = [...paths, ...secrets].reduce((longest, text) => Math.max(longest, text.length), 0);
  const search = (bytes: Buffer): void => {
    leaks.hasPath ||= paths.some((text) => bytes.includes(text));
    leaks.hasSecret ||= secrets.some((text) => bytes.includes(text));
    leaks.isArchive ||= bytes.toString('latin1', 257, 262) === 'ustar' || ZIP_MEMBER.equals(bytes.subarray(0, 4));
  };
  let tail: Buffer | undefined;
  try {
    readInChunks(file, (chunk) => {
      if (!tail) unpack(file, chunk).forEach(search);
      const bytes = tail ? Buffer.concat([tail, chunk]) : chunk;
      search(bytes);
      tail = Buffer.from(bytes.subarray(-overlap));
    });
  } catch {
    Object.assign(leaks, { hasPath: true, hasSecret: secrets.length > 0, isArchive: true });
  }
}
