/**
 * Says whether a target may read a named file as an import or as a settings file. Names cannot tell which units that
 * reaches, so `affected:` is then left to find out. Each guess here can only lead to more work.
 */
import path from 'node:path';
import type { Profile } from '../affected/config/policy';
import { optionsOf } from '../affected/plugins/lookup';
import { isSetting } from '../files/inputs';
import { isWithin } from '../files/paths';
import { readText } from '../files/read-text';
import { entriesOf } from '../files/stamp';
import { hasTemplateWith, isInConfig } from '../grunt/config-files';
import type { Internals } from '../grunt/internals';
import { gruntfileInputs } from '../grunt/user-code';
import { isRecord } from '../simplebuild/contract';
import { isFile } from '../simplebuild/deglob';
import type { Target } from '../units/types';
import { pathsInOptions } from './named-paths';

const SCRIPT = /\.(?:[cm]?[jt]sx?|coffee)$/;
const DATA = /\.(?:json|ya?ml)$/;
const IMPORT_WORD = String.raw`\b(?:import|include|extends?|require|use|forward|from)\b`;
/** As in `@import "parts/*"`. */
const IMPORTS_PATTERN = /@(?:import|require)[^;\n]*["'][^"'\n]*\*/;

/** Matches where a text seems to import the file. `lib/_nav.scss` and `nav/index.js` both go by `nav`. */
function importPatternOf(file: string): RegExp {
  const name = path.basename(file.replace(/[\\/]_?index\.\w+$/, '')).replace(/^_|\.\w+$/g, '');
  const literal = name.replace(/[^\w]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const before = String.raw`/|${IMPORT_WORD}[^;\n]*?["'(\s]|^\s*["']`;
  return new RegExp(String.raw`(?:${before})_?${literal}(?:/index)?(?:\.\w+)?/?(?:["'\x60);\s]|$)`, 'm');
}

function firstImported(importers: Iterable<string>, files: string[]): string | undefined {
  const texts = [...importers].filter(isFile).map((importer) => ({ importer, text: readText(importer) }));
  if (texts.some(({ text }) => IMPORTS_PATTERN.test(text))) return files[0];
  return files.find((file) => {
    const pattern = importPatternOf(file);
    return texts.some(({ importer, text }) => importer !== file && pattern.test(text));
  });
}

/** The target's sources, and the files of the same kind in and below their folders, which may be their partials. */
function possibleImporters(target: Target): Set<string> {
  const files = new Set(target.units().flatMap((unit) => unit.sources));
  const endings = new Set([...files].map((file) => path.extname(file)));
  const folders = new Set([...files].map((file) => path.dirname(file)));
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      const file = path.join(folder, entry.name);
      if (entry.name === 'node_modules' || entry.name.startsWith('.')) continue;
      if (entry.isDirectory()) folders.add(file);
      else if (endings.has(path.extname(file))) files.add(file);
    }
  }
  return files;
}

/** A script can import anything. A stylesheet or a template imports its own kind. */
function couldImport(target: Target, file: string): boolean {
  const mayImport = (source: string): boolean => SCRIPT.test(source) || path.extname(source) === path.extname(file);
  return target.units().some((unit) => unit.sources.some(mayImport));
}

/** `.jshintrc`, a file among the paths that the options have `named`, or one that a settings file brings in. */
function isSettingsFile(file: string, named: string[], isSource: boolean): boolean {
  if (isSetting(file) || path.basename(file) === 'eslint-suppressions.json' || named.includes(file)) return true;
  if (isSource || !(SCRIPT.test(file) || DATA.test(file))) return false;
  if (named.some((folder) => isWithin(folder, file))) return true;
  const settings = entriesOf('.').flatMap(({ name }) =>
    /^\.\w+rc\b|\.config\.\w+$/.test(name) ? path.resolve(name) : [],
  );
  return firstImported(settings, [file]) !== undefined;
}

/** As in `<%= grunt.file.read("a.css") %>`: in the target's config, or in a source that `process` makes a template. */
function firstNamedInTemplate(grunt: Internals, target: Target, files: string[]): string | undefined {
  const { process: processing } = optionsOf(grunt, target);
  const hasTemplateSources = processing === true || isRecord(processing);
  const sources = hasTemplateSources ? target.units().flatMap((unit) => unit.sources) : [];
  const texts = sources.filter(isFile).map((source) => readText(source));
  const config = target.configPaths.map((place) => grunt.config.getRaw(place));
  return files.find((file) => hasTemplateWith([config, texts], file));
}

/** Whose source a file is: one of this task's targets, another task in the same run, or nobody's. */
export type Owner = 'this task' | 'another task' | undefined;

/** The first of `files` that a known plugin or a bundled task may read, other than as the source of a unit. */
export async function firstFileRead(
  grunt: Internals,
  { plugin, policy }: Profile,
  target: Target,
  files: string[],
  ownerOf: (file: string) => Promise<Owner>,
): Promise<string | undefined> {
  if ((!policy.isKnown && !policy.isBundled) || policy.onlyDeletes) return undefined;
  // The text of a Gruntfile also names the files that its own tasks read, and those are no part of the config.
  const mayBeConfig = (file: string): boolean => SCRIPT.test(file) || DATA.test(file) || isInConfig(grunt, file);
  const ofGruntfile = new Set(gruntfileInputs(grunt).filter((file) => files.includes(file) && mayBeConfig(file)));
  const inTemplate = firstNamedInTemplate(grunt, target, files);
  if (inTemplate) return inTemplate;
  // Copying and joining have no settings files, and `.htaccess` is a source like any other.
  if (plugin?.isCheap) return files.find((file) => ofGruntfile.has(file));

  const named = pathsInOptions(target);
  const sources = new Set(target.unitsOf(files).flatMap((unit) => unit.sources));
  const ifImported: string[] = [];
  for (const file of files) {
    if (ofGruntfile.has(file) || isSettingsFile(file, named, sources.has(file))) return file;
    if (!policy.readsBeyondSources) continue;
    const owner = sources.has(file) ? 'this task' : await ownerOf(file);
    if (owner === 'this task' || (owner && file.endsWith('.css'))) ifImported.push(file);
    else if (owner === undefined || couldImport(target, file)) return file;
  }
  return ifImported.length > 0 ? firstImported(possibleImporters(target), ifImported) : undefined;
}
