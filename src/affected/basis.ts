/** What every unit of a target rests on: its config, the code that runs it, and the inputs declared for all of it. */
import fs from 'node:fs';
import path from 'node:path';
import { gruntfileModules } from '../grunt/user-code';
import type { Internals } from '../grunt/internals';
import type { Leaf } from '../grunt/units';
import { isFile } from '../spec/deglob';
import { packageFolder, relativeName } from '../files/paths';
import { NATIVE_ADD_ON } from '../trace/escape-tap';
import { digest, fileFact, keyOf, namedFact, refresh, UNSURE, type Fact } from '../trace/facts';
import { codeIdentity, earliestLoadTime, isUserFile, moduleClosure } from '../trace/modules';
import { statOf } from '../files/stamp';
import type { Declared } from './config';
import { fingerprint } from './fingerprint';
import { describeChange, isNeutralFlag, stateFact, THIS_PROCESS, type World } from './world';

export interface Basis {
  facts: Fact[];
  /** How the loaded code can read unseen, if it can. */
  escape: string | undefined;
}

/**
 * A function may use a flag, a variable or a file that the Gruntfile read before any task began, where no tap
 * can see it. So whatever the user's code names in these ways is taken as read.
 */
function mentionedIn(files: string[]): { flags: string[]; env: string[]; files: string[] } {
  const text = files
    .filter((file) => isFile(file) && !file.endsWith('.json'))
    .map((file) => fs.readFileSync(file, 'utf8'))
    .join('\n');
  const all = (pattern: RegExp): string[] => [...new Set([...text.matchAll(pattern)].map(([, name]) => name ?? ''))];
  return {
    flags: all(/\boption[( ]\s*['"`](?:no-)?([\w-]+)/g).filter((name) => !isNeutralFlag(name)),
    env: all(/\benv(?:\.|\[['"`])(\w+)/g),
    files: all(/\bread(?:FileSync|JSON|YAML)?[( ]\s*['"]([^'"\n]+)/g)
      .map((name) => path.resolve(name))
      .filter(isFile),
  };
}

/** Code that changed after it may have been loaded is known only to this process, which goes on running the old. */
function codeFact(file: string, earlier: Fact | undefined): Fact {
  const stats = statOf(file);
  const loadedAt = earliestLoadTime(file);
  if (stats && stats.ctimeMs >= loadedAt) return namedFact('content', file, `${UNSURE} ${THIS_PROCESS} ${loadedAt}`);
  return earlier ? refresh(earlier) : fileFact('content', file, stats);
}

/** `earlier` only spares reading files whose stamps are unchanged. */
export function basisOf(grunt: Internals, leaf: Leaf, declared: Declared, earlier: Fact[]): Basis {
  const known = new Map(earlier.filter((fact) => fact.aspect === 'content').map((fact) => [fact.subject, fact]));
  const config = fingerprint(grunt, [
    leaf.configPaths.map((at) => [at, grunt.config.getRaw(at)]),
    [grunt.util.linefeed, grunt.file.defaultEncoding, grunt.file.preserveBOM, declared.complete],
  ]);
  const code = [
    ...moduleClosure([...leaf.code, ...config.modules, ...(config.hasCode ? gruntfileModules(grunt) : [])]),
  ];
  const mentioned = mentionedIn(code.filter(isUserFile));
  const inputs = grunt.file.expand(declared.patterns).map((name) => path.resolve(name));

  const facts = [
    namedFact('setup', 'its config', config.value),
    namedFact('setup', 'the version of Node or Grunt', `${process.version} ${grunt.version}`),
    namedFact('setup', 'the list of declared inputs', digest(inputs.join('\0'))),
    ...[...new Set([...code, __filename].map(codeIdentity).concat(leaf.code, mentioned.files))].map((file) =>
      codeFact(file, known.get(file)),
    ),
    ...inputs.map((file) => refresh(known.get(file) ?? namedFact('content', file, ''))),
    ...mentioned.flags.map((name) => stateFact(grunt, 'flag', name)),
    ...['NODE_ENV', ...declared.env, ...mentioned.env].map((name) => stateFact(grunt, 'env', name)),
  ];
  const escape = code.some((file) => file.endsWith('.node')) ? NATIVE_ADD_ON : undefined;
  return { facts: [...new Map(facts.map((fact) => [keyOf(fact), fact])).values()], escape };
}

export function changeOfBasis(before: Fact[], now: Fact[], world: World): string | undefined {
  const current = new Map(now.map((fact) => [keyOf(fact), fact]));
  for (const fact of before) {
    const same = current.get(keyOf(fact));
    const change = same ? same.value !== fact.value && describeChange(fact, same) : world.changeOf(fact);
    if (change) return change;
    current.delete(keyOf(fact));
  }
  // Tools load some packages only on demand, so a new one is no change. The same one from another folder is.
  const packageName = ({ aspect, subject }: Fact): string | undefined =>
    aspect === 'content' ? packageFolder(subject)?.replace(/^.*[\\/]node_modules[\\/]/, '') : undefined;
  const knownPackages = new Set(before.map(packageName));
  const added = [...current.values()].find(
    (fact) => packageName(fact) === undefined || knownPackages.has(packageName(fact)),
  );
  return (
    added && (added.aspect === 'content' ? `${relativeName(added.subject)} is now used` : describeChange(added, added))
  );
}

/** `before`, and the code that a run has loaded on demand since. */
export function extendBasis(before: Fact[], now: Fact[]): Fact[] {
  const keys = new Set(before.map(keyOf));
  return [...before, ...now.filter((fact) => !keys.has(keyOf(fact)))];
}
