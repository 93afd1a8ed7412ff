/**
 * Keeps off the remote cache what may hold a secret. A search of the outputs cannot find one that was encoded or cut up,
 * so the inputs decide first. This is a safety net: docs/cache.md says exactly what it catches.
 */
import path from 'node:path';
import { parseEnv } from 'node:util';
import { inputsIn, type Entry } from '../cache/record';
import { isOfFile } from '../files/inputs';
import { packageFolder, relativeName } from '../files/paths';
import { readText } from '../files/read-text';
import type { Root } from '../files/root';
import { entriesOf } from '../files/stamp';
import { readBehind } from '../inputs/kinds';
import { isFile } from '../simplebuild/deglob';
import { codeOf } from '../text/words';
import type { Fingerprint } from '../values/fingerprint';
import { placeOf } from './config/declared';
import type { Profile } from './config/policy';
import { findLeaks, isSecretVariable, noLeaks, SHORTEST_VALUE, spellingsOf, URL_WITH_PASSWORD } from './learn/leaks';

const ENV_FILE = /^\.env(?:[.-].*|rc)?$|\.env$/i;
const SECRET_FILE =
  /\.(?:pem|key|p12|pfx|jks|keystore|ppk)$|^id_(?:rsa|dsa|ecdsa|ed25519)$|^\.(?:netrc|pgpass|htpasswd|ftppass|git-credentials)$|(?:^|[._-])(?:secrets?|credentials?|aws-keys)(?:\.(?:json|ya?ml|toml|ini|txt))?$/i;
const SECRET_FOLDER = /(?:^|\/)(?:\.ssh|\.aws|\.gnupg|\.?secrets)\//;
const EXAMPLE = /\.(?:example|sample|template|dist)$/i;
/** In a file of secrets, a long word with a digit counts whatever its name. */
const LOOKS_RANDOM = /^(?=.*\d)[\w+/=.-]{16,}$/;

type Secret = [name: string, value: string];

function isSecretFile(root: Root, file: string): boolean {
  const name = path.basename(file);
  if (packageFolder(file) || EXAMPLE.test(name)) return false;
  if (/^\.(?:npmrc|yarnrc\.yml)$/.test(name)) return isFile(file) && /auth|password/i.test(readText(file));
  return ENV_FILE.test(name) || SECRET_FILE.test(name) || SECRET_FOLDER.test(root.nameOf(file));
}

/** The Gruntfile may read such a file without putting its values into the environment. */
function secretsInFile(file: string): Secret[] {
  const text = readText(file).replaceAll(/\r\n?/g, '\n');
  const loose = [...text.matchAll(/([\w-]+)["']?\s*[:=]\s*["']?([^\s"',]+)/g)].map(
    ([, name = '', value = '']): Secret => [name, value],
  );
  // dotenv also takes `NAME: value`.
  const asEnv = (): Secret[] =>
    Object.entries(parseEnv(text.replace(/^(\s*(?:export\s+)?[\w.-]+):\s+/gm, '$1=')) as Record<string, string>);
  const pairs = ENV_FILE.test(path.basename(file)) ? asEnv() : loose;
  return pairs
    .filter(
      ([name, value]) =>
        isSecretVariable(name.replace(/(?<=[a-z])(?=[A-Z])|-/g, '_'), value) || LOOKS_RANDOM.test(value),
    )
    .map(([name, value]) => [`${name} in ${relativeName(file)}`, value]);
}

/** Each with the spellings of its value. */
function knownSecrets(root: Root): [name: string, spellings: string[]][] {
  const files = [...new Set([root.folder, root.repository])]
    .flatMap((folder) => entriesOf(folder).map(({ name }) => path.join(folder, name)))
    .filter((file) => isSecretFile(root, file) && isFile(file));
  const variables = Object.entries(process.env).flatMap(([name, value = '']): Secret[] =>
    isSecretVariable(name, value) ? [[`$${name}`, value]] : [],
  );
  return [...variables, ...files.flatMap(secretsInFile)].flatMap(([name, value]) => {
    // A key of many lines may be indented, or have its line breaks changed.
    const pieces = [value, URL_WITH_PASSWORD.exec(value)?.[1] ?? '', ...(value.match(/^[\w+/=]{32,}$/gm) ?? [])];
    const long = pieces.filter((piece) => piece.length >= SHORTEST_VALUE);
    return long.length > 0 ? [[name, spellingsOf(...long, Buffer.from(value).toString('hex'))]] : [];
  });
}

/** One for each build, as a target that is held back passes that on to those which read its outputs. */
export class SecretGuard {
  private readonly heldBy = new Map<string, string>();

  /**
   * Why the target's entries stay on this machine, if they do. A phrase that follows "as". `values` are its config and
   * what its functions reach. The outputs are searched only with `searchesOutputs`.
   */
  check(profile: Profile, entries: Entry[], values: Fingerprint, searchesOutputs: boolean): string | undefined {
    const { id, root, declared } = profile;
    let reason: string | undefined;
    try {
      reason = declared.remote
        ? (this.byInputs(root, entries) ?? this.byValues(root, entries, values, searchesOutputs))
        : `${placeOf(id)}.remote is false`;
    } catch (error) {
      reason = `a file of secrets cannot be read (${codeOf(error)})`;
    }
    if (reason) for (const { outputs } of entries) for (const { file } of outputs) this.heldBy.set(file, id);
    return reason;
  }

  private byInputs(root: Root, entries: Entry[]): string | undefined {
    for (const given of inputsIn(entries)) {
      const input = { ...given, ...(given.kind === 'inherited' && readBehind(root, given.subject)) };
      const { kind, subject, value } = input;
      if (kind === 'env' && value !== 'unset' && isSecretVariable(subject, process.env[subject]))
        return `it read $${subject}`;
      if (!isOfFile(input)) continue;
      if (isSecretFile(root, subject)) return `it read ${relativeName(subject)}`;
      if (this.heldBy.has(subject))
        return `it read ${relativeName(subject)}, which ${this.heldBy.get(subject)} has made`;
    }
    const made = entries
      .flatMap(({ outputs }) => outputs)
      .find(({ kind, file }) => kind === 'file' && isSecretFile(root, file));
    return made && `it wrote ${relativeName(made.file)}`;
  }

  private byValues(root: Root, entries: Entry[], values: Fingerprint, searchesOutputs: boolean): string | undefined {
    const secrets = knownSecrets(root);
    const printed = entries.flatMap(({ prints }) => prints.map(({ text }) => text)).join('');
    for (const [name, spellings] of secrets) {
      if (spellings.some(values.includes)) return `its config holds the value of ${name}`;
      if (spellings.some((text) => printed.includes(text))) return `it printed the value of ${name}`;
    }
    if (!searchesOutputs || secrets.length === 0) return undefined;
    const sought = {
      paths: [],
      secrets: secrets.flatMap(([, spellings]) => spellings.map((text) => Buffer.from(text))),
    };
    const containsSecret = (file: string): boolean => {
      const leaks = noLeaks();
      findLeaks(file, sought, leaks);
      return leaks.hasSecret;
    };
    const found = entries
      .flatMap(({ outputs }) => outputs)
      .find(({ kind, file }) => kind === 'file' && containsSecret(file));
    return found && `${relativeName(found.file)} may hold the value of a secret`;
  }
}
