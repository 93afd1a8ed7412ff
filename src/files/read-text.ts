import fs from 'node:fs';

/** A text file's content without its byte-order mark. It is UTF-8, unless the mark says UTF-16, as PowerShell writes. */
export function readText(file: string): string {
  const text = fs.readFileSync(file, 'utf8');
  if (!text.startsWith('\uFFFD\uFFFD')) return text.replace(/^\uFEFF/, '');
  const bytes = fs.readFileSync(file);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  return encoding ? new TextDecoder(encoding).decode(bytes) : text;
}
