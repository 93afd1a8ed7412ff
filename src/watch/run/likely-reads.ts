/** Guesses which data files a Gruntfile may have read as it loaded. A wrong guess costs only a check of that load. */
import path from 'node:path';
import { packageFolder } from '../../files/paths';
import { readText } from '../../files/read-text';
import { entriesOf, statOf } from '../../files/stamp';

const DATA_FILE = /^\.env\b|\.(?:json5?|ya?ml|toml|ini|env)$/;
/** A quoted text that may be a path or a part of one, as in `__dirname + '/site.json'` or `path.join('config', name)`. */
const PATH_IN_QUOTES = /['"`}][\\/]?([\w.][\w./-]*)(?=['"`$])/g;

function foldersNamedIn(module: string): string[] {
  const names = new Set([...readText(module).matchAll(PATH_IN_QUOTES)].map(([, name = '']) => name));
  const places = [...names].flatMap((name) => [path.resolve(name), path.resolve(module, '..', name)]);
  return [...new Set(places)].flatMap((place) => {
    if (DATA_FILE.test(path.basename(place))) return path.dirname(place);
    return statOf(place)?.isDirectory() ? place : [];
  });
}

/** Those in the project's folder, beside each of the user's `modules`, and in each folder that one of those names. */
export function likelyReads(modules: string[]): string[] {
  const folders = new Set([process.cwd(), ...modules.map(path.dirname), ...modules.flatMap(foldersNamedIn)]);
  return [...folders].flatMap((folder) =>
    entriesOf(folder).flatMap(({ name }) =>
      DATA_FILE.test(name) && !packageFolder(folder) ? path.join(folder, name) : [],
    ),
  );
}
