/** In a watch, finds the units that may have changed from the watcher's journal, without a search or a `stat` of each file. */
import path from 'node:path';
import type { Entry } from '../../cache/record';
import { fileInput, FOLDER, isFileKind, isSetting, keyOf, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { statOf } from '../../files/stamp';
import { tapFiles } from '../../trace/files/file-tap';
import type { Finder, Unit } from '../../units/types';
import type { Journal } from '../observe/journal';

/** Where the shared inputs go that the journal does not cover. */
const UNCOVERED = '';

export class UnitsByInput {
  readonly units: Unit[];
  private readonly order: Map<Unit, number>;
  private readonly sources: Set<string>;
  private readonly dependents = new Map<string, Set<Unit>>();
  /** Units that rest on something which the journal does not cover, or that have no entry. */
  private readonly toCheck = new Set<Unit>();
  private readonly shared = new Map<string, Map<string, Input>>();
  private readonly indexed = new WeakSet<Input[]>();
  private readonly times = new Map<Unit, number>();
  private milliseconds = 0;

  /** Searches for the units, and notes where the search went that the journal does not. */
  constructor(
    finder: Finder,
    private readonly journal: Journal,
    private mark: number,
  ) {
    const searched: [kind: 'listing' | 'presence', file: string][] = [];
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
      ([kind, file]) => !journal.covers(kind === 'listing' ? file : path.dirname(file)),
    );
    this.addShared(uncovered.map(([kind, file]) => fileInput(kind, file)));
    this.order = new Map(this.units.map((unit, index) => [unit, index]));
    this.sources = new Set(this.units.flatMap((unit) => unit.sources));
  }

  /** To be called with each unit that has been checked, and the entry that holds for it now, if one does. */
  index(unit: Unit, entry: Entry | undefined): void {
    const common: Input[] = [];
    const files: Pick<Input, 'kind' | 'subject'>[] = [];
    for (const input of entry?.inputs ?? []) (this.isCommon(input) ? common : files).push(input);
    for (const { file } of entry?.outputs ?? []) files.push({ kind: 'content', subject: file });
    this.addShared(common);
    this.toCheck[entry && files.every((input) => this.covers(input)) ? 'delete' : 'add'](unit);
    for (const { subject } of files)
      this.dependents.set(subject, (this.dependents.get(subject) ?? new Set()).add(unit));
    for (const group of entry?.shared ?? []) this.addShared(group);
    this.milliseconds += (entry?.milliseconds ?? 0) - (this.times.get(unit) ?? 0);
    this.times.set(unit, entry?.milliseconds ?? 0);
  }

  /** Returns undefined if a source may have come or gone. Units that it does not list are up to date while `assumed` holds. */
  touchedUnits(finder: Finder, mark: number): { units: Unit[]; assumed: Input[]; milliseconds: number } | undefined {
    const touched = this.journal.since(this.mark);
    if (!touched) return undefined;
    const files = [...touched];
    const newcomers = files.filter((file) => !this.sources.has(file));
    if (
      files.some((file) => statOf(file)?.isDirectory() ?? this.sources.has(file)) ||
      finder.unitsOf(newcomers).length > 0
    )
      return undefined;

    this.mark = mark;
    const subjects = [...new Set([...files, ...files.map((file) => path.dirname(file))])];
    // They are checked on every save until `index` is told how their run went.
    for (const subject of subjects) for (const unit of this.dependents.get(subject) ?? []) this.toCheck.add(unit);
    const units = [...this.toCheck].sort((a, b) => (this.order.get(a) ?? 0) - (this.order.get(b) ?? 0));
    return {
      units,
      assumed: [UNCOVERED, ...subjects].flatMap((subject) => [...(this.shared.get(subject)?.values() ?? [])]),
      milliseconds: units.reduce((rest, unit) => rest - (this.times.get(unit) ?? 0), this.milliseconds),
    };
  }

  /**
   * Some inputs are much the same for every unit and seldom change, so they are checked once for all. Such are variables,
   * the folders that Node looks at on its way to a test file, and settings and packages that no watch covers.
   */
  private isCommon(input: Input): boolean {
    const { kind, subject, value } = input;
    if (!isFileKind(kind) || value === FOLDER) return true;
    return (isSetting(subject) || packageFolder(subject) !== undefined) && !this.covers(input);
  }

  private covers({ kind, subject }: Pick<Input, 'kind' | 'subject'>): boolean {
    if (!isFileKind(kind) || !this.journal.covers(kind === 'listing' ? subject : path.dirname(subject))) return false;
    // A linked file can change through its other name.
    const stats = statOf(subject, 'lstatSync');
    return !stats || stats.isDirectory() || (stats.isFile() && stats.nlink === 1);
  }

  private addShared(inputs: Input[]): void {
    if (this.indexed.has(inputs)) return;
    this.indexed.add(inputs);
    for (const input of inputs) {
      const at = this.covers(input) ? input.subject : UNCOVERED;
      this.shared.set(at, (this.shared.get(at) ?? new Map()).set(`${keyOf(input)} ${input.value}`, input));
    }
  }
}
