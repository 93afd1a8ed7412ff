/** Each reason why the steps of an alias cannot be cut down one by one, with the case that calls for it. */
import path from 'node:path';
import type { Profile } from '../affected/config/policy';
import { isWithin, relativeName } from '../files/paths';
import { readText } from '../files/read-text';
import { statOf } from '../files/stamp';
import type { Internals } from '../grunt/internals';
import { isFile } from '../simplebuild/deglob';
import { because, type Reason } from '../text/reasons';
import { placesOfOutput, type Target } from '../units/types';
import { matchesPatterns, type ChangedFiles, type Cut } from './cut';
import { pathsInOptions } from './named-paths';

/** One target of a narrowed run. */
export interface NarrowedStep {
  target: Target;
  profile: Profile;
  cut: Cut;
}

export interface AliasSoFar {
  grunt: Internals;
  earlier: NarrowedStep[];
  changed: ChangedFiles;
  /** The step was reached through an alias, or was typed beside other tasks. */
  hasOtherTasks: boolean;
}

type Rule = (step: NarrowedStep, alias: AliasSoFar) => Reason | false;

/** The ways in which a task's code leaves something in Grunt or in the environment. */
const LEAVES_STATE =
  /\bgrunt\.(?:config\.(?:set|merge)\s*\(|(?:config|option)\s*\((?:\[[^\]]*\]|[^(),[]+),|task\.run\s*\(|\w+\s*=(?!=))|\bprocess\.env\.\w+\s*=(?!=)/;
const PAGE = /\.(?:x?html?|php|jsp|aspx?|cshtml|erb|ejs|hbs|twig)$/i;

const isOutsideTable = ({ policy }: Profile): boolean =>
  policy.hasUnits && !policy.isKnown && !policy.isBundled && !policy.isComplete;

const isCutDown = ({ cut }: NarrowedStep): boolean => cut.kind === 'skip' || cut.kind === 'units';

function codeOfTask({ target, profile }: NarrowedStep): string {
  const [file = ''] = target.code;
  if (!profile.policy.isUsersTask) return isFile(file) ? readText(file) : '';
  const { bodyOf } = require('../grunt/task-body') as typeof import('../grunt/task-body');
  return String(bodyOf(target.task));
}

// useminPrepare writes the config of concat, and filerev leaves its summary for usemin.
const handsStateOn: Rule = (step, { hasOtherTasks }) =>
  isOutsideTable(step.profile) &&
  isCutDown(step) &&
  hasOtherTasks &&
  LEAVES_STATE.test(codeOfTask(step)) &&
  because('hands-on');

// `clean` would delete more than the other steps make again. After a deletion, it alone removes the old output.
const cleans: Rule = ({ profile, cut }, { changed, hasOtherTasks }) => {
  const hasDeletion = (): boolean => changed.named.some((file) => !statOf(file, 'lstatSync'));
  const hasWork = profile.policy.onlyDeletes && (cut.kind !== 'skip' || hasDeletion());
  return hasWork && hasOtherTasks && because('cleans');
};

// A step that runs whole may count on an empty folder, as `mkdir dist` does.
const followsSkippedCleaner: Rule = (step, { earlier }) => {
  const cleaner = isCutDown(step) ? undefined : earlier.find(({ profile }) => profile.policy.onlyDeletes);
  return cleaner !== undefined && { ...because('cleans'), actor: cleaner.target.id };
};

// grunt-cache-bust puts the hash of a stylesheet into each page, although the stylesheet is none of its sources.
const usesOutputs: Rule = (step, { earlier, changed }) => {
  const { target, profile } = step;
  const followsOtherTask = earlier.some((each) => each.target.name !== target.name && each.cut.kind !== 'skip');
  if (!isOutsideTable(profile) || !isCutDown(step) || !followsOtherTask) return false;
  const others = [...changed.made].filter((file) => target.unitsOf([file]).length === 0);
  if (others.length === 0) return false;
  const hasPages = target.units().some(({ sources }) => sources.some((source) => PAGE.test(source)));
  const named = pathsInOptions(target);
  const used = others.find((file) => hasPages || named.some((folder) => isWithin(folder, file)));
  return used !== undefined && because('may-use-outputs', relativeName(used));
};

/** The outputs that a step has left unmade, as it was cut down, and that are not there from an earlier build either. */
function missingOutputsOf(step: NarrowedStep): string[] {
  if (!isCutDown(step) || !step.profile.policy.hasUnits) return [];
  const places = step.target.units().map((unit) => (unit.sources.length > 0 ? placesOfOutput(unit) : []));
  return places.flatMap((each) => (each.some((file) => statOf(file, 'lstatSync')) ? [] : each.slice(0, 1)));
}

/** Whether an output of the target may have several sources. */
function joinsSources({ search }: Target): boolean {
  const entries = 'entries' in search ? search.entries : [];
  return entries.some(([{ expand, dest, flatten, rename }, hasOutput]) =>
    expand ? flatten || rename : dest && hasOutput,
  );
}

// `coffee` compiles into tmp/, and `concat` joins tmp/*.js. In a new checkout, the bundle would hold only the saved file.
const needsMissingOutput: Rule = (step, { grunt, earlier }) => {
  const { target, profile } = step;
  const mayReadAny = !profile.policy.hasUnits || profile.policy.readsBeyondSources;
  if (step.cut.kind === 'skip' || (step.cut.kind === 'units' && !mayReadAny && !joinsSources(target))) return false;
  for (const maker of earlier) {
    // The `dest` of a plugin outside the table may be on another machine, so it counts only where this step names it.
    const isNeeded = (file: string): boolean =>
      (mayReadAny && maker.profile.policy.isKnown && maker.target.name !== target.name) ||
      matchesPatterns(grunt, target, file);
    const missing = missingOutputsOf(maker).find(isNeeded);
    if (missing) return because('needs-missing', relativeName(missing));
  }
  return false;
};

// A theme is copied over a base folder. Once a file of the theme is deleted, the base's file of that name must show again.
const uncovers: Rule = ({ target }, { grunt, earlier, changed }) => {
  const lost = changed.named.filter((file) => !statOf(file, 'lstatSync') && matchesPatterns(grunt, target, file));
  const makers = lost.length > 0 ? earlier.filter((step) => isCutDown(step) && step.profile.policy.hasUnits) : [];
  const units = makers.flatMap((step) => step.target.units()).filter((unit) => placesOfOutput(unit).length > 0);
  const stems = new Set(units.flatMap((unit) => unit.sources.map((source) => path.parse(source).name)));
  const file = lost.find((each) => stems.has(path.parse(each).name));
  return file !== undefined && because('deleted', relativeName(file));
};

const RULES = [handsStateOn, cleans, followsSkippedCleaner, usesOutputs, needsMissingOutput, uncovers];

/** To be asked before the step runs. */
export function whyAliasStaysWhole(step: NarrowedStep, alias: AliasSoFar): Reason | undefined {
  for (const rule of RULES) {
    const reason = rule(step, alias);
    if (reason) return { actor: step.target.id, ...reason };
  }
  return undefined;
}

/** To be asked after it. `ngtemplates` appends to the bundle of `concat`, and so must not meet the bundle of the last run. */
export function whyStepBuiltOnOld(
  { target, profile, cut }: NarrowedStep,
  { earlier, changed }: AliasSoFar,
  touched: Iterable<string>,
): Reason | undefined {
  // A known plugin reads only its sources, and writes over anything else.
  const mayHaveRead = (file: string): boolean => !profile.policy.isKnown || target.unitsOf([file]).length > 0;
  const isNamed = (file: string): boolean => cut.kind === 'units' && changed.named.includes(file);
  const makers = earlier.filter(isCutDown);
  const old = makers.length > 0 ? [...touched].filter((file) => !changed.made.has(file) && !isNamed(file)) : [];
  const file = old.find(
    (each) => mayHaveRead(each) && makers.some((step) => step.target.unitsWriting([each]).length > 0),
  );
  return file === undefined ? undefined : { ...because('builds-on', relativeName(file)), actor: target.id };
}
