/** Who is calling. */
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { packageFolder } from '../files/paths';
import { isOwnFile, isYarnLoader } from './modules/commonjs';

/** Stands for code that has no file, as a compiled template. */
const TEMPLATE = '<template>';
/** These look at the clock for their own purposes, whoever calls them. */
const TIMEKEEPERS = /^(?:grunt|grunt-legacy-\w+|time-grunt|graceful-fs|debug|browserslist)$/;

/** Node loads a module, or walks a folder for `fs.rmSync` or `fs.cpSync`. The user's code never sees what it finds. */
const NODES_OWN_WORK = /^node:internal\/(?:modules|fs\/(?:rimraf|cp\/|utils))/;

/** The taps' own frames count too, and several taps may lie on one call. */
const MOST_FRAMES = 24;

const asFrames = (_error: Error, frames: NodeJS.CallSite[]): unknown => frames;

function framesOf(limit: number): string[] {
  const { stackTraceLimit, prepareStackTrace } = Error;
  [Error.stackTraceLimit, Error.prepareStackTrace] = [limit, asFrames];
  const frames = new Error().stack as unknown as NodeJS.CallSite[];
  [Error.stackTraceLimit, Error.prepareStackTrace] = [stackTraceLimit, prepareStackTrace];
  return (
    frames
      .map((frame) => frame.getFileName() || (frame.isEval() ? TEMPLATE : ''))
      // The code of `node -e`.
      .map((name) => (name === '[eval]' ? TEMPLATE : name))
      .map((name) => (name.startsWith('file:') ? fileURLToPath(name) : name))
      .filter((name) => name === TEMPLATE || name.startsWith('node:') || (path.isAbsolute(name) && !isOwnFile(name)))
  );
}

/** The files on the call stack, innermost first, without this package's. Node's own are named `node:...`. */
export function callers(limit: number): string[] {
  return framesOf(limit).filter((name) => name !== TEMPLATE);
}

/** The package that is calling, and not one that it calls through. */
export function callingPackage(): string | undefined {
  const folders = callers(20).map(packageFolder);
  return folders.find((folder) => folder !== undefined && !['grunt', 'graceful-fs'].includes(path.basename(folder)));
}

export function isCalledByTemplate(): boolean {
  return framesOf(8)[0] === TEMPLATE;
}

/** Whether the user's code or a template is the caller. With `throughLibraries`, also by way of a library such as moment. */
export function isCalledByUser(throughLibraries = false): boolean {
  for (const name of framesOf(MOST_FRAMES)) {
    if (NODES_OWN_WORK.test(name)) return false;
    if (name.startsWith('node:')) continue;
    // Yarn's loader lies in the project. It stands between every caller and `fs`, and keeps time for its own cache.
    if (isYarnLoader(name)) {
      if (throughLibraries) return false;
      continue;
    }
    const folder = packageFolder(name);
    if (!folder) return true;
    if (!throughLibraries || TIMEKEEPERS.test(path.basename(folder))) return false;
  }
  return false;
}
