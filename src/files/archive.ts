/** Looks into compressed files and archives. */
import fs from 'node:fs';
import { digest } from './digest';

export interface Member {
  name: string;
  /** Its permissions and type, and where it leads if it is a link. */
  kind: string;
  bytes: Buffer;
}

const UNPACKING = { maxOutputLength: 1 << 28 };
const ZIP_END = Buffer.from('PK\x05\x06', 'latin1');
const BLOCK = 512;
/** The first bytes of xz, bzip2, Zstandard and 7z, which Node 20 cannot unpack. */
const CLOSED_FORMATS = /^(?:fd377a585a|425a68..314159|28b52ffd|377abcaf)/;

const zlib = (): typeof import('node:zlib') => require('node:zlib');

function zipMembers(zip: Buffer): Member[] {
  const end = zip.lastIndexOf(ZIP_END);
  let at = zip.readUInt32LE(end + 16);
  return Array.from({ length: zip.readUInt16LE(end + 10) }, () => {
    const [entry, header] = [zip.subarray(at), zip.subarray(zip.readUInt32LE(at + 42))];
    at += 46 + entry.readUInt16LE(28) + entry.readUInt16LE(30) + entry.readUInt16LE(32);
    const data = header
      .subarray(30 + header.readUInt16LE(26) + header.readUInt16LE(28))
      .subarray(0, entry.readUInt32LE(20));
    return {
      name: entry.toString('utf8', 46, 46 + entry.readUInt16LE(28)),
      kind: entry.readUInt32LE(38).toString(8),
      bytes: entry.readUInt16LE(10) === 0 ? data : zlib().inflateRawSync(data, UNPACKING),
    };
  });
}

function tarMembers(tar: Buffer): Member[] {
  const members: Member[] = [];
  for (let at = 0; tar[at];) {
    const field = (start: number, length: number): string =>
      tar.toString('utf8', at + start, at + start + length).split('\0')[0] ?? '';
    const size = parseInt(field(124, 12), 8);
    if (!(size >= 0)) throw new Error('The archive is damaged.');
    const [type, data] = [field(156, 1), tar.subarray(at + BLOCK, at + BLOCK + size)];
    // An extended header has the long name of the next member, and may have its times.
    const bytes = type === 'x' ? Buffer.from(String(data).replace(/^\d+ [\w.]*time=.*\n/gm, '')) : data;
    members.push({ name: field(345, 131) + field(0, 100), kind: `${field(100, 8)} ${type} ${field(157, 100)}`, bytes });
    at += BLOCK + Math.ceil(size / BLOCK) * BLOCK;
  }
  return members;
}

/** Whether a file that begins so is a tar or zip file, which holds the permissions of its members. */
export function isArchive(head: Buffer): boolean {
  return head.toString('latin1', 257, 262) === 'ustar' || head.toString('latin1', 0, 4) === 'PK\x03\x04';
}

/**
 * What a file holds, if its name and its first bytes show it to be packed. A compressed file has one member with no
 * name. `read` gives all its bytes. Throws for a file that is packed and cannot be opened.
 */
export function membersOf(name: string, head: Buffer, read = (): Buffer => fs.readFileSync(name)): Member[] {
  const magic = head.toString('hex', 0, 8);
  const only = (bytes: Buffer): Member[] => [{ name: '', kind: '', bytes }];
  if (CLOSED_FORMATS.test(magic)) throw new Error('The format is closed to us.');
  if (/^(?:1f8b08|78(?:01|9c|da))/.test(magic)) return only(zlib().unzipSync(read(), UNPACKING));
  if (name.endsWith('.br')) return only(zlib().brotliDecompressSync(read(), UNPACKING));
  if (name.endsWith('.deflate')) return only(zlib().inflateRawSync(read(), UNPACKING));
  if (!isArchive(head)) return [];
  return magic.startsWith('504b0304') ? zipMembers(read()) : tarMembers(read());
}

/** A digest that leaves out the times in an archive, and the order of its members. */
export function digestOfContents(name: string, bytes: Buffer): string {
  try {
    const lines = membersOf(name, bytes, () => bytes).map(
      (member) => `${member.name}\0${member.kind}\0${digestOfContents(member.name, member.bytes)}`,
    );
    return digest(lines.length > 0 ? lines.sort().join('\n') : bytes);
  } catch {
    return digest(bytes);
  }
}
