/** Finds the Simplebuild task modules among a project's dependencies. */
import fs from 'node:fs';
import path from 'node:path';
import { projectFolder, readManifest, resolveFromProject } from './project';

const SECTIONS = ['dependencies', 'devDependencies', 'optionalDependencies', 'peerDependencies'];
const TASK_MODULE = /^(?:@[^/]+\/)?simplebuild-(?!map-|ext-)/;

export function discoverTaskModules(): string[] {
  const file = path.join(projectFolder(), 'package.json');
  const manifest = fs.existsSync(file) ? readManifest(file) : {};
  const names = SECTIONS.flatMap((section) =>
    Object.keys(manifest[section] ?? {})
      .filter((name) => TASK_MODULE.test(name))
      // An optional or peer dependency is allowed to be absent.
      .filter((name) => /^de/.test(section) || resolveFromProject(name) !== undefined),
  );
  return [...new Set(names)];
}
