/** Each reason to reuse less of a run, with the case that calls for it. The first that applies decides. */
import type { Reuse } from '../../cache/record';
import { isOfFile } from '../../files/inputs';
import { relativeName } from '../../files/paths';
import { NATIVE_ADD_ON } from '../../trace/escape-tap';
import { placeOf } from '../config/declared';
import { isKnown, isUsersTask, type Profile } from '../config/policy';
import type { Reads } from './reads';
import { firstOf, type TaskRun } from './task-run';

export interface Evidence {
  profile: Profile;
  /** The modules that it has loaded. */
  code: ReadonlySet<string>;
  seen: TaskRun;
  reads: Reads;
  /** It has left a file. */
  hasWritten: boolean;
  /** The user or the task has named all that it depends on. */
  hasNamedInputs: boolean;
  /** How it, or an earlier run whose helper may live on, went where no trace follows. */
  escape: string | undefined;
  /** A file that it wrote, and that belongs to no single unit. */
  common: string | undefined;
  /** Says that one unit wrote a file that another used. */
  conflict: string | undefined;
}

export const LACKS_EVIDENCE = 'nothing shows that its files are independent';

/** grunt-contrib-compress 1 loads this Brotli library, which works on buffers alone. */
const HARMLESS_ADD_ON = /[\\/]iltorb\.node$/;

type Rule = (evidence: Evidence) => string | undefined | false;

// Node 26 reads in ways that Node 20 did not, and the permission model refuses the tap altogether.
const hasUnprovedTaps: Rule = ({ seen }) => seen.unproved;

// grunt-filerev leaves its summary for grunt-usemin, useminPrepare writes the config of concat, and a `process`
// function may collect names for a later task.
const handsStateOn: Rule = ({ seen }) => firstOf(seen, 'effect');

// grunt-contrib-imagemin starts optipng, and grunt-contrib-connect serves until the build ends.
const readsUnseen: Rule = ({ profile, code, escape, hasNamedInputs }) => {
  const how =
    escape ?? ([...code].some((file) => file.endsWith('.node') && !HARMLESS_ADD_ON.test(file)) && NATIVE_ADD_ON);
  return (
    !hasNamedInputs &&
    how &&
    `${how}; to skip it, declare its "inputs", "outputs" and "complete" in ${placeOf(profile.id)}`
  );
};

// A tool that has its sources from somewhere else may have other files from there too.
const ignoresItsSources: Rule = ({ profile, seen, reads, hasNamedInputs }) => {
  const hasFiles = [...seen.units.values()].some((inputs) => inputs.some(isOfFile));
  const isExplained = hasNamedInputs || profile.plugin !== undefined || seen.claims.isIndependent;
  return hasFiles && !isExplained && !reads.hasSeenSources && 'was not seen to read its sources';
};

// grunt-notify and grunt-available-tasks touch no file, and exist for what they show.
const isNoBuildStep: Rule = ({ profile: { policy }, seen, reads, hasWritten }) => {
  if (
    seen.units.size > 0 ||
    policy.consent !== 'none' ||
    policy.kind === 'whole' ||
    (isKnown(policy) && policy.hasUnits)
  )
    return false;
  if (isUsersTask(policy)) return 'has patterns that match no files';
  return !(reads.hasOpenedFiles && hasWritten) && 'has no sources, and was not seen to make files from others';
};

// grunt-contrib-compress makes one archive of all its sources.
const writesCommonFile: Rule = ({ common }) =>
  common && `it writes ${relativeName(common)}, which belongs to no single source`;

// grunt-sync deletes each copy whose source it is not given. Nothing in a trace of all its sources shows that.
const lacksEvidence: Rule = ({ profile, seen, hasNamedInputs }) =>
  !(
    hasNamedInputs ||
    seen.claims.isIndependent ||
    profile.policy.kind === 'each' ||
    profile.policy.kind === 'imports'
  ) && `${LACKS_EVIDENCE}; if they are, set ${placeOf(profile.id)}.complete to true`;

// grunt-eslint with `maxWarnings`, or a test file with a root hook.
const isKnownToSpan: Rule = ({ seen }) => seen.claims.together;

// A `process` function that includes the output of an earlier unit.
const readsOwnOutput: Rule = ({ reads }) => reads.readBack && `it reads its own output ${relativeName(reads.readBack)}`;

// postcss-import in place: one unit imports a file that another is about to rewrite.
const readsOthersOutput: Rule = ({ conflict }) => conflict;

// typescript-eslint reads every source to learn the types in one.
const readsAcrossSources: Rule = ({ profile, reads, hasNamedInputs }) =>
  !hasNamedInputs &&
  profile.policy.kind !== 'imports' &&
  reads.rereadSource &&
  `it reads ${relativeName(reads.rereadSource)} for other sources too`;

const NEVER_SKIP = [hasUnprovedTaps, handsStateOn, readsUnseen, ignoresItsSources, isNoBuildStep];
const NEVER_SPLIT = [
  writesCommonFile,
  lacksEvidence,
  isKnownToSpan,
  readsOwnOutput,
  readsOthersOutput,
  readsAcrossSources,
];

function firstReason(rules: Rule[], evidence: Evidence): string | undefined {
  for (const rule of rules) {
    const reason = rule(evidence);
    if (reason) return reason;
  }
  return undefined;
}

export function reuseOf(evidence: Evidence): Reuse {
  const cause = firstReason(NEVER_SKIP, evidence);
  if (cause) return { kind: 'none', reason: `it ${cause}` };
  const reason = evidence.seen.units.size === 0 ? 'it has no sources' : firstReason(NEVER_SPLIT, evidence);
  return reason ? { kind: 'whole', reason } : { kind: 'units' };
}
