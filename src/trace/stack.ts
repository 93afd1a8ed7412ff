/** Who is calling. */
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { isOwnFile } from './modules/commonjs';
import { override, releaseAll } from './override';

/** The files on the call stack, innermost first, without this package's. Node's own are named `node:...`. */
export function callers(limit: number): string[] {
  const release = releaseAll([
    override(Error, 'stackTraceLimit', limit),
    override(Error, 'prepareStackTrace', (_error, frames) => frames),
  ]);
  const frames = new Error().stack as unknown as NodeJS.CallSite[];
  release();
  return frames
    .map((frame) => frame.getFileName() ?? '')
    .map((name) => (name.startsWith('file:') ? fileURLToPath(name) : name))
    .filter((name) => name.startsWith('node:') || (path.isAbsolute(name) && !isOwnFile(name)));
}
