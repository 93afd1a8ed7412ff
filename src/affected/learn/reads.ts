/** Sorts what a task looked at beyond each unit's own sources. */
import { isOfFile, isSetting, type Input } from '../../files/inputs';
import { hasSource, type Unit } from '../../units/types';
import type { Profile } from '../config/policy';
import { OutputProbes } from './output-probes';
import type { OwnerFinder } from './owners';
import type { TaskRun } from './task-run';
import type { Writes } from './writes';

export interface Reads {
  /** Everything that it looked at, other than a unit's own sources and the places for its outputs. */
  others: Set<Input>;
  /** `OutputProbes.guards`. */
  guards: Map<string, Input>;
  /** A source that it read again, for some other unit. */
  rereadSource?: string;
  /** A file that one unit wrote and another read. */
  readBack?: string;
  hasSeenSources: boolean;
  /** It opened a file that is not its own code. */
  hasOpenedFiles: boolean;
}

/** A linter that checks `import './b'` looks for b more often than for a source that nobody imports. */
function soughtSources(looks: Map<string, number>): Input[] {
  const fewest = [...looks.values()].reduce((a, b) => Math.min(a, b), Infinity);
  return [...looks]
    .filter(([, count]) => count > fewest)
    .map(([subject]) => ({ kind: 'presence', subject, value: 'file' }));
}

export function readsOf(profile: Profile, seen: TaskRun, writes: Writes, ownerOf: OwnerFinder): Reads {
  const units = [...seen.units.keys()];
  const probes = new OutputProbes(profile, seen, writes);
  /** The units that have yet to open each source. */
  const waiting = new Map<string, Unit[]>();
  const looks = new Map<string, number>();
  for (const [unit, inputs] of seen.units) {
    for (const source of unit.sources) waiting.set(source, [...(waiting.get(source) ?? []), unit]);
    if (!unit.output && !unit.folder && inputs[0] && isOfFile(inputs[0])) looks.set(inputs[0].subject, 0);
  }
  const reads: Reads = { others: new Set(), guards: probes.guards, hasSeenSources: false, hasOpenedFiles: false };
  let active: Unit | undefined;
  // UglifyJS reads its sources again for a report of their sizes. The order of reads is only a guess at whose read that is.
  const rereadsOwnSources = (): boolean => profile.policy.isComplete || seen.isProven();

  for (const event of seen.events) {
    if (event.kind === 'change' && event.operation === 'write') probes.noteWrite(event.file);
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
    const { input, opened } = event;
    const { subject } = input;
    reads.hasOpenedFiles ||= opened && isOfFile(input) && !isSetting(subject);
    const next = input.kind === 'listing' ? undefined : waiting.get(subject);
    if (!next) {
      if (!reads.others.has(input) && !probes.take(input, opened)) reads.others.add(input);
      continue;
    }
    reads.hasSeenSources = true;
    if (!opened) {
      if (looks.has(subject)) looks.set(subject, (looks.get(subject) ?? 0) + 1);
    } else if (next.length > 0) {
      active = next.shift();
    } else if (units.length > 1 && !(rereadsOwnSources() && active?.output && hasSource(active, subject))) {
      reads.others.add(input);
      // A linter's config may well be among the files that it lints.
      if (!isSetting(subject) && !(subject in require.cache)) reads.rereadSource ??= subject;
    }
  }
  // Under `complete`, the async context shows a source that was read for another unit, even if it was read only once.
  for (const [input, all] of seen.showsUnits ? seen.looks : [])
    if (waiting.has(input.subject) && all.some(({ unit, opened }) => unit && opened)) reads.others.add(input);
  for (const input of [...probes.folderInputs(), ...soughtSources(looks)]) reads.others.add(input);
  return reads;
}
