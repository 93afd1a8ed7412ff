/** Runs the due units of a target, and finds out what each one rests on. */
import type { Internals } from '../grunt/internals';
import type { Leaf, Unit } from '../grunt/units';
import { heldThroughout } from '../trace/facts';
import { override } from '../trace/override';
import { attribute, type Attribution } from './attribute';
import type { Basis } from './basis';
import type { Declared } from './config';
import { Memory } from './memory';
import { observe, type Observation } from './observe';
import type { Habits } from './record';
import { combine, tryApart } from './trial';

export interface Subject {
  grunt: Internals;
  leaf: Leaf;
  declared: Declared;
  basis: Basis;
  habits: Habits;
  /** Takes the units that passed in a run which failed. */
  salvage(result: Attribution): void;
}

const DIFFERS_APART = 'its results differ when its sources are run apart';

export class Learner {
  private readonly memory: Memory;
  private milliseconds = 0;

  constructor(private readonly subject: Subject) {
    this.memory = Memory.of(subject.grunt, subject.leaf.name);
  }

  /** Nothing where the run had warnings, since its units must stay due. */
  async run(units: Unit[], areAll: boolean): Promise<Attribution | undefined> {
    const { habits } = this.subject;
    const result =
      habits.apart === 'needed' && units.length > 1 ? await this.runApart(units) : await this.runBatch(units, areAll);
    return result && this.withInherited(result);
  }

  private withInherited(result: Attribution): Attribution {
    return result.vouched
      ? result
      : { ...result, shared: result.shared.concat(this.memory.inherited(this.subject.habits)) };
  }

  private async once(units: Unit[], areAll: boolean): Promise<Attribution | undefined> {
    let result: Attribution | undefined;
    // A run that fails fills the tool's caches too.
    const observation = await observe(this.subject, units, areAll, (partial) => (result = this.takeIn(partial)));
    result ??= this.takeIn(observation);
    return observation.troubled ? undefined : result;
  }

  private takeIn(observation: Observation): Attribution {
    const { declared, basis, habits, salvage } = this.subject;
    const result = attribute(observation, basis.escape ?? this.memory.escape, declared.complete);
    if (habits.apart === 'unsafe') result.together ??= DIFFERS_APART;
    this.memory.note(result, habits);
    this.memory.escape ??= observation.events.find((event) => event.kind === 'escape')?.how;
    this.milliseconds = observation.milliseconds;

    const passed = [...result.units].filter(
      ([{ sources }]) => observation.troubled && observation.passed.has(sources[0] ?? ''),
    );
    if (passed.length > 0) salvage(this.withInherited({ ...result, units: new Map(passed) }));
    return result;
  }

  private async runBatch(units: Unit[], areAll: boolean): Promise<Attribution | undefined> {
    const { grunt, habits } = this.subject;
    const batch = await this.once(units, areAll);
    if (!batch || !this.wantsTrial(batch)) return batch;
    const sharper = await tryApart(grunt, batch, this.milliseconds, habits, (unit) =>
      this.once([unit], areAll && units.length === 1),
    );
    if (sharper) return sharper;
    // A save in the meantime explains a difference too.
    if (
      [...batch.units.values()]
        .flatMap((facts) => facts.inputs)
        .concat(batch.seen)
        .every(heldThroughout)
    )
      habits.apart = 'unsafe';
    return this.once(units, areAll);
  }

  private wantsTrial(batch: Attribution): boolean {
    const { grunt, leaf, habits } = this.subject;
    if (batch.opaque || batch.together || batch.vouched) return false;
    const kinds = [...batch.included].map((kind) => habits.kinds[kind]);
    if (batch.blurred) return kinds.length === 0 || kinds.some((habit) => habit !== 'cached');
    if (batch.overlapped) return habits.apart === undefined;
    // Until the tool is known to read afresh, the task's other targets would inherit these files.
    return (
      kinds.includes(undefined) &&
      Object.keys(grunt.config.getRaw([leaf.name]) ?? {}).some(
        (key) => leaf.target && ![leaf.target, 'options'].includes(key),
      )
    );
  }

  private async runApart(units: Unit[]): Promise<Attribution | undefined> {
    const { log } = this.subject.grunt;
    const singles = [await this.once(units.slice(0, 1), false)];
    const restoreHeader = override(log, 'header', () => log);
    try {
      for (const unit of units.slice(1)) singles.push(await this.once([unit], false));
    } finally {
      restoreHeader();
    }
    return singles.every((single) => single !== undefined) ? combine(singles) : undefined;
  }
}
