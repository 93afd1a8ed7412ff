/** Decides how far one target may be cut down to the files that have changed. */
import path from 'node:path';
import type { Profile } from '../affected/config/policy';
import { declaredInputsOf } from '../affected/parts';
import { whyPluginSpans } from '../affected/plan/together';
import { optionsOf } from '../affected/plugins/lookup';
import { setsUpOthers } from '../affected/plugins/test-files';
import { relativeName } from '../files/paths';
import { PatternSet, type MatchOptions } from '../files/patterns';
import { changeTimeOf, CLOCK_TICK_MS, statOf } from '../files/stamp';
import type { Internals } from '../grunt/internals';
import { isRecord } from '../simplebuild/contract';
import { withFolderPatterns } from '../simplebuild/sources';
import { because, type Reason } from '../text/reasons';
import { giveUpUnits } from '../units/targets';
import { placesOfOutput, type Target, type Unit } from '../units/types';
import { firstFileRead, type Owner } from './may-read';

export type Cut =
  | { kind: 'skip' }
  | { kind: 'units'; units: Unit[] }
  /** It runs as the plain command would run it. `isRepeat` says that it has just run on some of its files. */
  | { kind: 'whole'; reason: Reason; isRepeat?: boolean }
  /** Names cannot tell what the files reach, so it runs as `affected:` would run it. */
  | { kind: 'affected'; reason: Reason };

/** What has changed by the time that a target's turn comes. All paths are absolute. */
export interface ChangedFiles {
  /** Those that the user has named. They need not exist. */
  named: string[];
  /** Those that an earlier run of the target has not passed. */
  failing: string[];
  /** What the earlier steps were seen to write or delete. */
  made: ReadonlySet<string>;
  /** When an earlier step began whose writes were not seen, if one did. */
  unseenSince: number | undefined;
  ownerOf(file: string): Promise<Owner>;
}

/** Grunt takes `shell: { lint: 'node --check a.js' }` for a pattern, and so it does for any plugin's text. */
function namesFiles(grunt: Internals, { policy }: Profile, target: Target, files: string[]): boolean {
  if (!policy.hasUnits) return false;
  const isBareText = 'entries' in target.search && !isRecord(grunt.config.getRaw([target.name, target.target ?? '']));
  if (policy.isKnown || !isBareText || files.some((file) => matchesPatterns(grunt, target, file))) return true;
  return target.units().some((unit) => unit.sources.length > 0);
}

/** Whether the target would have the file as a source, if it were there. */
export function matchesPatterns(grunt: Internals, { search }: Target, file: string): boolean {
  const entries =
    'globs' in search
      ? [{ src: withFolderPatterns(search.globs, search.folders) }]
      : search.entries.map(([entry]) => entry);
  return entries.some((entry) => {
    const patterns = [entry.src ?? []].flat(Infinity).filter((pattern) => typeof pattern === 'string');
    return new PatternSet(grunt.file.minimatch, patterns, entry as MatchOptions).matches(file);
  });
}

function firstDeclaredInput(
  grunt: Internals,
  { declared }: Profile,
  target: Target,
  files: string[],
): string | undefined {
  const patterns = new PatternSet(grunt.file.minimatch, declared.patterns);
  const ofUnits = new Set(declared.inputsOf ? target.units().flatMap((unit) => declaredInputsOf(unit, declared)) : []);
  return files.find((file) => patterns.matches(file) || ofUnits.has(file));
}

/** The units for a file below a folder that `src` names. A known linter is handed just the file. */
function unitsForFileInFolder(grunt: Internals, { plugin, policy }: Profile, target: Target, file: string): Unit[] {
  // grunt-contrib-copy makes a folder, and leaves out what is in it.
  if (plugin?.isCheap) return [];
  const units = target.unitsAbove(file);
  const isLinted = units.length > 0 ? plugin?.lintsInFolder?.(file, optionsOf(grunt, target)) : undefined;
  if (isLinted === undefined && !policy.onlyDeletes) return units;
  if (isLinted === false || !statOf(file)) return [];
  const name = relativeName(file);
  return units.slice(0, 1).map((unit) => ({ ...unit, key: `${unit.key}:${name}`, names: [name], sources: [file] }));
}

