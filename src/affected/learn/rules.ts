/** Each reason to reuse less of a run, with the case that calls for it. The first that applies decides. */
import type { Reuse } from '../../cache/record';
import { FOLDER, isOfFile, UNSURE } from '../../files/inputs';
import { packageFolder, relativeName } from '../../files/paths';
import { because, type Reason } from '../../text/reasons';
import { packageNameOf } from '../../trace/modules/code-inputs';
import type { Profile } from '../config/policy';
import type { Reads } from './reads';
import { sideEffectOf } from './side-effects';
import { firstOf, type TaskRun } from './task-run';
import type { Writes } from './writes';

export interface Evidence {
  profile: Profile;
  /** The modules that it has loaded. */
  code: ReadonlySet<string>;
  seen: TaskRun;
  reads: Reads;
  writes: Writes;
  /** It has left a file. */
  hasWritten: boolean;
  /** The user or the task has named all that it depends on. */
  hasNamedInputs: boolean;
  /** How it, or an earlier run whose helper may live on, went where no trace follows. */
  escape: Reason | undefined;
  /** A file that it wrote, and that belongs to no single unit. */
  common: string | undefined;
  /** Says that one unit wrote a file that another used. */
  conflict: Reason | undefined;
}

/** grunt-contrib-compress 1 loads this Brotli library, which works on buffers alone. */
const HARMLESS_ADD_ON = /[\\/]iltorb\.node$/;

type Rule = (evidence: Evidence) => Reason | undefined | false;

// Node 26 reads in ways that Node 20 did not, and the permission model refuses the tap altogether.
const hasFailingTaps: Rule = ({ seen }) => seen.whyTapsFail;

// The paths of the later targets then start somewhere else than those of the whole build.
const changesFolder: Rule = ({ profile }) => process.cwd() !== profile.root.folder && because('changes-folder');

// grunt-filerev leaves its summary for grunt-usemin, useminPrepare writes the config of concat, and a `process`
// function may collect names for a later task.
const handsStateOn: Rule = ({ seen }) => firstOf(seen, 'effect');

// grunt-contrib-imagemin starts optipng, and grunt-contrib-connect serves until the build ends.
const readsUnseen: Rule = ({ code, escape, hasNamedInputs }) => {
  const addOn = [...code].find((file) => file.endsWith('.node') && !HARMLESS_ADD_ON.test(file));
  return !hasNamedInputs && (escape ?? (addOn ? { kind: 'add-on', place: { package: packageNameOf(addOn) } } : false));
};

// A tool that has its sources from somewhere else may have other files from there too.
const ignoresItsSources: Rule = ({ profile, seen, reads, hasNamedInputs }) => {
  const hasFiles = [...seen.units.values()].some((inputs) => inputs.some(isOfFile));
  const isExplained = hasNamedInputs || profile.plugin !== undefined || seen.claims.isIndependent;
  return hasFiles && !isExplained && !reads.hasSeenSources && because('ignores-sources');
};

// A deploy to a folder, or a `touch`. A step that hands state on has always run, so it may have such a purpose too.
const hasSideEffect: Rule = (evidence) => {
  const { profile, writes, seen } = evidence;
  const mayHave =
    profile.policy.mayHaveSideEffects || (!profile.policy.existsForOutputs && firstReason(WITH_GRUNT, evidence));
  return mayHave ? sideEffectOf(profile.root, writes, seen.events) : false;
};

