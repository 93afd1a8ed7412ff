/** Turns loaded code into inputs: each file by its content, and each package by where its name leads. */
import path from 'node:path';
import { fileInput, findPackage, lateInput, packageSubject, UNSURE, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { readText } from '../../files/read-text';
import { entriesOf } from '../../files/stamp';
import { childrenOf, codeIdentity, earliestLoadTime, isGrunt, isOwnFile } from './commonjs';

type Manifest = Partial<
  Record<'dependencies' | 'peerDependencies' | 'peerDependenciesMeta' | 'optionalDependencies', object>
> & {
  type?: string;
};

export const THIS_PROCESS = `${process.pid}@${performance.timeOrigin}`;

/** A module goes on running the text that it was loaded with, whatever happens to its file later. */
export const loadedAs = new WeakMap<NodeJS.Module, Input>();

/** The content that a loaded module was loaded with. It is `UNSURE` where the file has changed since the process began. */
export function loadedInput(file: string): Input {
  const module = require.cache[file];
  const input = (module && loadedAs.get(module)) ?? lateInput(file, earliestLoadTime(file));
  if (module) loadedAs.set(module, input);
  return input;
}

/** The value of a `code` input. Where the loaded text is unknown, only this process can say that it is still the same. */
export function codeValue(file: string): string {
  const isLoaded = file in require.cache || !packageFolder(file);
  const { value } = isLoaded ? loadedInput(file) : fileInput('content', file);
  if (value !== UNSURE) return value;
  return `${UNSURE} ${THIS_PROCESS} ${earliestLoadTime(file)} ${fileInput('content', file).value}`;
}

function manifestOf(folder: string): Manifest {
  try {
    return JSON.parse(readText(path.join(folder, 'package.json'))) ?? {};
  } catch {
    // Generated code in node_modules often has no manifest.
    return {};
  }
}

export function isEsPackage(folder: string): boolean {
  return manifestOf(folder).type === 'module';
}

/** The subject of a `package` input for each dependency that the package in `folder` declares. */
export function declaredPackages(folder: string): string[] {
  const { dependencies, peerDependencies, peerDependenciesMeta, optionalDependencies } = manifestOf(folder);
  const names = Object.keys({ ...dependencies, ...peerDependencies, ...peerDependenciesMeta, ...optionalDependencies });
  return names.map((name) => packageSubject(folder, name));
}

const dependencies = new Map<string, string[]>();

/** Whether each of `folders` is one of `roots`, or a package that they depend on. It reads no more manifests than it must. */
export function areWithin(roots: string[], folders: Iterable<string>): boolean {
  const [reached, wanted] = [new Set(roots), new Set(folders)];
  for (const folder of reached) {
    wanted.delete(folder);
    if (wanted.size === 0) break;
    if (!dependencies.has(folder))
      dependencies.set(
        folder,
        declaredPackages(folder).flatMap((each) => findPackage(each) ?? []),
      );
    for (const each of dependencies.get(folder) ?? []) reached.add(each);
  }
  return wanted.size === 0;
}

/** `lodash` or `@babel/core`, from the package's folder or from a request such as `lodash/map`. */
export function packageNameOf(text: string): string {
  const name = text.replace(/^.*[\\/]node_modules[\\/]/, '');
  return /^(?:@[^\\/]+[\\/])?[^\\/]*/.exec(name)?.[0] ?? name;
}

/**
 * The subjects of `package` inputs for what `files` have required. An install can point a name at other code and leave
 * the old files as they are, as pnpm does with its links.
 */
export function requiredPackages(files: Iterable<string>): Set<string> {
  const subjects = new Set<string>();
  for (const file of files) {
    if (isOwnFile(file) || isGrunt(file)) continue;
    const from = packageFolder(file);
    for (const child of childrenOf(file)) {
      const to = packageFolder(child);
      if (to === from || isOwnFile(child)) continue;
      const subject = packageSubject(from ?? path.dirname(file), packageNameOf(to ?? child));
      if (to && subjects.has(subject)) continue;
      if (to) subjects.add(subject);
      // Behind an alias or a link to a workspace, the folder does not show the name that was required.
      if (!to || findPackage(subject) !== to)
        for (const declared of declaredPackages(from ?? process.cwd())) subjects.add(declared);
    }
  }
  return subjects;
}

/** The manifests of the installed packages among `files`. Their `main` and `exports` decide which file is loaded. */
export function manifestsOf(files: Iterable<string>): Set<string> {
  return new Set([...files].filter((file) => packageFolder(file) && !isOwnFile(file)).map(codeIdentity));
}

/** Every file of code in a package, without the packages that are installed inside it. */
export function codeFilesOf(folder: string): string[] {
  return entriesOf(folder).flatMap((entry) => {
    const file = path.join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : codeFilesOf(file);
    return /\.(?:[cm]?js|json|node|wasm)$/.test(entry.name) ? file : [];
  });
}

const trees = new Map<string, { files: string[]; packages: string[] }>();

/**
 * Node keeps the imports of an ES module to itself, so for one that was loaded before the trace began we cannot tell
 * which files are in use. All that its package could import counts: its files, and those of its dependencies.
 */
export function importableFrom(folder: string): { files: string[]; packages: string[] } {
  let tree = trees.get(folder);
  if (tree) return tree;
  trees.set(folder, (tree = { files: [], packages: [] }));
  const folders = new Set([folder]);
  for (const each of folders) {
    tree.files.push(...codeFilesOf(each));
    for (const subject of declaredPackages(each)) {
      tree.packages.push(subject);
      folders.add(findPackage(subject) ?? folder);
    }
  }
  return tree;
}
