/** Makes the entry of a whole build that has passed, and stores it. */
import path from 'node:path';
import { storedPrint } from '../../affected/learn/prints';
import { ChangeDetector } from '../../affected/plan/change-detector';
import { Blobs } from '../../cache/blobs';
import { confirm, inputsDigest } from '../../cache/identity';
import {
  entryInUse,
  markForRerun,
  promote,
  REVISION,
  routeFinder,
  WHOLE,
  type Entry,
  type Output,
  type TargetRecord,
} from '../../cache/record';
import { Store } from '../../cache/store';
import { fileInput, heldThroughout, type Input } from '../../files/inputs';
import { relativeName } from '../../files/paths';
import { Root } from '../../files/root';
import { linkTargetOf, statOf } from '../../files/stamp';
import { envValue, KINDS, presentInput, type Scope } from '../../inputs/kinds';
import { ALL_ARGUMENTS, COMMAND_LINE, LOCATION, UMASK } from '../../inputs/subjects';
import { timeOfDayAmong } from '../../observe/time-of-day';
import { because, THE_GRUNTFILE, word, type Reason } from '../../text/reasons';
import type { NamedInput } from '../../trace/events';
import { cacheDirOf, rememberCacheDir, wholeAddressOf, type Invocation } from './address';
import { BuildNotes } from './build-notes';
import type { BuildRecorder } from './build-recorder';
import { fold, type Folded } from './fold';
import { changesWithoutEdit } from './unsteady';
import { withoutUnusedTime } from './unused-time';

/** Each entry has every input of the build, and all entries are read before the first is checked. */
const MOST_INPUTS = 30_000;
/** A few are enough to show the user where to look. */
const MOST_SUSPECTS = 5;

/** Node reads these in its native code, where no tap sees it: for dates, locales and the user's folders. */
const UNSEEN_VARIABLES = 'TZ LANG LC_ALL LC_MESSAGES HOME USERPROFILE TMPDIR TMP TEMP'.split(' ');

/** The input as the command will find it next time, before the Gruntfile has had a chance to change anything. */
function atStart(input: NamedInput, scope: Scope, env: NodeJS.ProcessEnv): Input[] {
  const { kind, subject, value } = input;
  // The record's key has the project's folder, and so the folders above it.
  if (kind === 'above' || (kind === 'process' && subject === LOCATION)) return [];
  if (kind === 'env') return [{ kind, subject, value: envValue(subject, scope.root, env) }];
  if (kind === 'process' && (subject === COMMAND_LINE || subject === ALL_ARGUMENTS))
    return [presentInput(scope, kind, ALL_ARGUMENTS)];
  return [value === undefined ? presentInput(scope, kind, subject) : { kind, subject, value }];
}

function outputsOf(root: Root, detector: ChangeDetector, { outputs, isCleaned }: Folded): Output[] {
  const routeOf = routeFinder(root);
  return [...outputs].map(([file, given]) => {
    const output: Output = given ?? {
      kind: 'folder',
      file,
      route: routeOf({ kind: 'folder', file }, linkTargetOf(file)),
    };
    // After `clean`, the plain build makes it anew, whatever permissions it had been given meanwhile.
    const isNew = (output.kind === 'file' || output.kind === 'folder') && isCleaned(file);
    return isNew ? { ...output, mode: detector.stateOf(file).mode } : output;
  });
}

/** The entry, or why there can be none. */
function entryOf(recorder: BuildRecorder, invocation: Invocation, tasks: string[]): Entry | Reason {
  const { entries, startingEnv } = recorder;
  const root = new Root(invocation.base);
  const scope = { root, gruntMain: invocation.gruntMain, args: invocation.args };
  const folded = fold(root, recorder.stages);
  const detector = new ChangeDetector(scope);
  const outputs = outputsOf(root, detector, folded);
  const named = withoutUnusedTime([...recorder.named.values()], recorder.grunt.config.data, recorder.hasChangedTarget);
  if ('kind' in named) return named;
  for (const subject of ['SOURCE_DATE_EPOCH', ...UNSEEN_VARIABLES]) named.push({ kind: 'env', subject });
  named.push({ kind: 'process', subject: UMASK });
  // grunt-cli sets up the compiler for such a Gruntfile before the recorder begins.
  const compilerSettings = /\.[cm]?ts$/.test(invocation.gruntfile)
    ? [path.join(path.dirname(invocation.gruntfile), 'tsconfig.json')]
    : [];
  const inputs = [...named, ...folded.inputs, ...compilerSettings.map((file) => fileInput('content', file))].flatMap(
    (input) => (KINDS[input.kind].subject === 'path' ? (input as Input) : atStart(input, scope, startingEnv)),
  );
  if (inputs.some(({ kind }) => kind === 'program') && process.env.PATH !== startingEnv.PATH)
    return because('build-changes', '$PATH');
  if (process.umask() !== recorder.startingUmask) return because('build-changes', 'the umask');

  const [altered] = detector.notInPlace(outputs);
  if (altered) return because('changed-in-use', relativeName(altered.file));
  const unkept = entries.filter(({ isKept }) => !isKept).flatMap((entry) => entry.outputs);
  const cleaned = unkept.find(({ file }) => folded.isCleaned(file) && folded.outputs.get(file)?.kind !== 'absent');
  if (cleaned) return because('cleaned-for-good', relativeName(cleaned.file));

  return {
    signature: tasks.join(' '),
    revision: REVISION,
    inputs,
    shared: [[]],
    outputs,
    // A writer restores with Grunt, so that it sends again what the server has lost.
    isKept:
      !(recorder.options?.remote && recorder.options.remoteWrite) &&
      unkept.every(({ file }) => folded.outputs.get(file)?.kind === 'absent'),
    prints: recorder.warnings.map((warning) => storedPrint(root, warning)),
    milliseconds: entries.reduce((sum, entry) => sum + entry.milliseconds, 0),
    targets: recorder.targets,
  };
}

