/**
 * What a tool may still hold in memory from its earlier runs in this process. It uses such a file without reading it,
 * so a later run inherits the file as an input, with the content that the tool saw.
 */
import { isSetting, keyOf, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import type { Reason } from '../../text/reasons';
import type { TraceEvent } from '../../trace/events';

/** What one run has looked at. */
export interface RunReads {
  events: TraceEvent[];
  /** The sources of its units. */
  sources: Input[];
  /** All else that it has used. */
  others: Input[];
  /** Those that were read by code which is known, or was seen, to keep nothing of them. */
  forgotten: Set<Input>;
}

export class ToolMemory {
  /** A helper process or worker may outlive the run that started it. */
  escape: Reason | undefined;
  /** What it cached in a run that was not observed is unknown. */
  hasRunUnobserved = false;
  /** Set where it hosts a module of the user's that keeps state. Its later targets use that without loading it again. */
  hostedState: Reason | undefined;
  private readonly inputs = new Map<string, Input>();
  private readonly sources = new Map<string, Input>();

  /** A known plugin reads its sources anew in each run. */
  constructor(private readonly isKnown: boolean) {}

  everything(): Input[] {
    return [...this.inputs.values(), ...this.sources.values()];
  }

  /** What the run may have used from memory, besides what it has looked at. `kept` is what its packages hold. */
  inheritedBy({ events, sources, others }: RunReads, kept: Input[]): Input[] {
    const looked = this.isKnown ? new Set() : subjectsLookedAt(events);
    const heldSources = this.isKnown ? [] : sources.flatMap((input) => this.sources.get(input.subject) ?? []);
    const freshKeys = new Set(others.map(keyOf));
    const isFresh = (input: Input): boolean =>
      freshKeys.has(keyOf(input)) || (looked.has(input.subject) && this.sources.has(input.subject));
    const inherited = [...kept, ...this.inputs.values(), ...heldSources].filter((input) => !isFresh(input));
    return [...new Map(inherited.map((input) => [keyOf(input), input])).values()];
  }

  recordReads({ events, sources, others, forgotten }: RunReads): void {
    const looks = events.filter((event) => event.kind === 'look');
    // What only a child process has read was forgotten when it ended.
    const byThisProcess = new Set(looks.flatMap((event) => (event.byChild ? [] : event.input)));
    const byChildren = new Set(looks.flatMap((event) => (byThisProcess.has(event.input) ? [] : event.input)));
    const isCodeOrSetting = ({ kind, subject }: Input): boolean =>
      (this.isKnown && isSetting(subject)) ||
      subject in require.cache ||
      kind === 'package' ||
      (kind !== 'listing' && /\.m?js$/.test(subject) && !!packageFolder(subject));
    // A listing may have been given a second value, so these go by their path.
    const forgottenPaths = new Set([...forgotten].map(({ subject }) => subject));
    const mayBeKept = (input: Input): boolean =>
      !byChildren.has(input) && (isCodeOrSetting(input) || !forgottenPaths.has(input.subject));
    for (const input of others.filter(mayBeKept)) this.inputs.set(keyOf(input), input);
    if (this.isKnown) return;
    const looked = subjectsLookedAt(events);
    for (const input of sources) if (looked.has(input.subject)) this.sources.set(input.subject, input);
  }
}

function subjectsLookedAt(events: TraceEvent[]): Set<string> {
  return new Set(events.flatMap((event) => (event.kind === 'look' ? event.input.subject : [])));
}