// A task that sets up a library for later ones, or grunt-run's `stop`. What it is for did not show.
const hasNoVisibleWork: Rule = ({ profile: { root, policy }, seen, reads, writes, hasWritten }) => {
  // Such a run leaves no entry anyway, and its own reason says more.
  const isUnrepeatable = seen.events.some(
    (event) => event.kind === 'interrupted' || (event.kind === 'use' && event.input.value === UNSURE),
  );
  if (seen.units.size > 0 || !policy.mustBeSeenTo || isUnrepeatable) return false;
  const hasChanges = writes.files.size > 0;
  // A step that waits for a server does its work by the time that it takes.
  const wait = hasChanges ? undefined : seen.events.find((event) => event.kind === 'wait');
  if (wait) return { kind: 'waits', place: wait.place };
  const asksGit = seen.events.some((event) => event.kind === 'use' && event.input.kind === 'git');
  const readsProject =
    [...reads.others].some(
      ({ subject, value }) => root.holds(subject) && !packageFolder(subject) && value !== FOLDER,
    ) || asksGit;
  if (policy.mustBeSeenTo === 'start a program') {
    if (!asksGit && !seen.events.some((event) => event.kind === 'started')) return because('starts-nothing');
    return !reads.hasOpenedFiles && !hasChanges && because('reads-nothing');
  }
  if (policy.mustBeSeenTo === 'make files') return !(reads.hasOpenedFiles && hasWritten) && because('no-work');
  const loadsLibrary = seen.events.some(
    (event) => event.kind === 'look' && !event.byChild && event.input.kind === 'package',
  );
  // Nothing that it depends on has shown, as with a gate that asks how the build has gone.
  if (!readsProject) return because('reads-nothing');
  return !hasChanges && (loadsLibrary || !reads.hasOpenedFiles) && because('makes-nothing');
};

// grunt-contrib-compress makes one archive of all its sources.
const writesCommonFile: Rule = ({ common }) => common !== undefined && because('common-file', relativeName(common));

// grunt-sync deletes each copy whose source it is not given. Nothing in a trace of all its sources shows that.
const lacksEvidence: Rule = ({ profile, seen, hasNamedInputs }) =>
  !(hasNamedInputs || seen.claims.isIndependent || profile.policy.hasIndependentUnits) && because('lacks-evidence');

// grunt-eslint with `maxWarnings`, or a test file with a root hook.
const isKnownToSpan: Rule = ({ seen }) => seen.claims.together;

// A `process` function that includes the output of an earlier unit.
const readsOwnOutput: Rule = ({ reads }) =>
  reads.readBack !== undefined && because('reads-own-output', relativeName(reads.readBack));

// postcss-import in place: one unit imports a file that another is about to rewrite.
const readsOthersOutput: Rule = ({ conflict }) => conflict;

// typescript-eslint reads every source to learn the types in one.
const readsAcrossSources: Rule = ({ profile, reads, hasNamedInputs }) =>
  !hasNamedInputs &&
  !profile.policy.hasImports &&
  reads.rereadSource !== undefined &&
  because('reads-across', relativeName(reads.rereadSource));

// `main.css` imports `theme.css`, and both are sources. Code that is not proven gets all units in one call, and may open a
// file only once, so no read shows for which unit it was.
const mayImportSources: Rule = ({ profile, seen, hasNamedInputs }) =>
  profile.policy.hasImports &&
  !hasNamedInputs &&
  seen.units.size > 1 &&
  !seen.isProven() &&
  because('may-import-sources');

const ALWAYS = [hasFailingTaps, changesFolder, readsUnseen, ignoresItsSources, hasSideEffect];
const WITH_GRUNT = [handsStateOn, hasNoVisibleWork];
const NEVER_SPLIT = [
  writesCommonFile,
  lacksEvidence,
  isKnownToSpan,
  readsOwnOutput,
  readsOthersOutput,
  readsAcrossSources,
  mayImportSources,
];

function firstReason(rules: Rule[], evidence: Evidence): Reason | undefined {
  for (const rule of rules) {
    const reason = rule(evidence);
    if (reason) return reason;
  }
  return undefined;
}

/** With `isSeen`, its entry tells all that it did outside this process. So it can be skipped where Grunt itself is. */
export function reuseOf(evidence: Evidence): { reuse: Reuse; isSeen: boolean } {
  const unseen = firstReason(ALWAYS, evidence);
  const cause = unseen ?? firstReason(WITH_GRUNT, evidence);
  if (cause) return { reuse: { kind: 'none', reason: cause }, isSeen: !unseen };
  const reason = evidence.seen.units.size === 0 ? because('no-sources') : firstReason(NEVER_SPLIT, evidence);
  return { reuse: reason ? { kind: 'whole', reason } : { kind: 'units' }, isSeen: true };
}
