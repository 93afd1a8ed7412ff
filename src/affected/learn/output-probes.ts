/**
 * Tasks look at the place of an output before they write it. Taken as a plain input, that would cost a second run,
 * which finds the output there. Left out, it would hide a task that writes only what is missing, or that first empties
 * its folder. So the place must be as the run found it, or as the run left it.
 */
import path from 'node:path';
import { fileInput, FOLDER, listingOf, MISSING, orElse, type Input } from '../../files/inputs';
import { addAncestors, isWithin } from '../../files/paths';
import type { Profile } from '../config/policy';
import type { TaskRun } from './task-run';
import { isScratchLog, type Writes } from './writes';

export class OutputProbes {
  /** For each output that it probed, the two states in which the entry still holds. */
  readonly guards = new Map<string, Input>();
  private readonly onTheWay: Set<string>;
  private readonly destinations: Set<string | undefined>;
  private readonly missingFolders = new Set<string>();
  private readonly entered = new Set<string>();
  private readonly listings = new Set<Input>();
  /** Whether it is known to do the same work whatever it finds in the place of its outputs. */
  private readonly ignoresOldOutputs: boolean;

  constructor(
    private readonly profile: Profile,
    seen: TaskRun,
    private readonly writes: Writes,
  ) {
    const { root, policy } = profile;
    const units = [...seen.units.keys()];
    this.destinations = new Set(units.map((unit) => unit.output ?? unit.folder));
    this.onTheWay = new Set(writes.folders);
    addAncestors(this.onTheWay, path.join(root.folder, 'any'));
    for (const unit of units) for (const source of unit.sources) addAncestors(this.onTheWay, source);
    this.ignoresOldOutputs = policy.isKnown || policy.existsForOutputs;
  }

  /** tsc tries to write first, and looks for the folder only when that fails. It is then too late to empty it. */
  noteWrite(file: string): void {
    addAncestors(this.entered, file);
  }

  /** Returns whether the look was a probe of an output, and so is no plain input. */
  take(input: Input, opened: boolean): boolean {
    const { kind, subject, value } = input;
    const { root, plugin, policy } = this.profile;
    if (kind === 'listing') return this.ignoresOldOutputs && Boolean(this.listings.add(input));
    const written = this.writes.files.get(subject);
    if (this.onTheWay.has(subject) || written?.output?.kind === 'folder') {
      if (
        value === MISSING &&
        !policy.isKnown &&
        (!policy.isComplete || this.destinations.size === 0) &&
        !this.entered.has(subject)
      )
        this.missingFolders.add(subject);
      // Whether `dest` is a folder may decide where the output goes.
      return value === MISSING || (value === FOLDER && (this.ignoresOldOutputs || !this.destinations.has(subject)));
    }
    if (!written) return false;
    if (isScratchLog(root, subject, written)) return true;
    // `if (exists(list)) text = read(list) + text` gives another result the second time.
    const isOverwritten = written.operations.includes('write') && !written.operations.includes('create');
    if (!this.ignoresOldOutputs || !isOverwritten || (opened && !plugin?.comparesOutputs)) return false;
    if (!policy.isKnown && !this.guards.has(subject)) {
      const found: Input = value === MISSING ? { ...input, kind: 'content' } : input;
      this.guards.set(subject, orElse(found, fileInput(found.kind as 'content', subject).value));
    }
    return true;
  }

  /** The inputs that stand for its looks at folders. */
  folderInputs(): Input[] {
    const { files } = this.writes;
    const isNewFolder = (file: string): boolean =>
      files.get(file)?.output?.kind === 'folder' && files.get(file)?.before.kind === MISSING;
    const sought = [...this.missingFolders];
    const made = [...(sought.length > 0 ? files.keys() : [])].filter(
      (file) => isNewFolder(file) && sought.some((folder) => isWithin(folder, file)),
    );
    return [
      ...made.map((subject) => orElse({ kind: 'listing', subject, value: MISSING }, listingOf(subject))),
      // tsc lists the project's folder, and then makes its `outDir` there.
      ...[...this.listings].map((input) =>
        listingOf(input.subject, isNewFolder) === input.value ? orElse(input, listingOf(input.subject)) : input,
      ),
    ];
  }
}
