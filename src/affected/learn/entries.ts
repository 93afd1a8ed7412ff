/** Turns a lesson into cache entries, where nothing has changed under the run. */
import { heldThroughout, isOfFile, UNSURE, type Fact } from '../../files/facts';
import { packageFolder, relativeName } from '../../files/paths';
import type { Entry } from '../cache/record';
import type { TargetContext } from '../context';
import { signatureOf } from '../plan/parts';
import { FOLDER_PIN, type TargetInputs } from '../plan/target-inputs';
import { search, spellingsOfPath, valuesOfVariables } from './leaks';
import type { Lesson, Share } from './lesson';

/** About what a restore takes. */
const RESTORE_MS_PER_FILE = 0.5;
const RESTORE_BYTES_PER_MS = 200_000;
/** Less than this is kept without a thought, so that the clock does not decide what small targets do. */
const NEGLIGIBLE_MS = 50;

export class EntryMaker {
  private readonly shared: Fact[][];
  private readonly sharedDoubt: string | undefined;
  private readonly paths: Buffer[];
  private readonly secrets: Buffer[];
  private readonly isWorthKeeping: boolean;

  constructor(
    private readonly context: TargetContext,
    private readonly inputs: TargetInputs,
    private readonly lesson: Lesson,
    private readonly milliseconds: number,
  ) {
    const { root } = context;
    this.shared = [inputs.facts, lesson.shared, lesson.inherited].filter(
      (facts, index) => index === 0 || facts.length > 0,
    );
    this.sharedDoubt = this.doubtAbout([
      ...inputs.facts.filter(({ aspect }) => aspect === 'content'),
      ...lesson.shared,
    ]);
    const outside = lesson.shared.filter(
      (fact) => isOfFile(fact) && !root.holds(fact.subject) && !packageFolder(fact.subject),
    );
    this.paths = [root.folder, ...outside.slice(0, 20).map((fact) => fact.subject)].flatMap(spellingsOfPath);
    this.secrets = valuesOfVariables(this.shared.flat().flatMap((fact) => (fact.aspect === 'env' ? fact.subject : [])));
    this.isWorthKeeping = this.isSlowerThanRestore() && !this.mayHaveWrittenUnseen();
  }

  /** The entry, or why there can be none. */
  make(share: Share): Entry | string {
    const { context, lesson } = this;
    const doubt = share.due ?? this.sharedDoubt ?? this.doubtAbout(share.inputs);
    if (doubt) return doubt;

    const outputs = share.written.flatMap(({ output }) => output ?? []);
    const [holdsPath, holdsSecret] = this.leaksOf(share);
    const warnsOfSecret = share.warnings.some(({ text }) =>
      this.secrets.some((secret) => text.includes(secret.toString())),
    );
    // In place, the mode is an input, and so is known.
    const isInput = (file: string | undefined): boolean =>
      share.inputs.some((fact) => fact.subject === file && !fact.value.includes('>'));
    const isExact = share.written.every(
      ({ isInexact, operations, output }) => !isInexact || (!operations.includes('touch') && isInput(output?.file)),
    );
    return {
      signature: signatureOf(share.part, context.root, context.declared),
      inputs: holdsPath ? [...share.inputs, this.inputs.pin(FOLDER_PIN)] : share.inputs,
      shared: this.shared,
      outputs,
      isKept:
        this.isWorthKeeping &&
        isExact &&
        !holdsSecret &&
        !warnsOfSecret &&
        outputs.every(({ file }) => context.root.holds(file)),
      warnings: warnsOfSecret ? [] : share.warnings,
      milliseconds: this.milliseconds / lesson.shares.length,
    };
  }

  /** A file that was saved during the run may have been read in either state. */
  private doubtAbout(facts: Fact[]): string | undefined {
    const { files, folders } = this.lesson.writes;
    const hasHeld = (fact: Fact): boolean => {
      const written = files.get(fact.subject);
      if (fact.value === UNSURE) return false;
      if (written) return !isOfFile(fact) || fact.stamp === undefined || fact.stamp === written.before.stamp;
      return heldThroughout(fact) || folders.has(fact.subject) || (fact.aspect === 'listing' && files.size > 0);
    };
    const changed = facts.find((fact) => !hasHeld(fact));
    return changed && `${relativeName(changed.subject)} changed while it was in use`;
  }

  private leaksOf({ inputs, written }: Share): boolean[] {
    const found = [false, false];
    for (const { output } of written) {
      if (output?.kind === 'link') found[0] ||= output.target.includes(this.context.root.folder);
      // A copy holds nothing that its source does not.
      if (output?.kind !== 'file' || inputs[0]?.value.startsWith(output.digest)) continue;
      search(output.file, [this.paths, this.secrets]).forEach((holds, index) => (found[index] ||= holds));
    }
    return found;
  }

  private isSlowerThanRestore(): boolean {
    if (this.context.traits?.isCheap && this.inputs.userFunctions().length === 0) return false;
    let restoreMs = 0;
    for (const { size } of this.lesson.writes.files.values())
      restoreMs += RESTORE_MS_PER_FILE + size / RESTORE_BYTES_PER_MS;
    return restoreMs < NEGLIGIBLE_MS || restoreMs < this.milliseconds;
  }

  /** A native compiler may write a source map beside its output. Only `outputs` or the plugin's traits can say. */
  private mayHaveWrittenUnseen(): boolean {
    const { declared, traits } = this.context;
    return this.lesson.escape !== undefined && declared.outputs.length === 0 && traits?.tap === undefined;
  }
}
