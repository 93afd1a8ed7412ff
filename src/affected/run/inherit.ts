/** The steps of a target that concern what it inherits from earlier targets, and what it may leave for later ones. */
import fs from 'node:fs';
import type { RecordAddress } from '../../cache/address';
import { digestOfInputs } from '../../cache/identity';
import { inputsIn, type Entry } from '../../cache/record';
import { Store } from '../../cache/store';
import { digest } from '../../files/digest';
import { fileInput, holds, isOfFile, UNCONFIRMED, UNSURE, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { markVisited } from '../../grunt/aliases';
import { SESSION } from '../../inputs/kinds';
import { isFile } from '../../spec/deglob';
import { because } from '../../text/reasons';
import { override, releaseAll } from '../../trace/hooks/override';
import { untraced } from '../../trace/hooks/untraced';
import { codeValue, THIS_PROCESS } from '../../trace/modules/code-inputs';
import { isUserFile } from '../../trace/modules/commonjs';
import { visitTargets } from '../../units/targets';
import type { Profile } from '../config/policy';
import type { TargetContext } from '../context';
import { librariesOf, requiredByUser } from '../inherit/libraries';
import { TargetInputs } from '../inputs/target-inputs';
import type { RunListener, RunRecord } from '../learn/run-record';
import type { TaskRun } from '../learn/task-run';
import type { Planned } from '../make-plan';

const librariesIn = (inputs: Input[]): string[] =>
  inputs.flatMap(({ kind, subject }) => (kind === 'library' ? subject : []));

/** Stands for inputs that were not all seen. No other run has had the same. */
const unknownDigest = (): string => digest(`${THIS_PROCESS} ${performance.now()}`);

/** The libraries that the target is known to use, from its config and from its earlier runs. */
function knownLibraries({ inputs, view, plan }: Planned): string[] {
  const entries = plan.decisions.flatMap((decision) => (decision.action === 'run' ? [] : decision.entry));
  const setups = new Set([view.record.setup, ...entries.map((entry) => entry.shared[0] ?? [])]);
  const willRun = entries.length < plan.decisions.length;
  const isHeir = willRun && (!inputs.proof.coversConfig() || inputs.inheritance.isConfigured());
  const inConfig = isHeir ? inputs.inheritance.shared(inputs.inheritance.libraries()) : [];
  return [...new Set([...[...setups].flatMap(librariesIn), ...inConfig])];
}

/** To be called before the plan is carried out. Runs the skipped targets that it may need. */
export async function runEarlierTargets(context: TargetContext, planned: Planned): Promise<void> {
  const { id, earlier, policy, emit } = context;
  if (earlier.isEmpty || policy.isComplete || planned.plan.decisions.every(({ action }) => action !== 'run')) return;
  const { setup } = planned.view.record;
  const isEdited = (input: Input): boolean =>
    input.kind === 'code' && isUserFile(input.subject) && !holds(input, codeValue(input.subject));
  const hasNewCode = (): boolean => setup.length === 0 || setup.some(isEdited);
  const announce = (giver: string): void =>
    emit({ kind: 'message', id: giver, text: `runs again, as ${id} may need what it leaves in memory` });
  await earlier.runSkipped(knownLibraries(planned), planned.inputs.hasUserCode && untraced(hasNewCode), announce);
}

/** To be called after each run. Adds what it has inherited to its inputs. */
export function addInherited({ earlier, policy }: TargetContext, inputs: TargetInputs, seen: TaskRun): void {
  const isProven = seen.isProven();
  const heritage = untraced(() => inputs.inheritance.heritageOf(seen.required, isProven));
  untraced(() => inputs.inherit(heritage));
  const skipped = earlier.firstSkipped(heritage.libraries);
  if (skipped) seen.events.push({ kind: 'interrupted', reason: because('ran-without', skipped) });
  // A random number may be in what it has written. It is trusted once two runs have left the same.
  const draw = seen.draw ?? heritage.draw;
  const hasWritten = seen.events.some((event) => event.kind === 'change');
  if (draw && hasWritten && !isProven && !policy.existsForOutputs) seen.events.push({ kind: 'use', input: draw });
}

/** A plugin of the table makes files and nothing else, unless the user's own functions run in it. */
export function mayGive({ policy, plugin }: Profile, hasUserCode: boolean): boolean {
  if (policy.existsForOutputs || policy.isBundled || plugin?.runsTests) return false;
  return plugin === undefined || hasUserCode;
}

/** Hears of a target's runs, to tell later targets what those rested on. */
export class GiverNotes implements RunListener {
  private readonly runs: RunRecord[] = [];

  constructor(
    private readonly context: TargetContext,
    private readonly inputs: TargetInputs,
  ) {}

  onRun(run: RunRecord): void {
    this.runs.push(run);
  }

  /** To be called once the target is done. `entries` are those in use, and `planned` is absent for a target that always runs. */
  finish(entries: Entry[], planned?: Planned): void {
    const { context, inputs, runs } = this;
    const { id, earlier, plugin } = context;
    const used = new Set([...librariesIn(inputs.list), ...(planned ? knownLibraries(planned) : [])]);
    earlier.noteNeed(id, used);
    if (!mayGive(context, inputs.hasUserCode)) return;
    // A function that the user has given to a library may use the variable that this task has changed.
    const sharesState = runs.some(({ reuse }) => reuse.kind === 'none' && reuse.reason.kind === 'shares-state');
    const reached = sharesState ? inputs.inheritance.shared(untraced(() => librariesOf(requiredByUser()))) : [];
    const libraries = [...used, ...reached].filter((library) => !plugin || !inputs.proof.isOwnTool(library));
    if (libraries.length === 0) return;
    const hasRun = planned?.plan.decisions.every(({ action }) => action === 'run') ?? true;
    earlier.add({
      id,
      libraries: new Set(libraries),
      digest: planned?.view.unchecked ? unknownDigest() : this.digestOf(entries),
      hasRun,
      hasUserCode: inputs.hasUserCode,
      canRunLate: () => haveSameFiles(entries),
      runLate: () => runLate(context, entries),
      keepRunningFor: (later) => planned && keepRunning(planned.address, later),
    });
  }

  /** A target that always runs has no entry, so its runs tell its inputs. */
  private digestOf(entries: Entry[]): string {
    const { root } = this.context;
    const isUnsure = (input: Input): boolean => input.value === UNSURE;
    const alwaysRuns = this.runs.some(({ reuse }) => reuse.kind === 'none');
    const groups = alwaysRuns
      ? [this.inputs.list, ...this.runs.flatMap((run) => [run.shared, ...run.parts.map((part) => part.inputs)])]
      : entries.flatMap((entry) => [entry.inputs, ...entry.shared.slice(0, 2)]);
    const all = [...new Set(groups)]
      .flat()
      .filter(({ value, subject }) => value !== UNCONFIRMED && subject !== SESSION);
    const isUnknown = all.length === 0 || all.some(isUnsure) || this.runs.some(({ escape }) => escape);
    return isUnknown ? unknownDigest() : digestOfInputs(root, all);
  }
}

function haveSameFiles(entries: Entry[]): boolean {
  const files = inputsIn(entries).filter((input) => isOfFile(input) && !packageFolder(input.subject));
  return untraced(() => files.every((input) => holds(input, fileInput('content', input.subject).value)));
}

function keepRunning(address: RecordAddress, later: string): void {
  const store = Store.open(address);
  if (store.record.reuse.kind === 'none') return;
  store.record.reuse = { kind: 'none', reason: because('prepares', later) };
  store.touch();
  store.save();
}

/** Later steps may have rewritten or cleaned its outputs, so they are put back as they were. Its prints have been shown. */
async function runLate({ grunt, id }: TargetContext, entries: Entry[]): Promise<void> {
  const outputs = entries.flatMap((entry) => entry.outputs).map(({ file }) => file);
  const absent = outputs.filter((file) => !statOf(file, 'lstatSync'));
  const contents = new Map(outputs.filter(isFile).map((file) => [file, fs.readFileSync(file)]));
  const release = releaseAll([override(grunt.log, 'muted', true), override(console, 'log', () => {})]);
  try {
    await visitTargets(grunt, id, (target) => target.run());
  } finally {
    release();
    for (const file of absent) fs.rmSync(file, { recursive: true, force: true });
    for (const [file, bytes] of contents)
      if (!isFile(file) || !bytes.equals(fs.readFileSync(file))) grunt.file.write(file, bytes);
  }
  markVisited(grunt, id, true);
}
