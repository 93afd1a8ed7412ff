/** From one observed run to each unit's inputs and outputs. In doubt, an input goes to all units of the run. */
import path from 'node:path';
import { AccessIndex } from '../../cache/access-index';
import type { Reuse } from '../../cache/record';
import { isDigest } from '../../files/digest';
import { FOLDER, heldThroughout, keyOf, listingInput, UNCONFIRMED, type Input } from '../../files/inputs';
import { addAncestors, packageFolder } from '../../files/paths';
import { KINDS, presentInput, PROCESS } from '../../inputs/kinds';
import type { Reason } from '../../text/reasons';
import type { Print } from '../../trace/events';
import type { Usage } from '../../trace/recorder';
import type { Unit } from '../../units/types';
import type { InputsContext, TargetInputs } from '../inputs/target-inputs';
import { nameOf, partOf, wholeOf, type Part } from '../parts';
import { importsByUnit } from './imports';
import { ownerFinder, type OwnerFinder } from './owners';
import { printFinder } from './prints';
import { readsOf } from './reads';
import { reuseOf } from './rules';
import { firstOf, type TaskRun } from './task-run';
import { whyOutputIsLost, writesOf, type Writes, type Written } from './writes';

/** What one part of the run used and made. */
export interface PartRecord {
  part: Part;
  inputs: Input[];
  written: Written[];
  prints: Print[];
  /** Why it must run again, whatever changes. */
  rerunReason?: Reason;
}

export interface RunRecord {
  reuse: Reuse;
  /** Its parts tell all that it did outside this process. */
  isSeen: boolean;
  parts: PartRecord[];
  /** Inputs of every part. */
  shared: Input[];
  /** Inputs of every part that the tool may have had in memory, and did not look at in this run. */
  inherited: Input[];
  writes: Writes;
  /** A file that belongs to no single unit. */
  common: string | undefined;
  /** How it may have read or written unseen. */
  escape: Reason | undefined;
  /** Each of several units has left a file of its own, and there is no other. */
  hasOutputPerUnit: boolean;
}

function distinct(inputs: Input[]): Input[] {
  return inputs.length < 2
    ? inputs
    : [...new Map(inputs.map((input) => [`${keyOf(input)} ${input.value}`, input])).values()];
}

function inputsOf(scope: TargetInputs, { inputs, named }: Usage): Input[] {
  // A search that has reached the top of the disk would pass other folders in a checkout at another depth.
  const sought = inputs.flatMap(({ subject, value }) => {
    const name = subject.slice(path.parse(subject).root.length);
    return /^node_modules(?:[\\/]|$)/.test(name) || (/^[^\\/]+$/.test(name) && value !== FOLDER) ? name : [];
  });
  const unique = new Map(named.map((input) => [keyOf(input) + input.value, input])).values();
  return [
    ...inputs,
    ...[...unique].map(({ kind, subject, value, place }) =>
      value === undefined ? presentInput(scope, kind, subject) : { kind, subject, value, place },
    ),
    ...[...new Set(sought)].map((name) => presentInput(scope, 'above', name)),
  ];
}

/** A task may write `src/t-1234.tmp`, list `src` and remove the file again. The next run will not find that name. */
function withoutScratch(input: Input, { files }: Writes): Input {
  const isScratch = (name: string): boolean => {
    const written = files.get(path.resolve(input.subject, name));
    return written?.before.kind === 'missing' && (written.output?.kind ?? 'absent') === 'absent';
  };
  return input.names?.some(isScratch)
    ? listingInput(
        input.subject,
        input.names.filter((name) => !isScratch(name)),
      )
    : input;
}

/** Gives each output to its unit. The second list has those that have none. */
function sortOutputs(writes: Writes, ownerOf: OwnerFinder): [Map<Unit, Written[]>, Written[]] {
  const [owned, unowned] = [new Map<Unit, Written[]>(), [] as Written[]];
  const onTheWay = new Map<string, Written>();
  for (const [file, written] of writes.files) {
    const { output } = written;
    if (!output) continue;
    const owner = ownerOf(file);
    if (output.kind === 'folder' && writes.folders.has(file) && owner?.output !== file) {
      // A restore makes ordinary folders on the way to a file by itself.
      if (written.setsMode || (output.createMode ?? 0o777) !== 0o777) onTheWay.set(file, written);
    } else if (!owner) unowned.push(written);
    else if (!owned.get(owner)?.push(written)) owned.set(owner, [written]);
  }
  // Any other such folder is an output of the units that write below it. Giving it to all would be quadratic.
  const addFolders = (list: Written[]): void => {
    const folders = new Set<string>();
    for (const { output } of list) if (output) addAncestors(folders, output.file);
    for (const folder of [...folders].sort()) {
      const written = onTheWay.get(folder);
      if (written) list.push(written);
    }
  };
  if (onTheWay.size > 0) [...owned.values(), unowned].forEach(addFolders);
  return [owned, unowned];
}

