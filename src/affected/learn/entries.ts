/** Turns the record of a run into cache entries, where nothing has changed under the run. */
import path from 'node:path';
import { MOST_PRINTED, REVISION, type Entry } from '../../cache/record';
import { FOLDER, heldThroughout, isOfFile, UNSURE, type Input } from '../../files/inputs';
import { isWithin, packageFolder, relativeName } from '../../files/paths';
import type { Root } from '../../files/root';
import { hasSameTime, statOf } from '../../files/stamp';
import { describeChange, presentInput } from '../../inputs/kinds';
import { LOCATION, UMASK } from '../../inputs/subjects';
import { because, type Reason } from '../../text/reasons';
import type { Profile } from '../config/policy';
import type { TargetInputs } from '../inputs/target-inputs';
import { signatureOf, type Part } from '../parts';
import { findLeaks, noLeaks, secretValues, spellingsOfPath, type Leaks, type Sought } from './leaks';
import type { PartRecord, RunRecord } from './run-record';
import { TimeFinder } from './times';
import type { Written } from './writes';

/** About what a restore takes. */
const RESTORE_MS_PER_FILE = 0.5;
const RESTORE_BYTES_PER_MS = 200_000;
/** A restore that takes less is always allowed, so that timing noise does not decide what small targets do. */
const NEGLIGIBLE_MS = 50;

function modesOf(root: Root, inputs: Input[]): Input[] {
  const isSource = (input: Input): boolean =>
    isOfFile(input) || (input.value === FOLDER && root.holds(input.subject) && !isWithin(input.subject, root.folder));
  const files = inputs.filter((input) => input.mode !== undefined && isSource(input) && !packageFolder(input.subject));
  return files.map(({ subject, mode = 0 }) => ({ kind: 'mode', subject, value: mode.toString(8) }));
}

export class EntryMaker {
  private readonly shared: Input[][];
  /** As `shared`, with the permissions of those files. */
  private sharedWithModes: Input[][] | undefined;
  private readonly sharedDoubt: Reason | undefined;
  private readonly sought: Sought;
  private readonly isWorthKeeping: boolean;

  constructor(
    private readonly profile: Profile,
    private readonly inputs: TargetInputs,
    private readonly run: RunRecord,
    private readonly milliseconds: number,
    /** Without this, outputs are not kept where the task is about as quick as a restore. */
    keepsAll: boolean,
  ) {
    const { root } = profile;
    this.shared = [inputs.list, ...[run.shared, run.inherited].filter((group) => group.length > 0)];
    this.sharedDoubt = this.doubtAbout([...inputs.list.filter(({ kind }) => kind === 'content'), ...run.shared]);
    const outside = run.shared.filter(
      (input) => isOfFile(input) && !root.holds(input.subject) && !packageFolder(input.subject),
    );
    const places = new Set([root.folder, root.repository, ...outside.slice(0, 20).map((input) => input.subject)]);
    this.sought = {
      paths: [...places].flatMap(spellingsOfPath),
      secrets: secretValues(this.shared.flat().flatMap((input) => (input.kind === 'env' ? input.subject : []))),
      times: new TimeFinder(),
    };
    const isCheap = profile.plugin?.isCheap && !inputs.hasUserCode;
    this.isWorthKeeping = (keepsAll || (!isCheap && this.isSlowerThanRestore())) && !this.mayHaveWrittenUnseen();
  }

