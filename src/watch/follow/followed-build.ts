/** For a target with no `files`: knows what its build reads, and tells a save from the build's own writes. */
import path from 'node:path';
import { fileInput, holds, keyOf, MISSING, type FileKind, type Input } from '../../files/inputs';
import { ancestors, isWithin } from '../../files/paths';
import { PatternSet } from '../../files/patterns';
import { changeTimeOf, realPathOf, statOf } from '../../files/stamp';
import type { Internals } from '../../grunt/internals';
import { gruntfileInputs } from '../../grunt/user-code';
import type { Changes } from '../changes';
import { searchOf } from '../config/files';
import type { Selection } from '../observe/types';
import type { ChangeKind } from '../types';
import { BuildIndex, mergeReports, type TargetFiles } from './build-index';
import { GRUNTFILE } from './gruntfile-usage';
import type { Lasting } from './lasting';
import { selectionOf } from './selection';
import type { TargetUsage } from './usage';

export class FollowedBuild {
  selection: Selection & { key: string };
  readonly lasting: Lasting = { servers: {}, slow: [], watches: [] };

  private steps = new Map<string, TargetFiles>();
  private index = new BuildIndex([]);
  private patterns: PatternSet[] = [];
  private readonly gruntfiles = new Set<string>();
  private readonly loadInputs = new Map<string, Input>();
  /** Changes that came during a run. Only its reports can say whose they are. */
  private held: Map<string, ChangeKind> | undefined;
  /** Sources that were new to the last run, so that nothing was watching them. */
  private unwatched: string[] = [];
  /** Sources that a run has been seen to change, perhaps through a command. */
  private readonly changedByRuns = new Set<string>();
  private readonly shown = new Map<string, string>();
  private readonly named = new Set<string>();
  private run = { startedAt: 0, endedAt: 0, count: 0 };

  constructor(private readonly grunt: Internals) {
    this.selection = this.select(false);
  }

  begin(): void {
    this.held ??= new Map();
    this.run = { startedAt: Date.now(), endedAt: Infinity, count: this.run.count + 1 };
  }

  /** Takes in a run's reports. Returns the targets whose reads cannot be seen, each only once. */
  end(given: TargetUsage[], hasPassed: boolean, ownLoad: TargetUsage | undefined): TargetUsage[] {
    // What a server reads is no source of the build.
    const reports = given.filter(({ id }) => !Object.hasOwn(this.lasting.servers, id));
    // A run in the watch's own process has no load of the Gruntfile to report.
    if (ownLoad && reports[0]?.id !== GRUNTFILE) reports.unshift(ownLoad);
    this.run.endedAt = Date.now();
    this.steps = mergeReports(this.steps, reports, hasPassed);
    for (const part of this.steps.get(GRUNTFILE)?.parts.values() ?? [])
      for (const input of part.inputs) this.loadInputs.set(keyOf(input), input);
    const before = this.index.sources;
    this.index = new BuildIndex(this.steps.values());
    this.unwatched = [...this.index.sources.keys()].filter((file) => !before.has(file));
    this.selection = this.select(!hasPassed);
    return reports.filter(({ id, unseen }) => unseen && !this.named.has(id) && this.named.add(id));
  }

  /** The outputs whose content is not what it was after the run before. */
  changedOutputs(): string[] {
    const files = [...this.index.outputs].filter(
      ([file, value]) => /^[\da-f]{32}/.test(value) && this.shown.get(file) !== value,
    );
    for (const [file, value] of files) this.shown.set(file, value);
    return this.run.count > 1 ? files.map(([file]) => file) : [];
  }

  /** Those of `changes` that call for a run now. With `interrupts`, a plain save does so during a run too. */
  filter(changes: Changes, interrupts: boolean): Changes {
    const { held, index } = this;
    if (!held) return new Map([...changes].filter(([file]) => this.isReason(file)));
    const isPlainSource = (file: string): boolean =>
      this.needsReload(file) || (index.sources.has(file) && !index.outputs.has(file) && !this.changedByRuns.has(file));
    const urgent = new Map([...changes].filter(([file]) => interrupts && isPlainSource(file)));
    for (const [file, kind] of changes) if (!urgent.has(file)) held.set(file, kind);
    return urgent;
  }

