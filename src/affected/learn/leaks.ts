/** Finds in outputs what ties them to this place or this environment. */
import { pathToFileURL } from 'node:url';
import { readInChunks } from '../../files/digest';
import { withSlashes } from '../../files/system';

/** A shorter value, such as `1` or `true`, is in most files by chance. */
const SHORTEST_VALUE = 6;

/** Inline source maps are in Base64, where a text has one of three forms, by its offset. */
function inBase64(text: string): string[] {
  return [0, 1, 2].map((offset) => {
    const bytes = Buffer.concat([Buffer.alloc(offset), Buffer.from(text)]);
    return bytes.toString('base64').slice(Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3));
  });
}

export function spellingsOfPath(file: string): Buffer[] {
  const texts = new Set([file, withSlashes(file), JSON.stringify(file).slice(1, -1), pathToFileURL(file).pathname]);
  return [...texts].flatMap((text) => [text, ...inBase64(text)]).map((text) => Buffer.from(text));
}

/** `NODE_ENV` is no secret, and its value is in many outputs. */
export function valuesOfVariables(names: string[]): Buffer[] {
  const values = names.flatMap((name) => (name === 'NODE_ENV' ? [] : (process.env[name] ?? [])));
  return values.filter((value) => value.length >= SHORTEST_VALUE).map((value) => Buffer.from(value));
}

/** For each list, whether the file holds one of its texts. A file that cannot be read may hold any. */
export function search(file: string, lists: Buffer[][]): boolean[] {
  const found = lists.map(() => false);
  const overlap = lists.flat().reduce((longest, text) => Math.max(longest, text.length), 0);
  let tail = Buffer.alloc(0);
  try {
    readInChunks(file, (chunk, isWhole) => {
      const bytes = isWhole ? chunk : Buffer.concat([tail, chunk]);
      lists.forEach((texts, index) => (found[index] ||= texts.some((text) => bytes.includes(text))));
      if (!isWhole) tail = Buffer.from(bytes.subarray(-overlap));
    });
    return found;
  } catch {
    return lists.map(() => true);
  }
}
