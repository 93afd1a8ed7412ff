/**
 * Tasks look at the place of an output before they write it. Taken as a plain input, that would cost a second run,
 * which finds the output there. Left out, it would hide a task that writes only what is missing, or that first empties
 * its folder. So the place must be as the run found it, or as the run left it.
 */
import path from 'node:path';
import { fileFact, FOLDER, listingOf, MISSING, orElse, type Fact } from '../../files/facts';
import { isWithin } from '../../files/paths';
import type { TargetContext } from '../context';
import type { Observation } from './observation';
import { addAncestors, isScratchLog, type Writes } from './writes';

export class Preparations {
  readonly guards = new Map<string, Fact>();
  private readonly onTheWay: Set<string>;
  private readonly destinations: Set<string | undefined>;
  private readonly missingFolders = new Set<string>();
  private readonly entered = new Set<string>();
  private readonly listings = new Set<Fact>();
  /** A plugin in the table writes the same whatever is in the place of its outputs. */
  private readonly overwrites: boolean;
  /** The user says that it may be skipped. */
  private readonly isTrusted: boolean;

  constructor(
    private readonly context: TargetContext,
    seen: Observation,
    private readonly writes: Writes,
  ) {
    const { root, traits, declared } = context;
    const units = [...seen.units.keys()];
    this.destinations = new Set(units.map((unit) => unit.output));
    this.onTheWay = new Set(writes.folders);
    addAncestors(this.onTheWay, path.join(root.folder, 'any'));
    for (const unit of units) for (const source of unit.sources) addAncestors(this.onTheWay, source);
    this.overwrites = traits !== undefined && traits.kind !== 'command';
    this.isTrusted = this.overwrites || declared.complete || declared.cache === true;
  }

  /** tsc tries to write first, and looks for the folder only when that fails. It is then too late to empty it. */
  noteWrite(file: string): void {
    addAncestors(this.entered, file);
  }

  /** Returns whether the look was a preparation, and so is no plain input. */
  take(fact: Fact, opened: boolean): boolean {
    const { aspect, subject, value } = fact;
    const { root, traits, declared } = this.context;
    if (aspect === 'listing') return this.isTrusted && Boolean(this.listings.add(fact));
    const written = this.writes.files.get(subject);
    if (this.onTheWay.has(subject) || written?.output?.kind === 'folder') {
      if (value === MISSING && !this.overwrites && !declared.complete && !this.entered.has(subject))
        this.missingFolders.add(subject);
      // Whether `dest` is a folder may decide where the output goes.
      return value === MISSING || (value === FOLDER && (this.isTrusted || !this.destinations.has(subject)));
    }
    if (!written) return false;
    if (isScratchLog(root, subject, written)) return true;
    // `if (exists(list)) text = read(list) + text` gives another result the second time.
    const isOverwritten = written.operations.includes('write') && !written.operations.includes('create');
    if (!this.isTrusted || !isOverwritten || (opened && !traits?.comparesOutputs)) return false;
    if (!this.overwrites && !this.guards.has(subject)) {
      const found: Fact = value === MISSING ? { ...fact, aspect: 'content' } : fact;
      this.guards.set(subject, orElse(found, fileFact(found.aspect as 'content', subject).value));
    }
    return true;
  }

  folderFacts(): Fact[] {
    const { files } = this.writes;
    const isNewFolder = (file: string): boolean =>
      files.get(file)?.output?.kind === 'folder' && files.get(file)?.before.kind === MISSING;
    const sought = [...this.missingFolders];
    const made = [...(sought.length > 0 ? files.keys() : [])].filter(
      (file) => isNewFolder(file) && sought.some((folder) => isWithin(folder, file)),
    );
    return [
      ...made.map((subject) => orElse({ aspect: 'listing', subject, value: MISSING }, listingOf(subject))),
      // tsc lists the project's folder, and then makes its `outDir` there.
      ...[...this.listings].map((fact) =>
        listingOf(fact.subject, isNewFolder) === fact.value ? orElse(fact, listingOf(fact.subject)) : fact,
      ),
    ];
  }
}
