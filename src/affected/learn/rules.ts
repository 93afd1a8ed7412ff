/** Each reason to trust a run less, with the case that calls for it. The first that applies decides. */
import { isOfFile } from '../../files/facts';
import { relativeName } from '../../files/paths';
import { textOf } from '../../grunt/user-code';
import { NATIVE_ADD_ON } from '../../trace/escape-tap';
import type { Trust } from '../cache/record';
import { placeOf } from '../config';
import type { TargetContext } from '../context';
import { whyTogether } from '../plan/policy';
import type { TargetInputs } from '../plan/target-inputs';
import { hasIndependentUnits, isPluginTask } from '../traits/lookup';
import { outerVariablesChangedBy, variableHandedOnBy } from '../../text/closures';
import type { Observation } from './observation';
import type { Reads } from './reads';
import type { Writes } from './writes';

export interface Evidence {
  context: TargetContext;
  inputs: TargetInputs;
  seen: Observation;
  reads: Reads;
  writes: Writes;
  /** The user or the task has named all that it depends on. */
  isVouched: boolean;
  /** How it, or an earlier run whose helper may live on, went where no trace follows. */
  escape: string | undefined;
  /** A file that it wrote, and that belongs to no single unit. */
  common: string | undefined;
}

type Rule = (evidence: Evidence) => string | undefined | false;

// Node 26 reads in ways that Node 20 did not, and the permission model refuses the tap altogether.
const hasUnprovedTaps: Rule = ({ seen }) => seen.unproved;

// grunt-filerev leaves its summary for grunt-usemin, and useminPrepare writes the config of concat.
const handsStateOn: Rule = ({ seen }) => seen.effect;

// `process: (text) => text + counter++`, or a function that collects names for a later task.
const hasStatefulOption: Rule = ({ context, inputs }) => {
  const name = !context.declared.complete && inputs.userFunctions().flatMap(outerVariablesChangedBy)[0];
  return name && `has a function in its config that changes "${name}"`;
};

// One task of a Gruntfile collects names in a list, and the next writes a manifest from it.
const sharesVariable: Rule = ({ context: { target, traits, declared } }) => {
  const name = !traits && !declared.complete && variableHandedOnBy(target.name, textOf(target.code));
  return name && `changes "${name}", which other tasks may use`;
};

// grunt-contrib-imagemin starts optipng, and grunt-contrib-connect serves until the build ends.
const readsUnseen: Rule = ({ context, inputs, escape, isVouched }) => {
  const how = escape ?? ([...inputs.loadedCode()].some((file) => file.endsWith('.node')) && NATIVE_ADD_ON);
  return (
    !isVouched &&
    how &&
    `${how}; to skip it, declare its "inputs", "outputs" and "complete" in ${placeOf(context.target.id)}`
  );
};

// A tool that has its sources from somewhere else may have other files from there too.
const ignoresItsSources: Rule = ({ context, seen, reads, isVouched }) => {
  const hasFiles = [...seen.units.values()].some((facts) => facts.some(isOfFile));
  const isKnown = isVouched || context.traits !== undefined || seen.claimsIndependence;
  return hasFiles && !isKnown && !reads.hasSeenSources && 'was not seen to read its sources';
};

// grunt-notify and grunt-available-tasks touch no file, and exist for what they show.
const isNoBuildStep: Rule = ({ context: { target, declared, traits }, seen, reads, writes }) => {
  if (seen.units.size > 0 || declared.cache === true || declared.complete || traits?.kind === 'whole') return false;
  if (!isPluginTask(target)) return 'has patterns that match no files';
  const hasWritten = [...writes.files.values()].some(({ output }) => output?.kind === 'file');
  return !(reads.hasOpenedFiles && hasWritten) && 'has no sources, and was not seen to make files from others';
};

// grunt-contrib-compress makes one archive of all its sources.
const writesCommonFile: Rule = ({ common }) =>
  common && `it writes ${relativeName(common)}, which belongs to no single source`;

// grunt-sync deletes each copy whose source it is not given. Nothing in a trace of all its sources shows that.
const lacksEvidence: Rule = ({ context, seen, isVouched }) =>
  !(isVouched || seen.claimsIndependence || hasIndependentUnits(context.traits)) &&
  `nothing shows that its files are independent; if they are, set ${placeOf(context.target.id)}.complete to true`;

// grunt-eslint with `maxWarnings`, or a test file with a root hook.
const isKnownToSpan: Rule = ({ context, seen }) => seen.together ?? whyTogether(context, [...seen.units.keys()]);

// A `process` function that includes the output of an earlier unit.
const readsOwnOutput: Rule = ({ reads }) => reads.readBack && `it reads its own output ${relativeName(reads.readBack)}`;

// postcss-import in place: one unit imports a file that another is about to rewrite.
const readsOthersOutput: Rule = ({ seen, reads, writes }) => {
  const fact =
    seen.units.size > 1 && [...reads.others].find(({ subject }) => writes.files.get(subject)?.output?.kind === 'file');
  return fact && `one of its units writes ${relativeName(fact.subject)}, which another uses`;
};

// typescript-eslint reads every source to learn the types in one.
const readsAcrossSources: Rule = ({ context, reads, isVouched }) =>
  !isVouched &&
  context.traits?.kind !== 'imports' &&
  reads.rereadSource &&
  `it reads ${relativeName(reads.rereadSource)} for other sources too`;

const NEVER_SKIP = [
  hasUnprovedTaps,
  handsStateOn,
  hasStatefulOption,
  sharesVariable,
  readsUnseen,
  ignoresItsSources,
  isNoBuildStep,
];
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

export function trustIn(evidence: Evidence): Trust {
  const distrust = firstReason(NEVER_SKIP, evidence);
  if (distrust) return { kind: 'none', reason: `it ${distrust}` };
  const reason = evidence.seen.units.size === 0 ? 'it has no sources' : firstReason(NEVER_SPLIT, evidence);
  return reason ? { kind: 'whole', reason } : { kind: 'units' };
}
