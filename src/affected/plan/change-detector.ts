/** Holds recorded inputs and outputs against the present. */
import { isInPlace, routeFinder, type Entry, type Output, type RouteFinder } from '../../cache/record';
import { contentOf, holds, keyOf, MISSING, type Input } from '../../files/inputs';
import { isWithin, relativeName } from '../../files/paths';
import { hasSameTime } from '../../files/stamp';
import { stateOf, type FileState } from '../../files/state';
import { describeChange, KINDS, type Scope } from '../../inputs/kinds';
import { because, type Reason } from '../../text/reasons';
import { untraced } from '../../trace/hooks/untraced';

/** What the earlier targets of a dry run would have done by now. */
export interface DryRun {
  removed: string[];
  /** With the output where it would be restored. */
  made: Map<string, Output | undefined>;
}

const NOTHING: FileState = { kind: 'missing', digest: '', mode: 0, size: 0, link: undefined, stamp: '' };

/** It looks at each file once, so it serves for one plan only. */
export class ChangeDetector {
  private readonly states = new Map<string, FileState>();
  private readonly values = new Map<string, string>();
  private readonly groups = new Map<Input[], Reason | undefined>();
  private readonly routeOf: RouteFinder;

  constructor(
    private readonly scope: Scope,
    private readonly dryRun?: DryRun,
  ) {
    this.routeOf = routeFinder(scope.root);
  }

  /** The first of the entry's inputs that has changed. */
  changeOf({ inputs, shared: [setup = [], ...others] }: Entry): Reason | undefined {
    let change = this.firstSharedChange(setup) ?? this.firstChange(inputs);
    for (const group of others) change ??= this.firstSharedChange(group);
    return change;
  }

  firstChange(inputs: Input[]): Reason | undefined {
    for (const input of inputs) {
      if (this.dryRun?.made.has(input.subject) && !this.dryRun.made.get(input.subject))
        return because('would-be-rebuilt', relativeName(input.subject));
      const now = this.valueOf(input);
      if (!holds(input, now)) return describeChange(input, now);
    }
    return undefined;
  }

  /** As `firstChange`, for an array that many entries hold. */
  firstSharedChange(inputs: Input[]): Reason | undefined {
    if (!this.groups.has(inputs)) this.groups.set(inputs, this.firstChange(inputs));
    return this.groups.get(inputs);
  }

  /** With `withTimes`, a copy must also have the times of its source. */
  notInPlace(outputs: Output[], withTimes = false): Output[] {
    const isOld = (output: Output): boolean => {
      const source = withTimes && output.kind === 'file' && output.timesOf && this.stateOf(output.timesOf).modifiedAt;
      return typeof source === 'number' && !hasSameTime(source, this.stateOf(output.file).modifiedAt);
    };
    return untraced(() =>
      outputs.filter((output) => !isInPlace(output, this.stateOf(output.file), this.routeOf) || isOld(output)),
    );
  }

  describeOutput({ kind, file }: Output): Reason {
    if (kind === 'absent') return because('there-again', relativeName(file));
    return because(this.stateOf(file).kind === MISSING ? 'missing' : 'altered', relativeName(file));
  }

  stateOf(file: string): FileState {
    let state = this.states.get(file);
    if (!state)
      this.states.set(
        file,
        (state = this.foreseen(
          file,
          untraced(() => stateOf(file)),
        )),
      );
    return state;
  }

  private foreseen(file: string, state: FileState): FileState {
    const made = this.dryRun?.made.get(file);
    if (made?.kind === 'file') return { ...state, kind: 'file', digest: made.digest, mode: made.mode ?? state.mode };
    return this.dryRun?.removed.some((folder) => isWithin(folder, file)) ? NOTHING : state;
  }

  private valueOf(input: Input): string {
    const { kind, subject, value } = input;
    if (kind === 'content') return contentOf(this.stateOf(subject));
    const key = kind === 'strays' ? keyOf(input) + value : keyOf(input);
    let now = this.values.get(key);
    const { source, valueNow } = KINDS[kind];
    const take = (): string => valueNow(subject, this.scope, value);
    // Checking an old entry is no part of the build. Expanding the Gruntfile's templates is.
    if (now === undefined) this.values.set(key, (now = source === 'grunt' ? take() : untraced(take)));
    return now;
  }
}
