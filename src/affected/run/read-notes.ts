/** Notes, while a task runs, who reads each file and for which unit. Neither shows in the trace afterwards. */
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Input } from '../../files/inputs';
import type { TraceEvent } from '../../trace/events';
import { readerOf, readingCall } from '../../trace/stack';
import { hasSource, type Unit } from '../../units/types';
import type { Policy } from '../config/policy';
import { Proof } from '../inputs/proven';
import { mayBeImport } from '../learn/imports';
import type { Look } from '../learn/task-run';

/** The unit that the running code descends from. */
const currentUnit = new AsyncLocalStorage<Unit | undefined>();

export class ReadNotes {
  /** Filled under `complete`, for the files of the project other than each unit's own sources. */
  readonly looks = new Map<Input, Look[]>();
  /** The package that first read each input, or an empty text for the user's code. */
  private readonly readers = new Map<Input, string | undefined>();
  private readonly writtenInTurn = new Set<Unit>();
  private readonly sources: Set<string>;

  constructor(
    private readonly policy: Policy,
    private readonly units: Unit[],
  ) {
    this.sources = new Set(units.flatMap((unit) => unit.sources));
  }

  /** Whether each unit's output was written while the task was seen to work on that unit. */
  get showsUnits(): boolean {
    return this.writtenInTurn.size === this.units.length;
  }

  /** Calls `run`. Under `complete` it is given a function to call as the task takes up each unit. */
  follow(run: (onUnit?: (unit: Unit | undefined) => void) => Promise<void>): Promise<void> {
    const onUnit = (unit: Unit | undefined): void => currentUnit.enterWith(unit);
    return currentUnit.run(undefined, () => run(this.policy.isComplete ? onUnit : undefined));
  }

  /** Must be called as the event happens, since it looks at the stack. `isLoading` says that a `require` is under way. */
  take(event: TraceEvent, isLoading: boolean): void {
    const { policy, readers } = this;
    if (policy.isComplete && this.units.length > 1) this.noteUnit(event);
    if (event.kind !== 'look' || !(policy.rereadsImports || policy.isUsersTask)) return;
    const { input } = event;
    if (!readers.has(input) && !this.sources.has(input.subject)) readers.set(input, isLoading ? undefined : readerOf());
  }

  /** The inputs whose readers keep nothing of them. */
  forgotten(proof: Proof, isProven: () => boolean): Set<Input> {
    const { policy, readers } = this;
    const forgets = (reader: string | undefined): boolean => {
      if (reader === '') return policy.isUsersTask;
      return policy.rereadsImports && ((reader !== undefined && proof.isOwnTool(reader)) || isProven());
    };
    const forgetful = new Set([...new Set(readers.values())].filter(forgets));
    return new Set([...readers].flatMap(([input, reader]) => (forgetful.has(reader) ? input : [])));
  }

  private noteUnit(event: TraceEvent): void {
    const unit = event.kind === 'look' && event.byChild ? undefined : currentUnit.getStore();
    if (unit && event.kind === 'change' && event.file === unit.output) this.writtenInTurn.add(unit);
    if (event.kind !== 'look' || !mayBeImport(event.input) || hasSource(unit, event.input.subject)) return;
    const look = { unit, call: unit && readingCall(), opened: event.opened };
    if (!this.looks.get(event.input)?.push(look)) this.looks.set(event.input, [look]);
  }
}
