/** In a watch, finds the units that may have changed from the watcher's journal, without a search or a `stat` of each file. */
import path from 'node:path';
import { fileFact, isFileAspect, keyOf, type Fact } from '../../files/facts';
import type { Journal } from '../../files/journal';
import { statOf } from '../../files/stamp';
import { tapFiles } from '../../trace/files/file-tap';
import type { Finder, Unit } from '../../units/types';
import type { Entry } from '../cache/record';

/** Where the shared facts go that the journal does not cover. */
const UNCOVERED = '';

export class SuspectIndex {
  readonly units: Unit[];
  private readonly order: Map<Unit, number>;
  private readonly sources: Set<string>;
  private readonly dependents = new Map<string, Set<Unit>>();
  /** Units that rest on something which the journal does not cover, or that are due anyway. */
  private readonly alwaysSuspect = new Set<Unit>();
  private readonly shared = new Map<string, Map<string, Fact>>();
  private readonly indexed = new WeakSet<Fact[]>();
  private readonly times = new Map<Unit, number>();
  private milliseconds = 0;

  /** Searches for the units, and notes where the search went that the journal does not. */
  constructor(
    finder: Finder,
    private readonly journal: Journal,
    private mark: number,
  ) {
    const searched: [aspect: 'listing' | 'presence', file: string][] = [];
    const release = tapFiles(
      (operation, file) => searched.push([operation === 'list' ? 'listing' : 'presence', file]),
      {
        everyCall: true,
      },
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

  /** To be called with each unit that has been checked, and the entry that holds for it now, if one does. */
  index(unit: Unit, entry: Entry | undefined): void {
    const outputs = entry?.outputs.map(({ file }): Pick<Fact, 'aspect' | 'subject'> => ({
      aspect: 'content',
      subject: file,
    }));
    const own = [...(entry?.inputs ?? []), ...(outputs ?? [])];
    // Variables and the like are the same for every unit, and are checked once.
    this.addShared(entry?.inputs.filter(({ aspect }) => !isFileAspect(aspect)) ?? []);
    const files = own.filter(({ aspect }) => isFileAspect(aspect));
    this.alwaysSuspect[entry && files.every((fact) => this.covers(fact)) ? 'delete' : 'add'](unit);
    for (const { subject } of files)
      this.dependents.set(subject, (this.dependents.get(subject) ?? new Set()).add(unit));
    for (const group of entry?.shared ?? []) this.addShared(group);
    this.milliseconds += (entry?.milliseconds ?? 0) - (this.times.get(unit) ?? 0);
    this.times.set(unit, entry?.milliseconds ?? 0);
  }

  /** Nothing where the list of units may have changed. The others are up to date while `assumed` holds. */
  suspects(finder: Finder, mark: number): { units: Unit[]; assumed: Fact[]; milliseconds: number } | undefined {
    const touched = this.journal.since(this.mark);
    if (!touched) return undefined;
    const files = [...touched];
    const strangers = files.filter((file) => !this.sources.has(file));
    if (
      files.some((file) => statOf(file)?.isDirectory() ?? this.sources.has(file)) ||
      finder.unitsOf(strangers).length > 0
    )
      return undefined;

    this.mark = mark;
    const subjects = [...new Set([...files, ...files.map((file) => path.dirname(file))])];
    // They stay suspect until `index` is told how their run went.
    for (const subject of subjects) for (const unit of this.dependents.get(subject) ?? []) this.alwaysSuspect.add(unit);
    const units = [...this.alwaysSuspect].sort((a, b) => (this.order.get(a) ?? 0) - (this.order.get(b) ?? 0));
    return {
      units,
      assumed: [UNCOVERED, ...subjects].flatMap((subject) => [...(this.shared.get(subject)?.values() ?? [])]),
      milliseconds: units.reduce((rest, unit) => rest - (this.times.get(unit) ?? 0), this.milliseconds),
    };
  }

  private covers({ aspect, subject }: Pick<Fact, 'aspect' | 'subject'>): boolean {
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
      const at = this.covers(fact) ? fact.subject : UNCOVERED;
      this.shared.set(at, (this.shared.get(at) ?? new Map()).set(`${keyOf(fact)} ${fact.value}`, fact));
    }
  }
}