  /** The entry, or why there can be none. */
  make(record: PartRecord): Entry | Reason {
    const { profile, run } = this;
    const { part, inputs, written, prints } = record;
    const doubt = record.rerunReason ?? this.sharedDoubt ?? this.doubtAbout(inputs);
    if (doubt) return doubt;

    const outputs = written.flatMap(({ output }) => output ?? []);
    const { hasPath, hasSecret, isArchive, spans } = this.leaksOf(record);
    if (profile.declared.cache === true) spans.clear();
    if (spans.has('moment')) return because('holds-time');
    const printed = prints.map(({ text }) => text).join('');
    const warnsOfSecret = this.sought.secrets.some((secret) => printed.includes(secret.toString()));
    if (printed.length > MOST_PRINTED) return because('prints-much', `${MOST_PRINTED / 1e6} MB`);
    if (warnsOfSecret && profile.policy.repeatsAllPrints) return because('prints-variable');
    // A source's permissions count only where they can reach an output, as in a copy that keeps them.
    const setsModes = written.some((each) => each.setsMode);
    const usesModes = setsModes || isArchive;
    const added = [
      ...(usesModes ? modesOf(profile.root, inputs) : []),
      ...(setsModes ? [presentInput(this.inputs, 'process', UMASK)] : []),
      ...[...spans].map((method) => presentInput(this.inputs, 'clock', method)),
      ...(hasPath ? [presentInput(this.inputs, 'process', LOCATION)] : []),
    ];
    const isExact =
      written.every((each) => !each.isInexact && this.explainsTimes(each, part)) &&
      outputs.every(({ file }) => profile.root.holds(file));
    return {
      revision: REVISION,
      signature: signatureOf(part, profile.root, profile.declared),
      inputs: added.length > 0 ? [...inputs, ...added] : inputs,
      shared: usesModes
        ? (this.sharedWithModes ??= [...this.shared, modesOf(profile.root, this.shared.flat())])
        : this.shared,
      outputs,
      isKept: this.isWorthKeeping && isExact && !hasSecret && !warnsOfSecret,
      prints: warnsOfSecret ? [] : prints,
      milliseconds: this.milliseconds / run.parts.length,
    };
  }

  /** Whether a restore can give the output its times. Where they are those of its source, it notes that in the output. */
  private explainsTimes({ operations, output }: Written, { units }: Part): boolean {
    if (!output || !operations.includes('touch')) return true;
    if (output.kind !== 'file' || !this.profile.policy.isKnown) return false;
    const namesakes = units
      .flatMap((unit) => unit.sources)
      .filter((source) => source !== output.file && path.basename(source) === path.basename(output.file));
    output.timesOf = namesakes.find((source) => hasSameTime(statOf(source)?.mtimeMs, statOf(output.file)?.mtimeMs));
    return output.timesOf !== undefined;
  }

  /** A file that was saved during the run may have been read in either state. */
  private doubtAbout(inputs: Input[]): Reason | undefined {
    const { files, folders } = this.run.writes;
    const hasHeld = (input: Input): boolean => {
      const written = files.get(input.subject);
      if (input.value === UNSURE) return false;
      if (written) return !isOfFile(input) || input.stamp === undefined || input.stamp === written.before.stamp;
      return heldThroughout(input) || folders.has(input.subject) || (input.kind === 'listing' && files.size > 0);
    };
    const changed = inputs.find((input) => !hasHeld(input));
    if (changed?.kind === 'clock') return describeChange(changed, '');
    return changed && because('changed-in-use', relativeName(changed.subject));
  }

  private leaksOf({ part, inputs, written }: PartRecord): Leaks {
    const leaks = noLeaks();
    for (const { output } of written) {
      if (output?.kind === 'link') leaks.hasPath ||= output.target.includes(this.profile.root.repository);
      // A copy holds nothing that its source does not.
      const isCopy = output?.kind === 'file' && inputs[0]?.value.startsWith(output.digest);
      if (output?.kind === 'file' && !isCopy) findLeaks(output.file, this.sought, leaks);
      // A name such as `build-1798133447.zip`, which the config did not give.
      if (output && output.kind !== 'absent' && output.file !== part.units[0]?.output)
        this.sought.times?.search(Buffer.from(this.profile.root.nameOf(output.file)), leaks.spans);
    }
    return leaks;
  }

  private isSlowerThanRestore(): boolean {
    let restoreMs = 0;
    for (const { size } of this.run.writes.files.values())
      restoreMs += RESTORE_MS_PER_FILE + size / RESTORE_BYTES_PER_MS;
    return restoreMs < NEGLIGIBLE_MS || restoreMs < this.milliseconds;
  }

  /** A native compiler may write a source map beside its output. Only `outputs`, or the plugin's `tap`, can say. */
  private mayHaveWrittenUnseen(): boolean {
    const { declared, plugin } = this.profile;
    return this.run.escape !== undefined && declared.outputs.length === 0 && plugin?.tap === undefined;
  }
}
