/**
 * What a tool may still hold in memory from its earlier runs in this process. It uses such a file without reading it,
 * so a later run inherits the file as an input, with the content that the tool saw.
 */
import { isSetting, keyOf, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import type { Reason } from '../../text/reasons';
import type { TraceEvent } from '../../trace/events';
import type { Policy } from '../config/policy';
import type { TaskRun } from './task-run';

const memories = new Map<string, ToolMemory>();
/** Browserslist reads its config once, for whichever of Babel and Autoprefixer comes first. */
const keptByPackage = new Map<string | undefined, Map<string, Input>>();

/** Notes which of the user's files each package has read, in a task or as the Gruntfile loaded it. */
export function noteKeptFiles(events: TraceEvent[]): void {
  for (const { by, input } of events.filter((event) => event.kind === 'kept'))
    keptByPackage.set(by, (keptByPackage.get(by) ?? new Map()).set(keyOf(input), input));
}

export class ToolMemory {
  /** A helper process or worker may outlive the run that started it. */
  escape: Reason | undefined;
  /** What it cached in a run that was not observed is unknown. */
  hasRunUnobserved = false;
  private readonly inputs = new Map<string, Input>();
  private readonly sources = new Map<string, Input>();

  /** All that any tool in this process may hold. */
  static everything(): Input[] {
    const maps = [
      ...keptByPackage.values(),
      ...[...memories.values()].flatMap(({ inputs, sources }) => [inputs, sources]),
    ];
    return maps.flatMap((map) => [...map.values()]);
  }

  /** The targets of one task share their tool. */
  static of(id: string): ToolMemory {
    const [taskName = ''] = id.split(/(?<!\\):/);
    const memory = memories.get(taskName) ?? new ToolMemory();
    memories.set(taskName, memory);
    return memory;
  }

  /** Takes in a run that looked at `fresh`, and returns what it may have used besides. */
  exchange(seen: TaskRun, fresh: Input[], code: Iterable<string>, policy: Policy): Input[] {
    const looks = seen.events.filter((event) => event.kind === 'look');
    const sources = policy.isKnown ? [] : [...seen.units.values()].flat();
    const looked = new Set(policy.isKnown ? [] : looks.map((event) => event.input.subject));
    const packages = new Set([...code].map(packageFolder).filter(Boolean));
    const known = [
      ...[...packages].flatMap((folder) => [...(keptByPackage.get(folder)?.values() ?? [])]),
      ...this.inputs.values(),
      ...sources.flatMap((input) => this.sources.get(input.subject) ?? []),
    ];
    const freshKeys = new Set(fresh.map(keyOf));
    const inherited = known.filter(
      (input) => !freshKeys.has(keyOf(input)) && !(looked.has(input.subject) && this.sources.has(input.subject)),
    );

    // What only a child process has read was forgotten when it ended.
    const byThisProcess = new Set(looks.flatMap((event) => (event.byChild ? [] : event.input)));
    const byChildren = new Set(looks.flatMap((event) => (byThisProcess.has(event.input) ? [] : event.input)));
    const isCodeOrSetting = ({ kind, subject }: Input): boolean =>
      (policy.isKnown && isSetting(subject)) ||
      subject in require.cache ||
      kind === 'package' ||
      (kind !== 'listing' && /\.m?js$/.test(subject) && !!packageFolder(subject));
    // A listing may have been given a second value, so these go by their path.
    const forgotten = new Set([...seen.forgotten].map(({ subject }) => subject));
    const mayBeKept = (input: Input): boolean =>
      !byChildren.has(input) && (isCodeOrSetting(input) || !forgotten.has(input.subject));
    for (const input of fresh.filter(mayBeKept)) this.inputs.set(keyOf(input), input);
    for (const input of sources) if (looked.has(input.subject)) this.sources.set(input.subject, input);
    noteKeptFiles(seen.events.filter((event) => event.kind === 'kept' && freshKeys.has(keyOf(event.input))));
    return [...new Map(inherited.map((input) => [keyOf(input), input])).values()];
  }
}
