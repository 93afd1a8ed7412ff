/** From one observed run to each unit's inputs and outputs. In doubt, an input goes to all units of the run. */
import path from 'node:path';
import type { Fact } from '../../files/facts';
import { hasRunOrdinarily } from '../../grunt/aliases';
import type { Usage } from '../../spec/recorder';
import type { Warning } from '../../trace/events';
import type { Unit } from '../../units/types';
import type { Trust } from '../cache/record';
import type { TargetContext } from '../context';
import { nameOf, partOf, wholeOf, type Part } from '../plan/parts';
import { presentFact } from '../plan/present';
import { PROCESS_PIN, type TargetInputs } from '../plan/target-inputs';
import { ToolMemory } from './memory';
import type { Observation } from './observation';
import { ownerFinder, type OwnerFinder } from './owners';
import { readsOf } from './reads';
import { trustIn } from './rules';
import { sortWarnings } from './warnings';
import { writesOf, type Writes, type Written } from './writes';

/** What one part of the run used and made. */
export interface Share {
  part: Part;
  inputs: Fact[];
  written: Written[];
  warnings: Warning[];
  /** Why it must run again, whatever changes. */
  due?: string;
}

export interface Lesson {
  trust: Trust;
  shares: Share[];
  /** Inputs of every share. */
  shared: Fact[];
  /** Inputs of every share that were not looked at in this run. */
  inherited: Fact[];
  writes: Writes;
  /** A file that belongs to no single unit. */
  common: string | undefined;
  /** How it may have read or written unseen. */
  escape: string | undefined;
}

function distinct(facts: Fact[]): Fact[] {
  const seen = new Map<string, Fact>();
  return facts.filter((fact) => {
    const earlier = seen.get(fact.subject);
    seen.set(fact.subject, fact);
    return earlier?.aspect !== fact.aspect || earlier.value !== fact.value;
  });
}

function factsOf(context: TargetContext, { facts, env }: Usage): Fact[] {
  // A search that has reached the top of the disk would pass other folders in another checkout.
  const sought = facts.flatMap(({ subject }) => {
    const name = subject.slice(path.parse(subject).root.length);
    return /^(?:node_modules[\\/].*|[^\\/]+)$/.test(name) ? name : [];
  });
  return [
    ...facts,
    ...[...new Set(env)].map((name) => presentFact(context, 'env', name)),
    ...[...new Set(sought)].map((name) => presentFact(context, 'above', name)),
  ];
}

/** Gives each output to its unit. The second list has those that have none. */
function sortOutputs(writes: Writes, ownerOf: OwnerFinder): [Map<Unit, Written[]>, Written[]] {
  const [owned, unowned] = [new Map<Unit, Written[]>(), [] as Written[]];
  for (const [file, written] of writes.files) {
    const { output } = written;
    if (!output) continue;
    const owner = ownerOf(file);
    // A restore makes the folders on the way by itself.
    if (output.kind === 'folder' && output.mode === undefined && writes.folders.has(file) && owner?.output !== file)
      continue;
    if (!owner) unowned.push(written);
    else if (!owned.get(owner)?.push(written)) owned.set(owner, [written]);
  }
  return [owned, unowned];
}

/** `isApart` says that the run was of one unit, whose plugin makes everything that it writes for that unit. */
export function learn(context: TargetContext, inputs: TargetInputs, seen: Observation, isApart: boolean): Lesson {
  const { target, root, declared, traits } = context;
  const { account, recorded, events } = seen;
  const units = [...seen.units.keys()];
  const writes = writesOf(root, seen);
  const ownerOf = isApart ? () => units[0] : ownerFinder(seen);
  const reads = readsOf(context, seen, writes, ownerOf);
  const [owned, unowned] = sortOutputs(writes, ownerOf);
  const common = unowned.find(
    ({ output, before }) => output?.kind !== 'folder' && (output?.kind !== 'absent' || before.kind !== 'missing'),
  )?.output?.file;

  const memory = ToolMemory.of(target.name);
  const ownEscape = events.find((event) => event.kind === 'escape')?.how;
  const escape = account ? account.shared.escape : (ownEscape ?? memory.escape);
  // Each target of grunt-shell runs a command of its own.
  if (traits?.kind !== 'command') memory.escape ??= ownEscape;
  const isRecorded =
    units.length > 0 &&
    units.every(({ sources }) => sources.length > 0 && sources.every((source) => recorded.has(source)));
  const isVouched = declared.complete || isRecorded || (account !== undefined && escape === undefined);
  const trust = trustIn({ context, inputs, seen, reads, writes, isVouched, escape, common });

  // Where the task or the user has said which source needs a file, their word goes.
  const sources = new Set(units.flatMap((unit) => unit.sources));
  const named = new Set(
    isVouched
      ? [...recorded.values(), ...[...seen.units].map(([unit, facts]) => facts.slice(unit.sources.length))]
          .flat()
          .map((fact) => fact.subject)
      : [],
  );
  const env = events.flatMap((event) => (event.kind === 'env' ? event.name : []));
  const others = factsOf(context, { facts: [...reads.others].filter((fact) => !named.has(fact.subject)), env });
  const shared = [
    ...others,
    ...seen.state,
    ...[...recorded].flatMap(([source, facts]) => (sources.has(source) ? [] : facts)),
    ...(account ? factsOf(context, account.shared) : []),
  ];

  const shareOf = (part: Part): Share => {
    const usages = part.units.flatMap((unit) => account?.sources.get(unit.sources[0] ?? '') ?? []);
    const own = part.units.flatMap((unit) => [
      ...(seen.units.get(unit) ?? []),
      ...unit.sources.flatMap((source) => recorded.get(source) ?? []),
    ]);
    const unseen = usages.find((usage) => usage.escape)?.escape;
    const written = part.units.flatMap((unit) => owned.get(unit) ?? []).concat(unowned);
    const guards =
      reads.guards.size > 0 ? written.flatMap(({ output }) => reads.guards.get(output?.file ?? '') ?? []) : [];
    return {
      part,
      inputs: distinct(
        own.concat(
          guards,
          usages.flatMap((usage) => factsOf(context, usage)),
        ),
      ),
      written,
      warnings: [],
      due: unseen && `${nameOf(part)} ${unseen}`,
    };
  };
  const shares =
    trust.kind === 'units' || isApart ? units.map((unit) => shareOf(partOf(root, unit))) : [shareOf(wholeOf(units))];
  const warningsOf = sortWarnings(root, seen);
  for (const share of shares) share.warnings = warningsOf(share.part.units);

  // A task that names its dependencies does so for cached files too, and a command keeps nothing in this process.
  const mayRemember = !isRecorded && !account && traits?.kind !== 'command';
  const isUnwritten = (fact: Fact): boolean => !writes.files.has(fact.subject);
  const remembered = mayRemember ? memory.exchange(seen, others.filter(isUnwritten), inputs.loadedCode(), traits) : [];
  const inherited = remembered.filter((fact) => isUnwritten(fact) && !named.has(fact.subject));
  if (mayRemember && memory.hasRunUnobserved && !declared.complete) inherited.push(inputs.pin(PROCESS_PIN));
  return { trust, shares, shared: distinct(shared), inherited, writes, common, escape };
}

/** To be called before each observed run. */
export function noteEarlierRuns({ grunt, target }: TargetContext): void {
  ToolMemory.of(target.name).hasRunUnobserved ||= hasRunOrdinarily(grunt, target.name);
}
