/** From one observed run to each unit's inputs and outputs. In doubt, an input goes to all units of the run. */
import { AccessIndex } from '../../cache/access-index';
import type { Reuse } from '../../cache/record';
import { keyOf, type Input } from '../../files/inputs';
import type { Reason } from '../../text/reasons';
import type { Print } from '../../trace/events';
import type { Unit } from '../../units/types';
import type { InputsContext, TargetInputs } from '../inputs/target-inputs';
import { nameOf, partOf, wholeOf, type Part } from '../parts';
import { importsByUnit } from './imports';
import { ownerFinder, sortOutputs } from './owners';
import { printFinder } from './prints';
import { readsOf, type Reads } from './reads';
import { reuseOf } from './rules';
import { firstOf, hasRecordedDependencies, type TaskRun } from './task-run';
import { inputsOf, rememberedInputs, usedInputs } from './used-inputs';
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

/** A file that the run has written or removed, and that belongs to no single unit. Folders and scratch files do not count. */
function commonFileOf(unowned: Written[]): string | undefined {
  const isScratch = ({ output, before }: Written): boolean => output?.kind === 'absent' && before.kind === 'missing';
  return unowned.find((written) => written.output?.kind !== 'folder' && !isScratch(written))?.output?.file;
}

/** How the run may have read or written unseen. A helper that an earlier run has started may still be at work. */
function escapeOf(context: InputsContext, seen: TaskRun): Reason | undefined {
  const tool = context.memory.toolOf(context);
  const own = firstOf(seen, 'escape');
  const escape = seen.claims.usage ? seen.claims.usage.shared.escape : (own ?? tool.escape);
  if (!context.policy.runsCommands) tool.escape ??= own;
  return escape;
}

/** Says that the run has written a file which any of its units may have read. */
function conflictOf(reads: Reads, written: string[]): Reason | undefined {
  const sharedReads = { key: 'any unit', reads: [...reads.others].map(({ subject }) => subject), writes: [] };
  return new AccessIndex([{ key: '', reads: [], writes: written }]).conflictOf(sharedReads);
}

/** The files that the task has recorded, or that the user has declared, for single sources. */
function namedFilesOf({ claims, units }: TaskRun): Set<string> {
  const declared = [...units].flatMap(([unit, inputs]) => inputs.slice(unit.sources.length));
  return new Set([...[...claims.recorded.values()].flat(), ...declared].map((input) => input.subject));
}

/** What has been worked out for the run as a whole, from which each part takes its share. */
interface Shares {
  owned: Map<Unit, Written[]>;
  unowned: Written[];
  guards: Reads['guards'];
  imports: Map<Unit, Input[]>;
  draws: Input[];
  printsOf(units: Unit[]): Print[];
  /** Why no part can have an entry, if none can. */
  rerunReason: Reason | undefined;
}

function partRecordOf(part: Part, inputs: TargetInputs, seen: TaskRun, shares: Shares): PartRecord {
  const { usage, recorded } = seen.claims;
  const usages = part.units.flatMap((unit) => usage?.sources.get(unit.sources[0] ?? '') ?? []);
  const own = part.units.flatMap((unit) => [
    ...(seen.units.get(unit) ?? []),
    ...(shares.imports.get(unit) ?? []),
    ...unit.sources.flatMap((source) => recorded.get(source) ?? []),
  ]);
  const unseen = usages.find((each) => each.escape)?.escape;
  const written = part.units.flatMap((unit) => shares.owned.get(unit) ?? []).concat(shares.unowned);
  const guards = written.flatMap(({ output }) => shares.guards.get(output?.file ?? '') ?? []);
  return {
    part,
    inputs: distinct([...own, ...guards, ...shares.draws, ...usages.flatMap((each) => inputsOf(inputs, each))]),
    written,
    prints: shares.printsOf(part.units),
    rerunReason: shares.rerunReason ?? (unseen && { ...unseen, actor: nameOf(part) }),
  };
}

/** The inputs of every part: what was used and is no single unit's import, and what the task has named for all. */
function sharedInputs(
  inputs: TargetInputs,
  { claims, units }: TaskRun,
  used: Input[],
  imports: Map<Unit, Input[]>,
): Input[] {
  const imported = new Set([...imports.values()].flat());
  const sources = new Set([...units.keys()].flatMap((unit) => unit.sources));
  return distinct([
    ...used.filter((input) => !imported.has(input)),
    ...[...claims.recorded].flatMap(([source, files]) => (sources.has(source) ? [] : files)),
    ...(claims.usage ? inputsOf(inputs, claims.usage.shared) : []),
  ]);
}

/** With `oneAtATime`, the run was of one unit, so all that it read is that unit's. */
export function learn(context: InputsContext, inputs: TargetInputs, seen: TaskRun, oneAtATime: boolean): RunRecord {
  const { root, policy } = context;
  const units = [...seen.units.keys()];
  const hasSeveral = units.length > 1;

  // What it wrote, and whose each file is.
  const writes = writesOf(root, seen.events);
  const ownerOf = oneAtATime && policy.hasImports ? () => units[0] : ownerFinder(seen);
  const [owned, unowned] = sortOutputs(writes, ownerOf);
  const common = commonFileOf(unowned);
  const written = [...writes.files.values()].flatMap(({ output }) => (output?.kind === 'file' ? output.file : []));

  // How much of it can be reused.
  const reads = readsOf(context, seen, writes, ownerOf);
  const escape = escapeOf(context, seen);
  const hasNamedInputs =
    policy.isComplete || hasRecordedDependencies(seen) || (seen.claims.usage !== undefined && !escape);
  const conflict = hasSeveral ? conflictOf(reads, written) : undefined;
  const evidence = { seen, reads, writes, escape, common, conflict, hasNamedInputs, hasWritten: written.length > 0 };
  const { reuse, isSeen } = reuseOf({ ...evidence, profile: context, code: inputs.code });

  // What it used, and for which part.
  const facts = { seen, reads, writes, reuse, named: hasNamedInputs ? namedFilesOf(seen) : new Set<string>() };
  const { inputs: used, draws } = usedInputs(context, inputs, facts);
  const showsImports = policy.isComplete && reuse.kind === 'units' && hasSeveral;
  const imports = showsImports ? importsByUnit(seen, used) : new Map<Unit, Input[]>();
  const isSplit = reuse.kind === 'units' || oneAtATime;
  const rerunReason = firstOf(seen, 'interrupted') ?? whyOutputIsLost(root, writes);
  const printsOf = printFinder(context, seen, isSplit);
  const shares = { owned, unowned, guards: reads.guards, imports, draws, printsOf, rerunReason };
  const parts = isSplit ? units.map((unit) => partOf(root, unit)) : [wholeOf(units)];
  return {
    reuse,
    isSeen,
    parts: parts.map((part) => partRecordOf(part, inputs, seen, shares)),
    shared: sharedInputs(inputs, seen, used, imports),
    inherited: rememberedInputs(context, inputs, facts, used),
    writes,
    common,
    escape,
    hasOutputPerUnit: hasSeveral && !common && !conflict && units.every((unit) => owned.has(unit)),
  };
}

/** Hears of each run before its results are stored. */
export interface RunListener {
  onRun(run: RunRecord, seen: TaskRun): void;
}