/** With `oneAtATime`, the run was of one unit, so all that it read is that unit's. */
export function learn(profile: InputsContext, inputs: TargetInputs, seen: TaskRun, oneAtATime: boolean): RunRecord {
  const { root, policy } = profile;
  const { events } = seen;
  const { usage, recorded } = seen.claims;
  const units = [...seen.units.keys()];
  const writes = writesOf(root, events);
  const ownerOf = oneAtATime && policy.hasImports ? () => units[0] : ownerFinder(seen);
  const reads = readsOf(profile, seen, writes, ownerOf);
  const [owned, unowned] = sortOutputs(writes, ownerOf);
  const common = unowned.find(
    ({ output, before }) => output?.kind !== 'folder' && (output?.kind !== 'absent' || before.kind !== 'missing'),
  )?.output?.file;

  const memory = profile.memory.toolOf(profile);
  const ownEscape = firstOf(seen, 'escape');
  const escape = usage ? usage.shared.escape : (ownEscape ?? memory.escape);
  if (!policy.runsCommands) memory.escape ??= ownEscape;
  const isRecorded =
    units.length > 0 &&
    units.every(({ sources }) => sources.length > 0 && sources.every((source) => recorded.has(source)));
  const hasNamedInputs = policy.isComplete || isRecorded || (usage !== undefined && escape === undefined);
  const files = [...writes.files.values()].flatMap(({ output }) => (output?.kind === 'file' ? output.file : []));
  const sharedReads = { key: 'any unit', reads: [...reads.others].map(({ subject }) => subject), writes: [] };
  const conflict =
    units.length > 1 ? new AccessIndex([{ key: '', reads: [], writes: files }]).conflictOf(sharedReads) : undefined;
  const { reuse, isSeen } = reuseOf({
    writes,
    profile,
    code: inputs.code,
    seen,
    reads,
    hasWritten: files.length > 0,
    hasNamedInputs,
    escape,
    common,
    conflict,
  });

  // A file that the task or the user has named for one source is an input of that source alone.
  const sources = new Set(units.flatMap((unit) => unit.sources));
  const perSource = hasNamedInputs
    ? [...recorded.values(), ...[...seen.units].map(([unit, own]) => own.slice(unit.sources.length))]
    : [];
  const named = new Set(perSource.flat().map((input) => input.subject));
  // The code of installed packages is among the target's own inputs already.
  const isOther = ({ subject }: Input): boolean =>
    !named.has(subject) && !(inputs.code.has(subject) && packageFolder(subject));
  // Old ESLint and Rollup list the folder of each source, to find a config or to check the case of a name.
  const isIndifferentToSources =
    reuse.kind === 'units' && (policy.isComplete || (policy.isKnown && !policy.hasImports));
  const asNeighbours = (input: Input): Input =>
    isIndifferentToSources && input.kind === 'listing' && isDigest(input.value) && heldThroughout(input)
      ? presentInput(inputs, 'neighbours', input.subject)
      : input;
  const uses = events.flatMap((event) => (event.kind === 'use' ? event.input : []));
  const used = inputsOf(inputs, {
    inputs: [...reads.others].filter(isOther).map((input) => asNeighbours(withoutScratch(input, writes))),
    named: uses.filter(({ value }) => value !== UNCONFIRMED),
  });
  // Each entry is confirmed by itself.
  const draws = uses.filter((input): input is Input => input.value === UNCONFIRMED).slice(0, 1);
  const imports =
    policy.isComplete && reuse.kind === 'units' && units.length > 1 ? importsByUnit(seen, used) : undefined;
  const imported = new Set([...(imports?.values() ?? [])].flat());
  // No tool keeps what it gets from Grunt from one run to the next.
  const others = used.filter(({ kind }) => KINDS[kind].source !== 'grunt');
  const shared = [
    ...used.filter((input) => !imported.has(input)),
    ...[...recorded].flatMap(([source, files]) => (sources.has(source) ? [] : files)),
    ...(usage ? inputsOf(inputs, usage.shared) : []),
  ];

  const isSplit = reuse.kind === 'units' || oneAtATime;
  const printsOf = printFinder(profile, seen, isSplit);
  const interrupted = firstOf(seen, 'interrupted') ?? whyOutputIsLost(root, writes);
  const recordOf = (part: Part): PartRecord => {
    const usages = part.units.flatMap((unit) => usage?.sources.get(unit.sources[0] ?? '') ?? []);
    const own = part.units.flatMap((unit) => [
      ...(seen.units.get(unit) ?? []),
      ...(imports?.get(unit) ?? []),
      ...unit.sources.flatMap((source) => recorded.get(source) ?? []),
    ]);
    const unseen = usages.find((each) => each.escape)?.escape;
    const written = part.units.flatMap((unit) => owned.get(unit) ?? []).concat(unowned);
    const guards = written.flatMap(({ output }) => reads.guards.get(output?.file ?? '') ?? []);
    return {
      part,
      inputs: distinct([...own, ...guards, ...draws, ...usages.flatMap((each) => inputsOf(inputs, each))]),
      written,
      prints: printsOf(part.units),
      rerunReason: interrupted ?? (unseen && { ...unseen, actor: nameOf(part) }),
    };
  };
  const parts = isSplit ? units.map((unit) => partOf(root, unit)) : [wholeOf(units)];

  // A task that names its dependencies does so for files that it has in memory too.
  const mayRemember = !isRecorded && !usage && !policy.runsCommands;
  const isUnwritten = (input: Input): boolean =>
    !writes.files.has(input.subject) && input.kind !== 'clock' && input.kind !== 'git';
  const runReads = {
    events,
    sources: [...seen.units.values()].flat(),
    others: others.filter(isUnwritten),
    forgotten: seen.forgotten,
  };
  const remembered = mayRemember ? profile.memory.takeRun(profile, runReads, inputs.code) : [];
  const inherited = remembered.filter((input) => isUnwritten(input) && !named.has(input.subject));
  if (mayRemember && memory.hasRunUnobserved && !policy.isComplete)
    inherited.push(presentInput(inputs, 'process', PROCESS));
  return {
    reuse,
    isSeen,
    parts: parts.map(recordOf),
    shared: distinct(shared),
    inherited,
    writes,
    common,
    escape,
    hasOutputPerUnit: units.length > 1 && !common && !conflict && units.every((unit) => owned.has(unit)),
  };
}

/** Hears of each run before its results are stored. */
export interface RunListener {
  onRun(run: RunRecord, seen: TaskRun): void;
}
