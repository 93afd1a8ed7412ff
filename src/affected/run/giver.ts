/** Tells the later targets of a build what this one may have left in its libraries, and how to run it late. */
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
import { SESSION } from '../../inputs/subjects';
import { isFile } from '../../simplebuild/deglob';
import { because } from '../../text/reasons';
import { override, releaseAll } from '../../trace/hooks/override';
import { untraced } from '../../trace/hooks/untraced';
import { THIS_PROCESS } from '../../trace/modules/code-inputs';
import { visitTargets } from '../../units/targets';
import type { Profile } from '../config/policy';
import type { PlannedTarget, TargetContext } from '../context';
import { librariesOf, requiredByUser } from '../inherit/libraries';
import { TargetInputs } from '../inputs/target-inputs';
import type { RunListener, RunRecord } from '../learn/run-record';
import { librariesIn, recordedLibraries } from './inherit';

/** Stands for inputs that were not all seen. No other run has had the same. */
const unknownDigest = (): string => digest(`${THIS_PROCESS} ${performance.now()}`);

/**
 * A plugin of the table makes files and nothing else, unless the user's own functions run in it. The user may say the same
 * of a target, but that cannot be true of one that has neither sources nor outputs.
 */
export function mayGive({ policy, plugin }: Profile, hasUserCode: boolean, hasOutputs = true): boolean {
  if (policy.existsForOutputs && (policy.hasUnits || hasOutputs)) return false;
  if (policy.isBundled || plugin?.runsTests) return false;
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
  finish(entries: Entry[], planned?: PlannedTarget): void {
    const { context, inputs, runs } = this;
    const { id, earlier, plugin } = context;
    const used = new Set([...librariesIn(inputs.list), ...(planned ? recordedLibraries(planned) : [])]);
    earlier.noteNeed(id, used);
    const hasOutputs = entries.some(({ outputs }) => outputs.length > 0);
    if (!mayGive(context, inputs.hasUserCode, hasOutputs)) return;
    // A function that the user has given to a library may use the variable that this task has changed.
    const sharesState = runs.some(({ reuse }) => reuse.kind === 'none' && reuse.reason.kind === 'shares-state');
    const reached = sharesState
      ? inputs.inheritance.shared(untraced(() => librariesOf(requiredByUser(), context.memory.loadedByTasks)))
      : [];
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