  /** To be called after a run, once the new selection is watched. Gives the saves that the run may have missed. */
  release(watched: () => string[]): Changes {
    const { held = new Map<string, ChangeKind>(), index, run } = this;
    this.held = undefined;
    const isRecent = (file: string): boolean => (changeTimeOf(statOf(file)) ?? 0) > run.startedAt;
    for (const file of this.unwatched) {
      if (index.listings.has(file) || !this.selection.matches(file)) continue;
      if (!this.isAsBuilt(file) && index.sources.get(file)?.length)
        held.set(file, statOf(file) ? 'changed' : 'deleted');
      else if (isRecent(file)) this.changedByRuns.add(file);
    }
    for (const file of this.unwatched.length > 0 ? watched() : [])
      if (!index.sources.has(file) && !index.generated.has(file) && isRecent(file))
        held.set(file, held.get(file) ?? 'added');
    this.unwatched = [];
    return this.filter(held, false);
  }

  /** A target that was left running as a server has ended, so it is an ordinary step. */
  noteSlow(id: string): void {
    Reflect.deleteProperty(this.lasting.servers, id);
    this.lasting.slow.push(id);
  }

  needsReload(file: string): boolean {
    if (this.gruntfiles.has(file) || file in require.cache) return true;
    return ancestors(file)
      .flatMap((subject) =>
        (['content', 'presence', 'listing'] as const).flatMap(
          (kind) => this.loadInputs.get(keyOf({ kind, subject })) ?? [],
        ),
      )
      .some(
        (input) =>
          !this.index.generated.has(input.subject) &&
          !holds(input, fileInput(input.kind as FileKind, input.subject).value),
      );
  }

  private isAsBuilt(file: string): boolean {
    const inputs = this.index.sources.get(file) ?? [];
    return inputs.length > 0 && inputs.every((input) => holds(input, fileInput(input.kind as FileKind, file).value));
  }

  private isReason(file: string): boolean {
    const { sources, generated, listings, outputs } = this.index;
    const wasDuringRun = (changeTimeOf(statOf(file)) ?? 0) <= this.run.endedAt + 1;
    if (this.gruntfiles.has(file) && !outputs.has(file)) return true;
    if (sources.has(file)) return !wasDuringRun || !this.isAsBuilt(file);
    // The build may have linked `dist/current` to `dist/v1`, which gives each output a second name.
    if (generated.has(file) || outputs.has(file) || generated.has(realPathOf(file) ?? file)) return false;
    const folders = ancestors(path.dirname(file));
    // A file in a folder that was missing, or that was listed.
    const isSought = (folder: string): boolean => listings.has(folder) || sources.get(folder)?.[0]?.value === MISSING;
    const changed = folders.find((folder) => isSought(folder) && !generated.has(folder) && !this.isAsBuilt(folder));
    if (changed && !(wasDuringRun && [...outputs.keys()].some((output) => isWithin(changed, output)))) return true;
    return statOf(file) !== undefined && this.patterns.some((set) => set.matches(file));
  }

  private select(hasFailed: boolean): Selection & { key: string } {
    for (const file of gruntfileInputs(this.grunt)) this.gruntfiles.add(file);
    const searches = [...this.steps.values()].flatMap((step) => step.searches);
    this.patterns = searches
      .map(({ patterns, options }) => searchOf(patterns, options, { cwd: process.cwd() }))
      .map(({ patterns, match }) => new PatternSet(this.grunt.file.minimatch, patterns, match));
    const selection = selectionOf(this.index, [...this.gruntfiles], this.patterns, hasFailed);
    return { ...selection, key: selection.key + JSON.stringify(searches) };
  }
}
