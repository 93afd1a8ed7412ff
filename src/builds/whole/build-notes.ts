/**
 * What the record of a whole build holds besides its entries. The stored format has no keys for these, so they lie in places
 * that only a target's record needs. This file alone knows that.
 */
import { markForRerun, type TargetRecord } from '../../cache/record';
import type { Input } from '../../files/inputs';
import type { Reason } from '../../text/reasons';

const WHY_GRUNT_STARTS = 'reason';
const SUSPECTS = 'suspect';

export class BuildNotes {
  constructor(private readonly record: TargetRecord) {}

  /** The reasons that the user was given after the last build. */
  get whyGruntStarts(): Reason[] {
    return this.reasonsUnder(WHY_GRUNT_STARTS);
  }

  set whyGruntStarts(reasons: Reason[]) {
    this.setReasons(WHY_GRUNT_STARTS, reasons);
  }

  /** What had changed for the last build, although no file was edited. */
  get suspects(): Reason[] {
    return this.reasonsUnder(SUSPECTS);
  }

  set suspects(reasons: Reason[]) {
    this.setReasons(SUSPECTS, reasons);
  }

  /** The Gruntfile as it was, where the last build had a target that always runs. */
  get futileGruntfile(): Input | undefined {
    return this.record.setup[0];
  }

  set futileGruntfile(gruntfile: Input | undefined) {
    this.record.setup = gruntfile ? [gruntfile] : [];
  }

  private reasonsUnder(prefix: string): Reason[] {
    return [...this.record.histories].flatMap(
      ([key, { rerunReason }]) => (key.startsWith(prefix) && rerunReason) || [],
    );
  }

  /** A record has room for one reason under each key of a part. A whole build has just one part, so other keys are free. */
  private setReasons(prefix: string, reasons: Reason[]): void {
    const { record } = this;
    for (const key of record.histories.keys()) if (key.startsWith(prefix)) record.histories.delete(key);
    reasons.forEach((reason, index) => markForRerun(record, `${prefix} ${index}`, reason));
  }
}
