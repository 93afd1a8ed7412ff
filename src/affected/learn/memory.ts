/**
 * What a tool may still hold in memory from its earlier runs in this process. It uses such a file without reading it,
 * so a later run inherits the file as an input, with the content that the tool saw.
 */
import path from 'node:path';
import { isOfFile, isSetting, keyOf, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { readText } from '../../files/read-text';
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

/** Those of `candidates` whose name is in the text of one of `files`, or in the text of such a candidate. */
function namedFrom(files: Input[], candidates: Input[]): Set<Input> {
  const nameOf = ({ subject }: Input): string =>
    path.basename(subject.replace(/[\\/]_?index\.\w+$/, '')).replace(/^_|\..*$/g, '');
  const found = new Set<Input>();
  const queue = files.filter((input) => isOfFile(input) && !packageFolder(input.subject));
  for (const { subject } of queue) {
    const text = readText(subject);
    const isNamed = (name: string): boolean => {
      const pieces = text.split(name);
      return pieces.some(
        (after, at) => at > 0 && !/^[a-z\d]/i.test(after) && !/[a-z\d]/i.test(pieces[at - 1]?.at(-1) ?? ''),
      );
    };
    for (const candidate of candidates.filter(
      (each) => !found.has(each) && (nameOf(each) === '' || isNamed(nameOf(each))),
    )) {
      found.add(candidate);
      if (isOfFile(candidate)) queue.push(candidate);
    }
  }
  return found;
}

export class ToolMemory {
  /** A helper process or worker may outlive the run that started it. */
  escape: Reason | undefined;
  /** What it cached in a run that was not observed is unknown. */
  hasRunUnobserved = false;
  private readonly inputs = new Map<string, Input>();
  /** Files that a unit's own text led it to. Under `complete`, only a unit that names them too can be using them. */
  private readonly imports = new Map<string, Input>();
  private readonly sources = new Map<string, Input>();

  /** All that any tool in this process may hold. */
  static everything(): Input[] {
    const maps = [
      ...keptByPackage.values(),
      ...[...memories.values()].flatMap(({ inputs, imports, sources }) => [inputs, imports, sources]),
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
      ...(this.imports.size > 0 ? namedFrom([...sources, ...fresh], [...this.imports.values()]) : []),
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
      kind === 'env' ||
      isSetting(subject) ||
      subject in require.cache ||
      (kind !== 'listing' && /\.m?js$/.test(subject) && !!packageFolder(subject)) ||
      kind === 'package';
    const kept = fresh.filter((input) => !byChildren.has(input) && (!policy.rereadsImports || isCodeOrSetting(input)));
    const mayBeImports = policy.isComplete && !policy.isKnown ? kept.filter((input) => !isCodeOrSetting(input)) : [];
    const imports = namedFrom(mayBeImports.length > 0 ? sources : [], mayBeImports);
    for (const input of kept) (imports.has(input) ? this.imports : this.inputs).set(keyOf(input), input);
    for (const input of sources) if (looked.has(input.subject)) this.sources.set(input.subject, input);
    noteKeptFiles(seen.events.filter((event) => event.kind === 'kept' && freshKeys.has(keyOf(event.input))));
    return [...new Map(inherited.map((input) => [keyOf(input), input])).values()];
  }
}
