/** From one observed run to the facts that each of its units rests on. In doubt, a fact goes to all of them. */
import { hasSource, type Unit } from '../grunt/units';
import type { Account } from '../spec/recorder';
import { fileFact, FOLDER, MISSING, type Fact } from '../trace/facts';
import { compiledUnits, unitsNameEachOther } from './entanglement';
import type { Observation } from './observe';
import { nameOf } from './plan';
import { kindOf, readsOf, type Reads } from './reads';
import { writesOf, type Writes } from './writes';

export interface UnitFacts {
  inputs: Fact[];
  outputs: Fact[];
  due?: string;
  support?: boolean;
}

export interface Attribution {
  units: Map<Unit, UnitFacts>;
  shared: Fact[];
  /** Everything beyond the sources that the tool looked at in this process. Empty where the task gave its own account. */
  seen: Fact[];
  /** The kinds of file that it was seen to read more than once. */
  reread: Set<string>;
  /** The kinds of file that sources pulled in. */
  included: Set<string>;
  /** The run does not show which unit needs which of the shared files, and a run apart might. */
  blurred: boolean;
  /** It read the sources of later units before it wrote the outputs of earlier ones, so it may have used them there. */
  overlapped: boolean;
  /** The task or the user named the dependencies, so nothing rests on what the taps may have missed. */
  vouched: boolean;
  written: Set<string>;
  together?: string;
  /** Why the run proves nothing. A phrase that follows "it". */
  opaque?: string;
}

function blank({ units, state }: Observation): Attribution {
  return {
    units: new Map([...units].map(([unit, inputs]) => [unit, { inputs: [...inputs], outputs: [] }])),
    shared: [...state],
    seen: [],
    reread: new Set(),
    included: new Set(),
    blurred: false,
    overlapped: false,
    vouched: false,
    written: new Set(),
  };
}

function applyAccount(result: Attribution, { shared, sources, together, escape }: Account): Attribution {
  for (const [unit, facts] of result.units) {
    const account = sources.get(unit.sources[0] ?? '');
    facts.inputs = facts.inputs.concat(account?.facts ?? []);
    facts.support = account?.support;
    facts.due = account?.escape && `${nameOf(unit)} ${account.escape}`;
  }
  return { ...result, shared: result.shared.concat(shared), together, opaque: escape, vouched: true };
}

/** A task that makes something of sources it never opened has got them some other way. */
function unreadSources({ units, areAll }: Observation, writes: Writes, reads: Reads): string | undefined {
  const filesOf = (unit: Unit): Fact[] =>
    (units.get(unit) ?? []).filter((fact) => fact.value !== FOLDER && fact.value !== MISSING);
  const isUnread = (unit: Unit | undefined): boolean =>
    unit?.output !== undefined && filesOf(unit).length > 0 && !unit.sources.some((source) => reads.opened.has(source));
  // A compiler passes over some sources, such as Sass partials. Only a run of all units says more than that.
  const mayBePassedOver = !areAll && [...units.keys()].every((unit) => unit.output !== undefined);
  const noneRead =
    reads.opened.size === 0 && !mayBePassedOver && [...units.keys()].some((unit) => filesOf(unit).length > 0);
  return noneRead || [...writes.files.values()].some(isUnread) ? 'was not seen to read its sources' : undefined;
}

function addOutputs(result: Attribution, writes: Writes, reads: Reads): void {
  const owned = [...result.units.keys()].flatMap((unit) =>
    unit.output && !writes.touched.has(unit.output) ? [[unit.output, unit] as const] : [],
  );
  for (const [file, unit] of [...writes.files, ...owned, ...[...writes.folders].filter(([, owner]) => owner)]) {
    // A linter's `expand` names a destination that it never writes. That may be the source itself.
    if (hasSource(unit, file) && !writes.files.has(file)) continue;
    (unit ? (result.units.get(unit) as UnitFacts).outputs : result.shared).push(fileFact('output', file));
  }
  result.written = new Set(writes.files.keys());
  // A source that the task wrote before it read it is an output only.
  for (const facts of result.units.values())
    facts.inputs = facts.inputs.filter(({ subject }) => !result.written.has(subject) || reads.opened.has(subject));
}

function addByTurns(result: Attribution, writes: Writes, reads: Reads, turns: Map<Unit, Set<Fact>>): void {
  const met = new Set<Fact>();
  for (const fact of [...turns.values()].flatMap((facts) => [...facts])) {
    if (met.has(fact)) result.reread.add(kindOf(fact));
    met.add(fact);
  }
  // Without proof that it reads a kind of file again, a later unit may have had it from memory.
  const isPlaced = (fact: Fact): boolean => met.has(fact) && result.reread.has(kindOf(fact));
  const placed = [...met].filter(isPlaced);
  const writers = new Set(writes.files.values());
  for (const [unit, facts] of result.units) {
    // A unit that wrote nothing has no turn, and its reads lie in its neighbour's.
    const own = writers.has(unit)
      ? [...(turns.get(unit) ?? [])].filter(isPlaced)
      : unit.sources.some((source) => reads.opened.has(source))
        ? placed
        : [];
    facts.inputs = facts.inputs.concat(own);
  }
  result.shared = result.shared.concat(result.seen.filter((fact) => !isPlaced(fact) || reads.common.has(fact)));
  result.blurred = [...reads.includes].some((fact) => !isPlaced(fact));
}

/** `escape` is a way to read unseen that is known from outside the run. `complete` is the user's word that nothing is missed. */
export function attribute(observation: Observation, escape: string | undefined, complete: boolean): Attribution {
  const result = blank(observation);
  const { account, effect, events, recorded } = observation;
  if (effect) return { ...result, opaque: effect };
  if (account) return applyAccount(result, account);

  const writes = writesOf(observation);
  const reads = readsOf(observation, writes);
  const units = [...result.units.keys()];
  result.vouched =
    complete || units.every((unit) => unit.sources.every((source) => recorded.has(source)) && unit.sources.length > 0);
  if (!result.vouched)
    result.opaque =
      events.find((event) => event.kind === 'escape')?.how ?? escape ?? unreadSources(observation, writes, reads);
  result.together = writes.together;
  addOutputs(result, writes, reads);

  for (const [unit, facts] of result.units)
    facts.inputs = facts.inputs.concat(unit.sources.flatMap((source) => recorded.get(source) ?? []));
  const sources = new Set(units.flatMap((unit) => unit.sources));
  result.shared = result.shared.concat([...recorded].flatMap(([source, facts]) => (sources.has(source) ? [] : facts)));
  // Where the task has said which source needs a file, its word goes.
  const named = new Set(result.vouched ? [...recorded.values()].flat().map((fact) => fact.subject) : []);
  result.seen = [...reads.foreign].filter((fact) => !named.has(fact.subject));
  result.included = new Set([...reads.includes].filter((fact) => !named.has(fact.subject)).map(kindOf));

  if (reads.turns && !result.together) {
    addByTurns(result, writes, reads, reads.turns);
  } else {
    result.shared = result.shared.concat(result.seen);
    result.blurred = units.length > 1 && result.included.size > 0;
  }
  if (units.length > 1 && !result.vouched && !result.opaque && !result.together && result.included.size === 0) {
    const compiled = compiledUnits(writes);
    result.blurred = unitsNameEachOther(observation, compiled);
    result.overlapped = !reads.turns && compiled.length > 0;
  }
  return result;
}
