/** Which entries of earlier releases are still right. Each of the others costs one run. */
import { entriesIn, hasUsed, type Entry, type TargetRecord } from '../cache/record';
import type { Input } from '../files/inputs';
import { packageFolder } from '../files/paths';
import { SETUP } from '../inputs/subjects';
import type { Profile } from './config/policy';
import { TargetInputs } from './inputs/target-inputs';
import type { Part } from './parts';

/** Version 0.5 searched the memory of libraries, and kept a digest of what it found. */
const SEARCHING_REVISION = 2;

/** Lets the entries of version 0.5 hold for a config that is all data and modules, although those digests are gone. */
export function dropOldInputs({ values }: TargetInputs, record: TargetRecord): void {
  if (values.modules.size === 0 || values.variables.length + values.tools.length > 0) return;
  const isOld = ({ kind, subject }: Input): boolean =>
    kind === 'module' || (kind === 'setup' && subject === SETUP.values);
  const entries = entriesIn(record).filter(({ revision }) => revision <= SEARCHING_REVISION);
  const groups = new Map<Input[], Input[]>();
  for (const entry of entries) {
    entry.shared = entry.shared.map((group) => {
      if (!groups.has(group))
        groups.set(
          group,
          group.filter((input) => !isOld(input)),
        );
      return groups.get(group) ?? group;
    });
  }
}

/** A command, or a task of the user's that reaches no library, has nothing to inherit. */
function inheritsNothing({ policy }: Profile, { values }: TargetInputs, entry: Entry): boolean {
  if (policy.isComplete || values.modules.size + values.tools.length > 0) return false;
  if (policy.runsCommands) return true;
  const isCode = ({ kind, subject }: Input): boolean =>
    kind === 'package' || kind === 'module' || kind === 'scope' || packageFolder(subject) !== undefined;
  return policy.isUsersTask && !policy.isBundled && !hasUsed(entry, isCode);
}

export function isOlderEntryRight(profile: Profile, inputs: TargetInputs, entry: Entry, { units }: Part): boolean {
  // Version 0.5 stored an output that another process had deleted as none. Before it, a linter's findings were not stored.
  const isLinter = units.length > 0 && units.every((unit) => !unit.output && !unit.folder);
  const isOfSearching = entry.revision === SEARCHING_REVISION;
  if (entry.outputs.length === 0 && !(isOfSearching && isLinter)) return false;
  return inputs.proof.coversEntry(entry) || (isOfSearching && inheritsNothing(profile, inputs, entry));
}
