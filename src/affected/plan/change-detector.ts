/** Holds recorded facts against the present, and words the difference. */
import { contentOf, fileFact, holds, keyOf, MISSING, namesFile, type Fact } from '../../files/facts';
import { isWithin, relativeName } from '../../files/paths';
import { stateOf, type FileState } from '../../files/state';
import { ALL_NAMES } from '../../trace/env-tap';
import { isInPlace, type Output } from '../cache/record';
import type { TargetContext } from '../context';
import { presentFact } from './present';
import { PROCESS_PIN, type TargetInputs } from './target-inputs';

/** What the earlier steps of a dry run would have done by now. */
export interface DryRun {
  removed: string[];
  /** With the output where it would be restored. */
  made: Map<string, Output | undefined>;
}

const NOTHING: FileState = { kind: 'missing', digest: '', mode: 0, size: 0, link: undefined, stamp: '' };

function describeChange(before: Fact, now: string | undefined): string {
  const name = namesFile(before) ? relativeName(before.subject) || '.' : before.subject;
  switch (before.aspect) {
    case 'flag':
      return name === '*' ? 'the flags changed' : `--${name} changed`;
    case 'env':
      return name === ALL_NAMES ? 'the environment changed' : `$${name} changed`;
    case 'config':
      return `the config${name && ` of ${name}`} changed`;
    case 'above':
      return `a ${name} above the project came or went`;
    case 'state':
      return `grunt.${name} changed`;
    case 'setup':
      return name === PROCESS_PIN ? 'it last ran after a run that was not observed' : `${name} changed`;
    default:
      if (before.value === MISSING) return `${name} was added`;
      if (now === MISSING) return `${name} was deleted`;
      return before.aspect === 'listing' ? `the files in ${name}/ changed` : `${name} changed`;
  }
}

/** Lives for one look at one target, and looks at each file once. */
export class ChangeDetector {
  private readonly states = new Map<string, FileState>();
  private readonly values = new Map<string, string | undefined>();
  private readonly groups = new Map<Fact[], string | undefined>();

  constructor(
    private readonly context: TargetContext,
    private readonly inputs: TargetInputs,
    private readonly dryRun?: DryRun,
  ) {}

  firstChange(facts: Fact[]): string | undefined {
    for (const fact of facts) {
      if (this.dryRun?.made.has(fact.subject) && !this.dryRun.made.get(fact.subject))
        return `${relativeName(fact.subject)} would be rebuilt`;
      const now = this.valueOf(fact);
      if (!holds(fact, now)) return describeChange(fact, now);
    }
    return undefined;
  }

  /** As `firstChange`, for facts that many entries hold. */
  firstSharedChange(facts: Fact[]): string | undefined {
    if (!this.groups.has(facts)) this.groups.set(facts, this.firstChange(facts));
    return this.groups.get(facts);
  }

  notInPlace(outputs: Output[]): Output[] {
    return outputs.filter((output) => !isInPlace(output, this.stateOf(output.file)));
  }

  describeOutput({ kind, file }: Output): string {
    const how =
      kind === 'absent' ? 'is there again' : this.stateOf(file).kind === MISSING ? 'is missing' : 'was altered';
    return `${relativeName(file)} ${how}`;
  }

  private stateOf(file: string): FileState {
    let state = this.states.get(file);
    if (!state) this.states.set(file, (state = this.foreseen(file, stateOf(file))));
    return state;
  }

  private foreseen(file: string, state: FileState): FileState {
    const made = this.dryRun?.made.get(file);
    if (made?.kind === 'file') return { ...state, kind: 'file', digest: made.digest, mode: made.mode ?? state.mode };
    return this.dryRun?.removed.some((folder) => isWithin(folder, file)) ? NOTHING : state;
  }

  private valueOf(fact: Fact): string | undefined {
    const { aspect, subject } = fact;
    if (aspect === 'content') return contentOf(this.stateOf(subject));
    if (aspect === 'setup') return this.inputs.setup.get(subject);
    const key = keyOf(fact);
    if (!this.values.has(key)) {
      const isFile = aspect === 'presence' || aspect === 'listing';
      this.values.set(key, (isFile ? fileFact(aspect, subject) : presentFact(this.context, aspect, subject)).value);
    }
    return this.values.get(key);
  }
}
