/** Turns what a run has looked at, beyond its units' own sources, into inputs. */
import path from 'node:path';
import type { Reuse } from '../../cache/record';
import { isDigest } from '../../files/digest';
import { FOLDER, heldThroughout, keyOf, listingInput, UNCONFIRMED, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { KINDS, presentInput } from '../../inputs/kinds';
import { PROCESS } from '../../inputs/subjects';
import type { Usage } from '../../trace/recorder';
import type { Profile } from '../config/policy';
import { TargetInputs, type InputsContext } from '../inputs/target-inputs';
import type { Reads } from './reads';
import { hasRecordedDependencies, type TaskRun } from './task-run';
import type { Writes } from './writes';

export function inputsOf(scope: TargetInputs, { inputs, named }: Usage): Input[] {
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

export interface UsedInputs {
  /** Each has the value that the run has seen. */
  inputs: Input[];
  /** Stands for its random numbers, if it drew any. It goes into each unit's own inputs, as each needs its own two equal runs. */
  draws: Input[];
}

export interface RunFacts {
  seen: TaskRun;
  reads: Reads;
  writes: Writes;
  reuse: Reuse;
  /** The files that the task or the user has named for single sources. Each is an input of that source alone. */
  named: ReadonlySet<string>;
}

export function usedInputs(
  { policy }: Profile,
  scope: TargetInputs,
  { seen, reads, writes, reuse, named }: RunFacts,
): UsedInputs {
  // The code of installed packages is among the target's own inputs already.
  const isOther = ({ subject }: Input): boolean =>
    !named.has(subject) && !(scope.code.has(subject) && packageFolder(subject));
  // Old ESLint and Rollup list the folder of each source, to find a config or to check the case of a name.
  const isIndifferentToSources =
    reuse.kind === 'units' && (policy.isComplete || (policy.isKnown && !policy.hasImports));
  const asNeighbours = (input: Input): Input =>
    isIndifferentToSources && input.kind === 'listing' && isDigest(input.value) && heldThroughout(input)
      ? presentInput(scope, 'neighbours', input.subject)
      : input;
  const uses = seen.events.flatMap((event) => (event.kind === 'use' ? event.input : []));
  const inputs = inputsOf(scope, {
    inputs: [...reads.others].filter(isOther).map((input) => asNeighbours(withoutScratch(input, writes))),
    named: uses.filter(({ value }) => value !== UNCONFIRMED),
  });
  return { inputs, draws: uses.filter((input): input is Input => input.value === UNCONFIRMED).slice(0, 1) };
}

/** What the tool may have used from its earlier runs in this process, without a look. This also tells it of the present run. */
export function rememberedInputs(context: InputsContext, scope: TargetInputs, facts: RunFacts, used: Input[]): Input[] {
  const { policy, memory } = context;
  const { seen, writes, named } = facts;
  // A task that names its dependencies does so for files that it has in memory too.
  if (hasRecordedDependencies(seen) || seen.claims.usage || policy.runsCommands) return [];
  const mayBeKept = ({ kind, subject }: Input): boolean =>
    !writes.files.has(subject) && kind !== 'clock' && kind !== 'git';
  // No tool keeps what it gets from Grunt from one run to the next.
  const others = used.filter((input) => KINDS[input.kind].source !== 'grunt' && mayBeKept(input));
  const reads = { events: seen.events, sources: [...seen.units.values()].flat(), others, forgotten: seen.forgotten };
  const remembered = memory
    .takeRun(context, reads, scope.code)
    .filter((input) => mayBeKept(input) && !named.has(input.subject));
  const mayHoldUnseen = memory.toolOf(context).hasRunUnobserved && !policy.isComplete;
  return mayHoldUnseen ? [...remembered, presentInput(scope, 'process', PROCESS)] : remembered;
}
