/** Finds in outputs what ties them to this folder, this environment or this moment. */
import { pathToFileURL } from 'node:url';
import { isArchive, membersOf } from '../../files/archive';
import { readInChunks } from '../../files/digest';
import { withSlashes } from '../../files/system';
import type { Span, TimeFinder } from './times';

/** A shorter value, such as `1` or `true`, is in most files by chance. */
export const SHORTEST_VALUE = 6;
const SECRET_NAME =
  /TOKEN|SECRET|PASSW|PASSPHRASE|CREDENTIAL|PRIVATE|WEBHOOK|(?:API|ACCESS|SIGNING|LICEN[CS]E)KEY|(?:^|_)(?:KEYS?|PASS|PAT|AUTH|DSN|SALT|JWT)(?:$|_)|_PWD$/i;
/** These only say where a secret is, or whether there is one. */
const POINTER_NAME = /_(?:SOCK|PATH|FILE|DIR)$|^npm_package_/i;
export const URL_WITH_PASSWORD = /^[\w+.-]+:\/\/[^/@:]*:([^/@]+)@/;

/** Enough for a date that lies across two pieces of a file. */
const SHORTEST_OVERLAP = 80;

/** Inline source maps are in Base64, where a text has one of three forms, by its offset. */
function inBase64(text: string): string[] {
  return [0, 1, 2].map((offset) => {
    const bytes = Buffer.concat([Buffer.alloc(offset), Buffer.from(text)]);
    return bytes.toString('base64').slice(Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3));
  });
}

/** The forms in which a text commonly ends up in a file. */
export function spellingsOf(...forms: string[]): string[] {
  const texts = new Set(forms.flatMap((text) => [text, JSON.stringify(text).slice(1, -1)]));
  return [
    ...new Set([
      ...forms.map((text) => encodeURIComponent(String(Buffer.from(text)))),
      ...texts,
      ...[...texts].flatMap(inBase64),
    ]),
  ];
}

export function spellingsOfPath(file: string): Buffer[] {
  return spellingsOf(file, withSlashes(file), pathToFileURL(file).pathname).map((text) => Buffer.from(text));
}

export function isSecretVariable(name: string, value = ''): boolean {
  return (
    (SECRET_NAME.test(name) && !POINTER_NAME.test(name) && !/^(?:true|false)$/.test(value)) ||
    URL_WITH_PASSWORD.test(value)
  );
}

/** The values of the variables that were `read`, and of any secret, as that can reach an output through the config. `NODE_ENV` is none. */
export function secretValues(read: string[]): Buffer[] {
  const names = new Set([
    ...read,
    ...Object.keys(process.env).filter((name) => isSecretVariable(name, process.env[name])),
  ]);
  const values = [...names].flatMap((name) => (name === 'NODE_ENV' ? [] : (process.env[name] ?? [])));
  return values.filter((value) => value.length >= SHORTEST_VALUE).map((value) => Buffer.from(value));
}

export interface Leaks {
  hasPath: boolean;
  hasSecret: boolean;
  /** It is a tar or zip file, which holds the permissions of its members. */
  isArchive: boolean;
  spans: Set<Span>;
}

export interface Sought {
  paths: Buffer[];
  secrets: Buffer[];
  times?: TimeFinder;
}

export const noLeaks = (): Leaks => ({ hasPath: false, hasSecret: false, isArchive: false, spans: new Set() });

/** Adds what the file holds to `leaks`. One that cannot be read may hold anything. */
export function findLeaks(file: string, { paths, secrets, times }: Sought, leaks: Leaks): void {
  const overlap = [...paths, ...secrets].reduce((longest, text) => Math.max(longest, text.length), SHORTEST_OVERLAP);
  const search = (bytes: Buffer): void => {
    leaks.hasPath ||= paths.some((text) => bytes.includes(text));
    leaks.hasSecret ||= secrets.some((text) => bytes.includes(text));
    leaks.isArchive ||= isArchive(bytes);
    times?.search(bytes, leaks.spans);
  };
  let tail: Buffer | undefined;
  try {
    readInChunks(file, (chunk) => {
      if (!tail) for (const member of membersOf(file, chunk)) search(member.bytes);
      const bytes = tail ? Buffer.concat([tail, chunk]) : chunk;
      search(bytes);
      tail = Buffer.from(bytes.subarray(-overlap));
    });
  } catch {
    Object.assign(leaks, { hasPath: true, hasSecret: secrets.length > 0, isArchive: true });
  }
}
