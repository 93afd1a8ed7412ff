/** The libraries that a target uses: installed packages, by their folder, and the user's modules that tasks have loaded. */
import fs from 'node:fs';
import { findPackage } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { gruntMainOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { isBystander } from '../../trace/env-tap';
import { declaredPackages } from '../../trace/modules/code-inputs';
import { childrenOf, codeClosure, isGrunt, isOwnFile, isUserFile, moduleClosure } from '../../trace/modules/commonjs';
import { staticImportsOf } from '../../trace/modules/static-imports';

/** Finding the package of a function means reading the code of packages, so each text is sought once. */
const makers = new Map<string, string | undefined>();
const gruntsPackages = new WeakMap<Internals, Set<string | undefined>>();

/** The installed modules that the user's code has required. It may have given them anything. */
export function requiredByUser(): string[] {
  const own = codeClosure(Object.keys(require.cache).filter(isUserFile), isUserFile);
  const required = new Set([...own].flatMap((file) => [...childrenOf(file), ...staticImportsOf(file)]));
  return [...required].filter((file) => packageFolder(file) && !isOwnFile(file) && !isGrunt(file));
}

/**
 * For each function that a library has made, such as a PostCSS plugin: the module among `required` that has its text, or
 * that leads to one which does. Node's own functions are in none.
 */
export function makersOf(texts: Iterable<string>, required: string[]): (string | undefined)[] {
  let unfound = [...texts].filter((text) => !makers.has(text));
  for (const text of unfound) makers.set(text, undefined);
  const searched = new Set<string>();
  for (const root of required) {
    for (const file of unfound.length > 0 ? moduleClosure([root]) : []) {
      if (searched.has(file) || unfound.length === 0 || /\.(?:json|node)$/.test(file) || !statOf(file)) continue;
      searched.add(file);
      const code = fs.readFileSync(file, 'utf8');
      for (const text of unfound) if (code.includes(text)) makers.set(text, root);
      unfound = unfound.filter((text) => !makers.get(text));
    }
  }
  return [...texts].map((text) => makers.get(text));
}

/** The libraries behind some modules. Those that only colour text or find programs hold nothing for a result. */
export function librariesOf(modules: Iterable<string>, loadedByTasks: ReadonlySet<string>): Set<string> {
  const files = [...codeClosure(modules)].filter((file) => !isOwnFile(file) && !isGrunt(file) && !isBystander(file));
  return new Set(files.flatMap((file) => packageFolder(file) ?? (loadedByTasks.has(file) ? file : [])));
}

/** Every task uses these through Grunt, so they would tie all targets together. */
export function isGruntsOwn(grunt: Internals, library: string): boolean {
  if (!gruntsPackages.has(grunt)) {
    // Grunt requires the plugins too, so what it needs for itself is told by its manifest.
    const declared = new Set(declaredPackages(packageFolder(gruntMainOf(grunt)) ?? '').map(findPackage));
    const required = Object.keys(require.cache).filter(isGrunt).flatMap(childrenOf);
    const own = required.filter((file) => declared.has(packageFolder(file)));
    gruntsPackages.set(grunt, new Set([...moduleClosure(own)].map(packageFolder)));
  }
  return gruntsPackages.get(grunt)?.has(library) === true;
}
