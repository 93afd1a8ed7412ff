/**
 * Folds the stages of a build into one list of inputs and one of outputs.
 *
 * The inputs are checked before the build, so they must describe what it starts from. A stage's look at something that
 * an earlier stage has made or cleaned says nothing about that, and is dropped. To keep an input is always safe. It
 * only makes the entry hold less often.
 */
import path from 'node:path';
import { defaultMode, type Output } from '../../cache/record';
import { holds, keyOf, MISSING, orElse, type Input } from '../../files/inputs';
import { ancestors, isWithin, packageFolder } from '../../files/paths';
import type { Root } from '../../files/root';
import { KINDS, straysValue } from '../../inputs/kinds';
import type { Matcher } from './matcher';

/** The Gruntfile's load, a search for files, or the work of a target. */
export interface Stage {
  looks: Input[];
  outputs: Output[];
  /** For a search: whether this path could be among its results. */
  mayFind?(file: string, isFolder: boolean): boolean;
  /** For a cleaner: what it has removed, and what it would have. */
  cleans?: { removed: string[]; matcher: Matcher | undefined };
}

export interface Folded {
  inputs: Input[];
  /** Each path that the build has touched, with what it left there. A folder on the way to an output has nothing. */
  outputs: Map<string, Output | undefined>;
  /** Whether the plain build removes what it finds at this path. */
  isCleaned(file: string): boolean;
}

class Fold {
  readonly inputs = new Map<string, Input>();
  /** What the stages so far have left. */
  readonly made = new Map<string, Output | undefined>();
  /** By folder, the names that any stage makes or removes there. */
  private readonly children = new Map<string, Set<string>>();
  private readonly removed = new Set<string>();
  private readonly cleaners: Matcher[] = [];
  private readonly cleanedFolders = new Map<string, boolean>();

  constructor(
    private readonly root: Root,
    stages: Stage[],
  ) {
    for (const { file } of stages.flatMap((stage) => stage.outputs)) {
      for (let at = file; this.isBelowRoot(at); at = path.dirname(at)) {
        const names = this.children.get(path.dirname(at)) ?? new Set();
        if (names.has(path.basename(at))) break;
        this.children.set(path.dirname(at), names.add(path.basename(at)));
      }
    }
  }

  take(stage: Stage): void {
    if (stage.cleans) this.clean(stage.cleans);
    for (const look of stage.looks) this.takeLook(look, stage);
    for (const output of stage.outputs) {
      this.made.set(output.file, output);
      if (output.kind === 'absent') continue;
      for (
        let at = path.dirname(output.file);
        this.isBelowRoot(at) && this.made.get(at)?.kind !== 'folder';
        at = path.dirname(at)
      )
        this.made.set(at, undefined);
    }
  }

  isCleaned(file: string, isFolder = this.children.has(file)): boolean {
    if (this.cleaners.length + this.removed.size === 0 || !this.isBelowRoot(file)) return false;
    if (this.removed.has(file) || this.cleaners.some(({ matches }) => matches(file, isFolder))) return true;
    const folder = path.dirname(file);
    if (!this.cleanedFolders.has(folder)) this.cleanedFolders.set(folder, this.isCleaned(folder, true));
    return this.cleanedFolders.get(folder) === true;
  }

  private isBelowRoot(file: string): boolean {
    return !isWithin(file, this.root.folder) && path.dirname(file) !== file;
  }

  private isEverMade(file: string): boolean {
    return this.children.get(path.dirname(file))?.has(path.basename(file)) === true;
  }

  private clean({ removed, matcher }: NonNullable<Stage['cleans']>): void {
    for (const file of removed) this.removed.add(file);
    if (matcher?.isExact) this.cleaners.push(matcher);
    this.cleanedFolders.clear();
    const gone = new Set(removed);
    const isGone = (file: string): boolean => ancestors(file).some((each) => gone.has(each));
    for (const file of [...removed, ...[...this.made.keys()].filter(isGone)])
      this.made.set(file, { kind: 'absent', file });
  }

