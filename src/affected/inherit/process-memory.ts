/**
 * All that the code in one process may hold, as far as it outlasts a build. A library holds only what it has read, what
 * the Gruntfile gave it, or what an earlier task gave it. The host of a build hands this to each target.
 */
import { keyOf, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import type { Internals } from '../../grunt/internals';
import type { Profile } from '../config/policy';
import { Loads } from './loads';
import { ToolMemory, type RunReads } from './tool-memory';

export class ProcessMemory {
  /** What was read as the Gruntfile and its plugins loaded. */
  readonly loads: Loads;
  /** The user's modules that tasks have loaded while they were traced, such as test files. */
  readonly loadedByTasks = new Set<string>();
  private readonly tools = new Map<string, ToolMemory>();
  /** By package, the settings files that it has read in a task. One copy of a library may serve several plugins. */
  private readonly settings = new Map<string | undefined, Map<string, Input>>();

  constructor(grunt: Internals) {
    this.loads = new Loads(grunt, this.loadedByTasks);
  }

  /** The targets of one task share their tool. */
  toolOf({ id, policy }: Profile): ToolMemory {
    const [taskName = ''] = id.split(/(?<!\\):/);
    const memory = this.tools.get(taskName) ?? new ToolMemory(policy.isKnown);
    this.tools.set(taskName, memory);
    return memory;
  }

  /** Takes in a run, and gives the inputs that it may have used from memory. `code` has the modules that it ran. */
  takeRun(profile: Profile, reads: RunReads, code: Iterable<string>): Input[] {
    const tool = this.toolOf(profile);
    const packages = new Set([...code].map(packageFolder));
    const kept = [...packages].flatMap((folder) => [...(this.settings.get(folder)?.values() ?? [])]);
    const inherited = tool.inheritedBy(reads, kept);
    tool.recordReads(reads);
    const used = new Set(reads.others.map(keyOf));
    for (const { by, input } of reads.events.filter((event) => event.kind === 'kept'))
      if (used.has(keyOf(input))) this.settings.set(by, (this.settings.get(by) ?? new Map()).set(keyOf(input), input));
    return inherited;
  }

  /** All that any tool may hold from a run. The process can be used again only while each of these is as it was. */
  heldByTools(): Input[] {
    const settings = [...this.settings.values()].flatMap((inputs) => [...inputs.values()]);
    return [...settings, ...[...this.tools.values()].flatMap((tool) => tool.everything())];
  }
}
