/**
 * What a tool may still hold in memory from its earlier runs in this process.
 *
 * A file that it has cached is used without being read, so a later unit inherits it, with the content that the tool saw.
 * That stops for a kind of file once the tool is seen to look at such a file again.
 */
import { hasRunOrdinarily } from '../grunt/leaves';
import type { Internals } from '../grunt/internals';
import { packageFolder } from '../files/paths';
import { keyOf, namedFact, type Fact } from '../trace/facts';
import type { Attribution } from './attribute';
import { isSetting, kindOf } from './reads';
import type { Habits } from './record';
import { THIS_PROCESS } from './world';

const memories = new Map<string, Memory>();

export class Memory {
  /** A helper process or worker may outlive the run that started it. */
  escape: string | undefined;
  private readonly seen = new Map<string, Fact>();
  private readonly fresh = new Set<string>();
  private ranUnobserved = false;

  /** To be called before each observed run. Targets of one task share their tool. */
  static of(grunt: Internals, taskName: string): Memory {
    const memory = memories.get(taskName) ?? new Memory();
    memories.set(taskName, memory);
    memory.ranUnobserved ||= hasRunOrdinarily(grunt, taskName);
    return memory;
  }

  /** Takes in a run, and adds what it shows to `habits`. */
  note({ seen, reread }: Pick<Attribution, 'seen' | 'reread'>, habits: Habits): void {
    for (const kind of reread) this.fresh.add(kind);
    for (const fact of seen) {
      if (this.seen.has(keyOf(fact))) this.fresh.add(kindOf(fact));
      this.seen.set(keyOf(fact), fact);
    }
    for (const [kind, habit] of Object.entries(habits.kinds)) if (habit === 'fresh') this.fresh.add(kind);
    for (const kind of this.fresh) habits.kinds[kind] = 'fresh';
  }

  /** The facts that any unit of the next record may rest on unseen. */
  inherited(habits: Habits): Fact[] {
    const kept = new Set(habits.kept);
    const isCode = ({ subject }: Fact): boolean => isSetting(subject) && packageFolder(subject) !== undefined;
    const facts = [...this.seen]
      .filter(([key, fact]) => kept.has(key) || !this.fresh.has(kindOf(fact)) || isCode(fact))
      .map(([, fact]) => fact);
    // What it cached in a run that nobody watched is unknown, so only this process may rely on the result.
    return this.ranUnobserved ? [...facts, namedFact('process', '', THIS_PROCESS)] : facts;
  }
}
