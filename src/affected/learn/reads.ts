/** Sorts what a task looked at beyond each unit's own sources. */
import path from 'node:path';
import { FOLDER, isOfFile, isSetting, listingOf, MISSING, type Fact } from '../../files/facts';
import { hasSource, type Unit } from '../../units/types';
import type { TargetContext } from '../context';
import type { Observation } from './observation';
import type { OwnerFinder } from './owners';
import { addAncestors, isScratchLog, type Writes } from './writes';

export interface Reads {
  /** Everything that it looked at, other than a unit's own sources and the places for its outputs. */
  others: Set<Fact>;
  /** A source that it read again, for some other unit. */
  rereadSource?: string;
  /** A file that one unit wrote and another read. */
  readBack?: string;
  hasSeenSources: boolean;
  /** It opened a file that is not its own code. */
  hasOpenedFiles: boolean;
}

/** The plugin's traits or the user say that it makes the same whatever is in the place of its outputs. */
function ignoresOldOutputs({ traits, declared }: TargetContext): boolean {
  return (traits !== undefined && traits.kind !== 'command') || declared.complete || declared.cache === true;
}

/** tsc lists the project's folder, and then makes its `outDir` there. */
function withOrWithoutNewFolders(fact: Fact, { files }: Writes): Fact {
  const isNew = (file: string): boolean =>
    files.get(file)?.output?.kind === 'folder' && files.get(file)?.before.kind === MISSING;
  const now = listingOf(fact.subject);
  return now !== fact.value && listingOf(fact.subject, isNew) === fact.value
    ? { ...fact, value: `${fact.value}|${now}` }
    : fact;
}

/** Tasks look at the place of an output before they write it. That is no input where they write the same regardless. */
function preparationFilter(
  context: TargetContext,
  seen: Observation,
  writes: Writes,
): (fact: Fact, opened: boolean) => boolean {
  const { root, traits } = context;
  const outputs = new Set([...seen.units.keys()].map((unit) => unit.output));
  const onTheWay = new Set(writes.folders);
  addAncestors(onTheWay, path.join(root.folder, 'any'));
  for (const unit of seen.units.keys()) for (const source of unit.sources) addAncestors(onTheWay, source);
  const overwrites = ignoresOldOutputs(context);

  return ({ aspect, subject, value }, opened) => {
    if (aspect === 'listing') return false;
    // Whether `dest` is a folder may decide where the output goes.
    if (onTheWay.has(subject) && (value === FOLDER || value === MISSING))
      return overwrites || value === MISSING || !outputs.has(subject);
    const written = writes.files.get(subject);
    if (!written) return false;
    if (isScratchLog(root, subject, written) || written.output?.kind === 'folder') return true;
    // `if (exists(list)) text = read(list) + text` gives another result the second time.
    return (
      overwrites &&
      !written.operations.includes('create') &&
      (!opened || traits?.comparesOutputs === true) &&
      written.operations.includes('write')
    );
  };
}

/** A linter that checks `import './b'` looks for b more often than for a source that nobody imports. */
function soughtSources(looks: Map<string, number>): Fact[] {
  const fewest = [...looks.values()].reduce((a, b) => Math.min(a, b), Infinity);
  return [...looks]
    .filter(([, count]) => count > fewest)
    .map(([subject]) => ({ aspect: 'presence', subject, value: 'file' }));
}

export function readsOf(context: TargetContext, seen: Observation, writes: Writes, ownerOf: OwnerFinder): Reads {
  const units = [...seen.units.keys()];
  const isPreparation = preparationFilter(context, seen, writes);
  /** The units that have yet to open each source. */
  const waiting = new Map<string, Unit[]>();
  const looks = new Map<string, number>();
  for (const [unit, facts] of seen.units) {
    for (const source of unit.sources) waiting.set(source, [...(waiting.get(source) ?? []), unit]);
    if (!unit.output && facts[0] && isOfFile(facts[0])) looks.set(facts[0].subject, 0);
  }
  const reads: Reads = { others: new Set(), hasSeenSources: false, hasOpenedFiles: false };
  let active: Unit | undefined;

  for (const event of seen.events) {
    if (units.length > 1 && event.kind === 'change' && event.operation !== 'mkdir')
      active = ownerOf(event.file) ?? active;
    // A unit may read back its own output, as for a size report.
    if (
      units.length > 1 &&
      event.kind === 'readBack' &&
      writes.files.get(event.file)?.output &&
      ownerOf(event.file) !== active
    )
      reads.readBack ??= event.file;
    if (event.kind !== 'look') continue;
    const { fact, opened } = event;
    const { subject } = fact;
    reads.hasOpenedFiles ||= opened && isOfFile(fact) && !isSetting(subject);
    const next = fact.aspect === 'listing' ? undefined : waiting.get(subject);
    if (!next) {
      if (!reads.others.has(fact) && !isPreparation(fact, opened)) reads.others.add(fact);
      continue;
    }
    reads.hasSeenSources = true;
    if (!opened) {
      if (looks.has(subject)) looks.set(subject, (looks.get(subject) ?? 0) + 1);
    } else if (next.length > 0) {
      active = next.shift();
    } else if (units.length > 1 && !(active?.output && hasSource(active, subject))) {
      reads.others.add(fact);
      // A linter's config may well be among the files that it lints.
      if (!isSetting(subject) && !(subject in require.cache)) reads.rereadSource ??= subject;
    }
  }
  for (const fact of ignoresOldOutputs(context) ? [...reads.others] : [])
    if (fact.aspect === 'listing' && reads.others.delete(fact)) reads.others.add(withOrWithoutNewFolders(fact, writes));
  for (const fact of soughtSources(looks)) reads.others.add(fact);
  return reads;
}