/** After a program whose writes were not seen, file times show what it has made. A folder's time shows a deletion. */
function unitsChangedSince(target: Target, time: number): Unit[] {
  const isRecent = (file: string): boolean => (changeTimeOf(statOf(file)) ?? Infinity) >= time - CLOCK_TICK_MS;
  const mayHaveChanged = (source: string, { sources }: Unit): boolean =>
    isRecent(source) ||
    statOf(source)?.isDirectory() === true ||
    (sources.length > 1 && isRecent(path.dirname(source)));
  return target.units().filter((unit) => unit.sources.some((source) => mayHaveChanged(source, unit)));
}

/** Adds the units that read or write the output of a chosen one. They then come in the task's own order. */
function withFollowers(target: Target, units: Unit[]): Unit[] {
  const chosen = new Map(units.map((unit) => [unit.key, unit]));
  const given = chosen.size;
  const hasSeveralEntries = 'entries' in target.search && target.search.entries.length > 1;
  for (let fresh = units; fresh.length > 0;) {
    const outputs = fresh.flatMap((unit) => placesOfOutput(unit).filter((file) => !unit.sources.includes(file)));
    const readers = outputs.length > 0 ? target.unitsOf(outputs) : [];
    const writers = hasSeveralEntries ? target.unitsWriting(outputs) : [];
    fresh = [...readers, ...writers].filter((unit) => !chosen.has(unit.key));
    for (const unit of fresh) chosen.set(unit.key, unit);
  }
  return chosen.size === given ? [...chosen.values()] : target.units().filter((unit) => chosen.has(unit.key));
}

async function cutByNames(grunt: Internals, profile: Profile, target: Target, changed: ChangedFiles): Promise<Cut> {
  const { plugin, policy } = profile;
  const { named, failing, made, unseenSince } = changed;
  const files = [...new Set([...named, ...failing, ...made])];
  if (files.length === 0) return { kind: 'skip' };
  if (!namesFiles(grunt, profile, target, files)) return { kind: 'whole', reason: because('no-files') };
  if (unseenSince !== undefined && policy.readsBeyondSources)
    return { kind: 'affected', reason: because('follows-program') };
  const others = files.filter((file) => !statOf(file)?.isDirectory());
  const ownerOf = async (file: string): Promise<Owner> => (made.has(file) ? 'another task' : changed.ownerOf(file));
  const read =
    firstDeclaredInput(grunt, profile, target, others) ??
    (await firstFileRead(grunt, profile, target, others, ownerOf));
  if (read) return { kind: 'affected', reason: because('may-read', relativeName(read)) };

  const units = withFollowers(target, [
    ...target.unitsOf(files),
    ...files.flatMap((file) => unitsForFileInFolder(grunt, profile, target, file)),
    ...target.unitsWriting([...made]),
    ...(unseenSince === undefined ? [] : unitsChangedSince(target, unseenSince)),
  ]);
  const deleted = [...named, ...made].filter((file) => !statOf(file, 'lstatSync'));
  const lost = deleted.find((file) => matchesPatterns(grunt, target, file));
  if (units.length === 0 && !lost) return { kind: 'skip' };

  if (plugin?.kind === 'whole') return { kind: 'affected', reason: because('cannot-split') };
  const spans = whyPluginSpans(profile, () => optionsOf(grunt, target), units, target.units);
  if (spans) return { kind: 'whole', reason: spans };
  // The bundled Mocha is not in the table. `affected:` sees which files set something up for the others.
  const setUp = policy.isBundled && policy.runsTests && !policy.isComplete && setsUpOthers(target.units());
  if (setUp) return { kind: 'affected', reason: setUp };
  // An archive or a synchronised folder would keep the deleted source. A unit that joins its sources has been chosen.
  const isIndependent = policy.isKnown || policy.isBundled || policy.isComplete;
  if (lost && !isIndependent && target.unitsOf([lost]).length === 0)
    return { kind: 'whole', reason: because('deleted', relativeName(lost)) };
  return units.length > 0 ? { kind: 'units', units } : { kind: 'skip' };
}

export async function cutOf(grunt: Internals, profile: Profile, target: Target, changed: ChangedFiles): Promise<Cut> {
  try {
    return await cutByNames(grunt, profile, target, changed);
  } catch (error) {
    return { kind: 'whole', reason: giveUpUnits(target, profile.policy, error) };
  }
}
