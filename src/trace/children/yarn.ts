/**
 * Under Plug'n'Play, Yarn gives each Node a loader for ES modules. Node runs that on a thread of its own, which is traced
 * like a worker. So the loader's files, and all that it reads, are inputs.
 */
import fs from 'node:fs';
import { statOf } from '../../files/stamp';

const LOADER_FLAG = /(?<=^|\s)--experimental-loader[ =]file:\S*\/\.pnp\.loader\.mjs(?=\s|$)/;
/** It starts a program, and may hand that one script. */
const WRAPPER = /^(?:#!\/bin\/sh\s+exec |@)"([^"$`]+)" +(?:(?:'([^']+)'|"([^"$`%]+)") +)?(?:"\$@"|%\*)\s*$/;

/** Both take the value of `NODE_OPTIONS`. */
export function hasYarnLoader(nodeOptions = ''): boolean {
  return LOADER_FLAG.test(nodeOptions);
}

export function withoutYarnLoader(nodeOptions = ''): string {
  return nodeOptions.replace(LOADER_FLAG, '');
}

/** For each `yarn run`, Yarn writes new scripts into a temporary folder: one called `node`, and one for each package's program. */
export function wrappedBy(file: string): { program: string; script?: string } | undefined {
  const text = (statOf(file)?.size ?? Infinity) < 1000 ? fs.readFileSync(file, 'utf8') : '';
  const [, program, posixScript, windowsScript] = WRAPPER.exec(text) ?? [];
  return program === undefined ? undefined : { program, script: posixScript ?? windowsScript };
}
