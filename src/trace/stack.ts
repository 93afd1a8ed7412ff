/** Who is calling. */
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { isWithin, packageFolder, relativeName } from '../files/paths';
import type { Place } from '../text/reasons';
import { packageNameOf } from './modules/code-inputs';
import { isOwnFile, isYarnLoader } from './modules/commonjs';

/** Stands for code that has no file, as a compiled template. */
const TEMPLATE = '<template>';
/** These look at the clock for their own purposes, whoever calls them. */
const TIMEKEEPERS = /^(?:grunt|grunt-legacy-\w+|time-grunt|graceful-fs|debug|browserslist)$/;

/** Node loads a module, times a test, or walks a folder for `fs.rmSync` or `fs.cpSync`. The user's code never sees what it finds. */
const NODES_OWN_WORK = /^node:internal\/(?:modules|test_runner|fs\/(?:rimraf|cp\/|utils))/;

/** The taps' own frames count too, and several taps may lie on one call. */
const MOST_FRAMES = 24;

/** These read files for their callers, and keep nothing. */
const PASS_THROUGH = ['grunt', 'graceful-fs', 'fs-extra', 'jsonfile', 'universalify', 'glob'];
const DEEP_FRAMES = 100;
/** webpack makes its hooks with the first, and checks its config with the second. */
const HOOK_MAKERS = ['tapable', 'ajv'];
const TEMPLATE_MAKERS = /^(?:lodash|underscore)/;

interface Frame {
  name: string;
  site: NodeJS.CallSite;
}

const asFrames = (_error: Error, frames: NodeJS.CallSite[]): unknown => frames;

function framesOf(limit: number): Frame[] {
  const { stackTraceLimit, prepareStackTrace } = Error;
  [Error.stackTraceLimit, Error.prepareStackTrace] = [limit, asFrames];
  const sites = new Error().stack as unknown as NodeJS.CallSite[];
  [Error.stackTraceLimit, Error.prepareStackTrace] = [stackTraceLimit, prepareStackTrace];
  const frames: Frame[] = [];
  for (const site of sites) {
    const given = site.getFileName() || (site.isEval() ? authorOf(site, frames.at(-1)?.name) : '');
    // `[eval]` is the code of `node -e`.
    const file = given.startsWith('file:') ? fileURLToPath(given) : given;
    const name = file === '[eval]' ? TEMPLATE : file;
    if (name === TEMPLATE || name.startsWith('node:') || (path.isAbsolute(name) && !isOwnFile(name)))
      frames.push({ name, site });
  }
  return frames;
}

/** Code that has no file is taken for a template of the user's, unless a tool has generated it to call its own parts. */
function authorOf(site: NodeJS.CallSite, callee = ''): string {
  const origin = /\((?!eval at )((?:\/|\w:\\|file:).*?):\d+:\d+\)/.exec(site.getEvalOrigin() ?? '')?.[1] ?? '';
  const folder = packageFolder(origin);
  const isGlue = folder && (HOOK_MAKERS.includes(path.basename(folder)) || folder === packageFolder(callee));
  // Grunt's templates are Lodash's, and may well call `_.now()`.
  return isGlue && !TEMPLATE_MAKERS.test(path.basename(folder)) ? origin : TEMPLATE;
}

function isPluginFile(file: string): boolean {
  const folder = packageFolder(file);
  return folder !== undefined && isWithin(path.join(folder, 'tasks'), file);
}

/**
 * The nearest line of the user's code, and the package that it called. Where that package has only loaded a plugin, as
 * load-grunt-tasks does, the plugin is named. Without such a line, the package that is calling.
 */
export function placeOfCaller(): Place | undefined {
  const frames = framesOf(DEEP_FRAMES).filter(({ name }) => path.isAbsolute(name) && !isYarnLoader(name));
  const packages = frames.map(({ name }) => (packageFolder(name) ? packageNameOf(name) : undefined));
  const index = packages.indexOf(undefined);
  const isTool = (name: string | undefined): boolean => name !== undefined && !TIMEKEEPERS.test(name);
  const tool = index === -1 ? packages.find(isTool) : packages.slice(0, index).findLast(isTool);
  const user = frames[index];
  if (!user) return tool ? { package: tool } : undefined;
  const place = { file: relativeName(user.name), line: user.site.getLineNumber() ?? undefined };
  const plugin = frames.slice(0, index).find(({ name }) => isPluginFile(name));
  return plugin ? { ...place, package: packageNameOf(plugin.name), isPlugin: true } : { ...place, package: tool };
}

/** The files on the call stack, innermost first, without this package's. Node's own are named `node:...`. */
export function callers(limit: number): string[] {
  return framesOf(limit).flatMap(({ name }) => (name === TEMPLATE ? [] : name));
}

/** The package that is calling, and not one that it calls through. */
export function callingPackage(): string | undefined {
  const folders = callers(20).map(packageFolder);
  return folders.find((folder) => folder !== undefined && !PASS_THROUGH.includes(path.basename(folder)));
}

function readingFrames(): Frame[] {
  return framesOf(MOST_FRAMES).filter(
    ({ name }) =>
      path.isAbsolute(name) && !isYarnLoader(name) && !PASS_THROUGH.includes(path.basename(packageFolder(name) ?? '')),
  );
}

/** The package that may keep what is being read. Empty where the user's own code reads it, and undefined if nothing shows. */
export function readerOf(): string | undefined {
  const [frame] = readingFrames();
  return frame && (packageFolder(frame.name) ?? '');
}

/** The very call that reads, and the calls that have led to it, each on a line as `FILE:LINE:COLUMN`. */
export function readingCall(): string | undefined {
  const lines = readingFrames().map(({ name, site }) => `${name}:${site.getLineNumber()}:${site.getColumnNumber()}`);
  return lines.join('\n') || undefined;
}

export function isCalledByTemplate(): boolean {
  return framesOf(8)[0]?.name === TEMPLATE;
}

/** Whether the user's code or a template is the caller. With `throughLibraries`, also by way of a library such as moment. */
export function isCalledByUser(throughLibraries = false): boolean {
  // The nearest frames nearly always tell, and taking the whole stack is slow.
  return verdictOn(framesOf(MOST_FRAMES), throughLibraries) ?? verdictOn(framesOf(Infinity), throughLibraries) ?? false;
}

function verdictOn(frames: Frame[], throughLibraries: boolean): boolean | undefined {
  for (const { name } of frames) {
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
  return undefined;
}
