/** In a watch, finds the units that may be due from the watcher's journal, without a search or a `stat` of each file. */
import path from 'node:path';
import type { Finder, Unit } from '../grunt/units';
import { claimOf, fileFact, isFileAspect, type Fact } from '../trace/facts';
import { tapFiles } from '../trace/file-tap';
import type { Journal } from '../trace/journal';
import { statOf } from '../files/stamp';
import type { TaskRecord } from './record';
import type { World } from './world';

function addTo<Value>(index: Map<string, Set<Value>>, key: string, value: Value): void {
  index.set(key, (index.get(key) ?? new Set()).add(value));
}

export class Shortcut {
  readonly units: Unit[];
  private readonly order: Map<Unit, number>;
  private readonly sources: Set<string>;
  private readonly dependents = new Map<string, Set<Unit>>();
  /** Units that rest on something which the journal does not cover, or that are due anyway. */
  private readonly alwaysSuspect = new Set<Unit>();
  /** Shared facts by path, where the journal covers them, and under '' where it does not. */
  private readonly shared = new Map<string, Map<string, Fact>>();
  private readonly indexed = new WeakSet<Fact[]>();

  /** Searches for the units, and notes where the search went that the journal does not. */
  constructor(
    finder: Finder,
    private readonly journal: Journal,
    private mark: number,
  ) {
    const searched: [aspect: 'listing' | 'presence', file: string][] = [];
    const release = tapFiles(
      (operation, file) => searched.push([operation === 'list' ? 'listing' : 'presence', file]),
      { everyCall: true },
    );
    try {
      this.units = finder.units();
    } finally {
      release();
    }
    const uncovered = searched.filter(
      ([aspect, file]) => !journal.covers(aspect === 'listing' ? file : path.dirname(file)),
    );
    this.addShared(uncovered.map(([aspect, file]) => fileFact(aspect, file)));
    this.order = new Map(this.units.map((unit, index) => [unit, index]));
    this.sources = new Set(this.units.flatMap((unit) => unit.sources));
  }

  /** To be called with the units whose record is new. */
  index(record: TaskRecord, units: Iterable<Unit>): void {
    for (const unit of units) {
      const past = record.units.get(unit.key);
      const isCovered = past && !past.due && !past.support && past.facts.every((fact) => this.covers(fact));
      this.alwaysSuspect[isCovered ? 'delete' : 'add'](unit);
      for (const fact of past?.facts ?? []) addTo(this.dependents, fact.subject, unit);
      if (past) this.addShared(past.shared);
    }
  }

  /** Nothing where the list of units, or something that many of them share, may have changed. */
  suspects(finder: Finder, world: World, mark: number): Unit[] | undefined {
    const touched = this.journal.since(this.mark);
    if (!touched) return undefined;
    const files = [...touched];
    const strangers = files.filter((file) => !this.sources.has(file));
    if (
      files.some((file) => statOf(file)?.isDirectory() ?? this.sources.has(file)) ||
      finder.unitsOf(strangers).length > 0
    )
      return undefined;

    const subjects = [...new Set([...files, ...files.map((file) => path.dirname(file))])];
    if (['', ...subjects].some((subject) => world.firstChange([...(this.shared.get(subject)?.values() ?? [])])))
      return undefined;
    this.mark = mark;
    const suspects = new Set([
      ...this.alwaysSuspect,
      ...subjects.flatMap((subject) => [...(this.dependents.get(subject) ?? [])]),
    ]);
    // They stay suspect until `index` is told how their run went.
    for (const unit of suspects) this.alwaysSuspect.add(unit);
    return [...suspects].sort((a, b) => (this.order.get(a) ?? 0) - (this.order.get(b) ?? 0));
  }

  private covers({ aspect, subject }: Fact): boolean {
    if (!isFileAspect(aspect) || !this.journal.covers(aspect === 'listing' ? subject : path.dirname(subject)))
      return false;
    // A linked file can change through its other name.
    const stats = statOf(subject, 'lstatSync');
    return !stats || stats.isDirectory() || (stats.isFile() && stats.nlink === 1);
  }

  private addShared(facts: Fact[]): void {
    if (this.indexed.has(facts)) return;
    this.indexed.add(facts);
    for (const fact of facts) {
      const at = this.covers(fact) ? fact.subject : '';
      this.shared.set(at, (this.shared.get(at) ?? new Map()).set(claimOf(fact), fact));
    }
  }
}