/** Whether the last build had a task that always runs, and its Gruntfile is still the same. */
export function isFutileToObserve(invocation: Invocation): boolean {
  const { record } = Store.open(wholeAddressOf(invocation, cacheDirOf(invocation)));
  const gruntfile = new BuildNotes(record).futileGruntfile;
  return gruntfile !== undefined && heldThroughout(gruntfile);
}

export interface Stored {
  /** Why the next build will start Grunt whatever changes, if it will. */
  whyGruntStarts: Reason[];
  /** The same for the build before this one. */
  earlier: Reason[];
}

/** An entry with the time of day is stored all the same, but holds for a minute at most. */
function timeOfDayOf({ grunt, named, stages, whyGruntStarts }: BuildRecorder): Reason[] {
  const files = (): string[] =>
    stages.flatMap(({ looks }) => looks.flatMap(({ kind, subject }) => (kind === 'content' ? subject : [])));
  const reason = timeOfDayAmong(grunt, [...named.values()], files);
  if (!reason) return [];
  const same = whyGruntStarts.filter(({ kind, subject }) => kind === reason.kind && subject === reason.subject);
  // The target has not seen the Gruntfile read the template, so it may know only the key in its config.
  for (const each of same) if (!each.place?.line && reason.place?.line) each.place = reason.place;
  return same.length > 0 ? [] : [{ ...reason, actor: THE_GRUNTFILE }];
}

/** What has changed with no edit, both for this build and for the one before. Once is no sign of anything. */
function unsteadyInputs(notes: BuildNotes, suspects: Reason[]): Reason[] {
  const earlier = new Set(notes.suspects.map(word));
  notes.suspects = suspects.slice(0, MOST_SUSPECTS);
  return [...new Set(suspects.map(word))].flatMap((text) => (earlier.has(text) ? because('unsteady', text) : []));
}

/** Puts the entry first among those of the record. */
function addEntry(root: Root, record: TargetRecord, entry: Entry): void {
  confirm(root, entry, record.histories.get(WHOLE)?.entries ?? []);
  const older =
    record.histories.get(WHOLE)?.entries.slice(0, Math.max(Math.floor(MOST_INPUTS / entry.inputs.length), 1)) ?? [];
  // Nearly all of them show a value that the new one lacks, which spares taking their digests.
  const values = new Set(entry.inputs.map(({ value }) => value));
  const isSame = (each: Entry): boolean =>
    each.inputs.every(({ value }) => values.has(value)) && inputsDigest(root, each) === inputsDigest(root, entry);
  record.histories.set(WHOLE, { entries: older.filter((each) => !isSame(each)) });
  promote(record, WHOLE, entry);
}

export function storeWholeBuild(recorder: BuildRecorder, invocation: Invocation, tasks: string[]): Stored {
  const { options, grunt } = recorder;
  if (!options) return { whyGruntStarts: [because('no-build')], earlier: [] };
  const address = wholeAddressOf(invocation, options.cacheDir);
  const store = Store.open(address);
  const { record } = store;
  const notes = new BuildNotes(record);
  const earlier = notes.whyGruntStarts;
  // The Gruntfile was not observed this time, as it is the same.
  for (const reason of recorder.isFutile ? earlier : []) if (reason.actor === THE_GRUNTFILE) recorder.giveUp(reason);
  const entry =
    recorder.whyGruntStarts[0] ?? (recorder.isFutile ? because('no-build') : entryOf(recorder, invocation, tasks));
  if ('kind' in entry) recorder.giveUp(entry);
  const root = new Root(invocation.base);
  const before = entryInUse(record, WHOLE);
  let suspects: Reason[] = [];
  if ('kind' in entry) {
    markForRerun(record, WHOLE, entry);
    suspects = recorder.whyGruntStarts.filter(({ kind }) => kind === 'changed-in-use');
  } else {
    addEntry(root, record, entry);
    if (before) suspects = changesWithoutEdit(root, before, entry);
  }
  const timeOfDay = timeOfDayOf(recorder);
  const unsteady = unsteadyInputs(notes, timeOfDay.length > 0 ? [] : suspects);
  const whyGruntStarts = [...recorder.whyGruntStarts, ...timeOfDay, ...unsteady];
  notes.whyGruntStarts = whyGruntStarts;
  record.isQuiet = String(grunt.config.get(['affected', 'options', 'quiet'])) === 'true';
  notes.futileGruntfile = recorder.hasTargetThatRuns ? fileInput('content', invocation.gruntfile) : undefined;
  store.touch();
  store.save();
  try {
    rememberCacheDir(invocation, options.cacheDir);
    const blobs = new Blobs(options);
    blobs.count(statOf(address.file)?.size ?? 0);
    blobs.evict();
  } catch {
    // The targets have said that the cache cannot be written.
  }
  return { whyGruntStarts, earlier };
}
