/** Where the record of a whole build is. It must be found without Grunt, and without a look into the Gruntfile. */
import fs from 'node:fs';
import path from 'node:path';
import { defaultCacheDir } from '../../affected/config/options';
import type { RecordAddress } from '../../cache/address';
import { digest } from '../../files/digest';
import { readText } from '../../files/read-text';
import { entriesOf, realPathOf, statOf } from '../../files/stamp';
import { EPOCH } from '../../inputs/kinds';

/** One way to start the command. Each has a record of its own. */
export interface Invocation {
  args: string[];
  /** Where it was typed. */
  cwd: string;
  gruntfile: string;
  gruntMain: string;
  /** The folder that Grunt will work in. */
  base: string;
  /** grunt-concurrent has started it. */
  isChild: boolean;
}

const CACHE_FLAG = '--affected.cacheDir=';

/** These become an input only where the Gruntfile reads them. */
export const OUTPUT_FLAG = /^(?:-v|--(?:no-)?(?:verbose|color|stack))$/;

export const QUIET_FLAG = /^--(?:no-)?affected\.quiet(?:=true|=false)?$/;

function keyOf({ args, cwd, gruntfile, gruntMain, base, isChild }: Invocation): string {
  const node = [process.version, process.platform, process.arch, process.execArgv, process.env.NODE_OPTIONS];
  // A child leaves the report to its parent.
  const counted = args.filter(
    (arg) => !OUTPUT_FLAG.test(arg) && !QUIET_FLAG.test(arg) && !(isChild && arg.startsWith('--affected.report=')),
  );
  return digest(JSON.stringify([EPOCH, node, cwd, realPathOf(gruntfile), gruntMain, base, isChild, counted]));
}

/** A `cacheDir` in the Gruntfile is known only once that has been loaded. So a file at a fixed place remembers it. */
function pointerOf(invocation: Invocation): string {
  return path.join(
    `${defaultCacheDir(path.dirname(invocation.gruntfile))}-dirs`,
    digest(`${invocation.gruntfile}\0${invocation.base}`),
  );
}

/** A CI job may keep that folder and install anew, which removes the pointer. Such a folder is near the project's top. */
function searchForCache(base: string, key: string): string | undefined {
  const foldersIn = (folder: string): string[] =>
    entriesOf(folder).flatMap((entry) =>
      entry.isFile() || /^(?:node_modules|\.git)$/.test(entry.name) ? [] : path.join(folder, entry.name),
    );
  const near = foldersIn(base);
  const hasRecord = (folder: string): boolean => statOf(path.join(folder, 'builds', `${key}.json`)) !== undefined;
  return (
    near.find(hasRecord) ??
    near
      .filter((folder) => /cache|te?mp|^\./i.test(path.basename(folder)))
      .flatMap(foldersIn)
      .find(hasRecord)
  );
}

export function cacheDirOf(invocation: Invocation): string {
  const given = invocation.args.findLast((arg) => arg.startsWith(CACHE_FLAG))?.slice(CACHE_FLAG.length);
  if (given) return path.resolve(invocation.base, given);
  const [pointer, usual] = [pointerOf(invocation), defaultCacheDir(path.dirname(invocation.gruntfile))];
  if (statOf(pointer)) return readText(pointer);
  return (!statOf(usual) && searchForCache(invocation.base, keyOf(invocation))) || usual;
}

export function rememberCacheDir(invocation: Invocation, cacheDir: string): void {
  if (cacheDirOf(invocation) === cacheDir) return;
  fs.mkdirSync(path.dirname(pointerOf(invocation)), { recursive: true });
  fs.writeFileSync(pointerOf(invocation), cacheDir);
}

export function wholeAddressOf(invocation: Invocation, cacheDir: string): RecordAddress {
  const key = keyOf(invocation);
  return { task: key, root: invocation.base, key, file: path.join(cacheDir, 'builds', `${key}.json`), formerFile: '' };
}

/** For when the entry of a target has turned out to be wrong. Any whole build may rest on it. */
export function forgetWholeBuilds(cacheDir: string): void {
  const folder = path.join(cacheDir, 'builds');
  if (statOf(folder)) fs.rmSync(folder, { recursive: true, force: true });
}