  /** Whether the stage does the same, whatever is at this path before the build. */
  private isIndifferent(file: string, stage: Stage): boolean {
    if (stage.cleans) return this.isEverMade(file);
    if (this.made.has(file) || this.isCleaned(file)) return true;
    return this.isEverMade(file) && stage.mayFind?.(file, this.children.has(file)) === false;
  }

  private takeLook(look: Input, stage: Stage): void {
    const { kind, subject, value, names } = look;
    if (KINDS[kind].subject !== 'path' || ['times', 'link', 'package'].includes(kind)) return this.add(look);
    if (kind === 'mode') return this.takeMode(look);
    const isListing = kind === 'listing' || kind === 'strays';
    if (isListing && !stage.cleans && this.isCleaned(subject, true)) return;
    // A target may have found no folder, and then made it. Its entry holds either way, and so does the build's.
    if (kind === 'listing' && value !== MISSING && holds(look, MISSING) && !this.made.has(subject))
      return this.add(look);
    if (isListing && names && this.children.has(subject))
      return this.takeListing(subject, names, stage, kind === 'strays' ? value.split('/').slice(1) : []);
    // Glob also tries to list files.
    if (
      kind === 'listing' &&
      !this.children.has(subject) &&
      (value === MISSING || value === 'file') &&
      this.isEverMade(subject)
    )
      return this.takeLook({ kind: 'presence', subject, value }, stage);
    if (isListing || !this.isIndifferent(subject, stage)) return this.add(look);
    // The search has found no folder here, so nothing shows what it would do in one.
    if (value === MISSING && (stage.mayFind || stage.cleans) && this.children.has(subject))
      this.takeListing(subject, [], stage);
  }

  /** A file that is written over keeps its permissions. One that is missing gets the usual ones. */
  private takeMode(look: Input): void {
    if (this.isCleaned(look.subject)) return;
    const made = this.made.get(look.subject);
    const isUsual =
      made?.kind === 'file' && (made.mode ?? defaultMode('file', made.createMode)).toString(8) === look.value;
    this.add(isUsual ? orElse(look, '0') : look);
  }

  private takeListing(folder: string, names: string[], stage: Stage, optionalAlready: string[] = []): void {
    if (!stage.cleans && this.isCleaned(folder, true)) return;
    const optional = [...(this.children.get(folder) ?? [])].filter((name) =>
      this.isIndifferent(path.join(folder, name), stage),
    );
    this.add({
      kind: 'strays',
      subject: folder,
      value: straysValue(names, [...new Set([...optionalAlready, ...optional])].sort()),
    });
    const found = new Set(names);
    for (const name of stage.mayFind || stage.cleans ? optional : []) {
      const child = path.join(folder, name);
      if (this.children.has(child) && !found.has(`${name}/`)) this.takeListing(child, [], stage);
    }
  }

  private add({ kind, subject, value }: Input): void {
    this.inputs.set(`${keyOf({ kind, subject })}\0${value}`, { kind, subject, value });
  }
}

/** A file's content says that it is there, so its presence need not be checked too. */
function withoutImplied(inputs: Input[]): Input[] {
  const files = new Set(
    inputs.flatMap(({ kind, subject, value }) => (kind === 'content' && /^[\da-f]{32}$/.test(value) ? subject : [])),
  );
  return inputs.filter(({ kind, subject, value }) => kind !== 'presence' || value !== 'file' || !files.has(subject));
}

/** A check ends at the first input that differs, and an edit is far likelier than an install. */
function projectFirst(inputs: Input[]): Input[] {
  const isInstalled = ({ subject }: Input): boolean => packageFolder(subject) !== undefined;
  return [...inputs.filter((input) => !isInstalled(input)), ...inputs.filter(isInstalled)];
}

export function fold(root: Root, stages: Stage[]): Folded {
  const state = new Fold(root, stages);
  for (const stage of stages) state.take(stage);
  return {
    inputs: projectFirst(withoutImplied([...state.inputs.values()])),
    outputs: state.made,
    isCleaned: (file) => state.isCleaned(file),
  };
}
