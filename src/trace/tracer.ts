/** Collects, in order, what a piece of work reads and writes. */
import path from 'node:path';
import { fileFact, lateFact, type Fact, type FileAspect } from '../files/facts';
import { packageFolder } from '../files/paths';
import { entriesOf, stampOf, statOf } from '../files/stamp';
import { kindOf } from '../files/state';
import { tapEnv } from './env-tap';
import { NATIVE_ADD_ON, tapEscapes, type Followed } from './escape-tap';
import type { TraceEvent } from './events';
import { isChange, tapFiles, type Change, type FileOperation } from './files/file-tap';
import {
  codeClosure,
  codeIdentity,
  earliestLoadTime,
  isOwnFile,
  tapRequires,
  type Requirement,
} from './modules/commonjs';
import { releaseAll } from './override';
import { notify } from './untraced';

/** A `stat` counts as content: a tool may use it to decide that its cached copy is still good. */
const ASPECTS = { read: 'content', stat: 'content', probe: 'presence', list: 'listing' } as const;

/** The content that each of the user's modules had when a trace saw it load. */
const loadedAs = new WeakMap<NodeJS.Module, Fact>();

/** The user's modules that a task has loaded while it was traced, such as test files. */
export const loadedByTasks = new Set<string>();

export class Tracer {
  private readonly facts: Record<FileAspect, Map<string, Fact>> = {
    content: new Map(),
    presence: new Map(),
    listing: new Map(),
  };
  private readonly written = new Set<string>();
  private readonly folders = new Set<string>();
  private readonly temporary: string[] = [];
  private requireDepth = 0;

  constructor(private readonly emit: (event: TraceEvent) => void) {}

  /** Whether a module is being loaded. */
  get isLoading(): boolean {
    return this.requireDepth > 0;
  }

  /** The fact as it was at the first look, which is before the task read it: a save in mid-run must look new afterwards. */
  fact(aspect: FileAspect, file: string, take?: (file: string) => Fact): Fact {
    let fact = this.facts[aspect].get(file);
    if (!fact) this.facts[aspect].set(file, (fact = take?.(file) ?? fileFact(aspect, file)));
    return fact;
  }

  known(aspect: FileAspect, file: string): Fact | undefined {
    return this.facts[aspect].get(file);
  }

  /** `children` follows the trace into processes and workers. Without it, they are escapes. `catchUp` takes in their events. */
  start(children?: Followed, catchUp?: () => void): () => void {
    return releaseAll([
      tapFiles((operation, file) => {
        catchUp?.();
        this.onFile(operation, file);
      }),
      tapEscapes((how) => this.emit({ kind: 'escape', how }), children),
      tapEnv((name) => this.emit({ kind: 'env', name })),
      tapRequires((requirement, load) => this.onRequire(requirement, load)),
    ]);
  }

  /** Takes in an event from another process or thread. */
  take(event: TraceEvent): void {
    if (event.kind === 'change') this.noteChange(event.operation, event.file, event.before.kind !== 'missing');
    if (event.kind !== 'look') return this.emit(event);
    const { aspect, subject } = event.fact;
    const facts = this.facts[aspect as FileAspect];
    if (!facts.has(subject) && !this.isOwnWork(subject)) facts.set(subject, event.fact);
    this.look(aspect as FileAspect, subject, event.opened, true);
  }

  private isOwnWork(file: string): boolean {
    return this.written.has(file) || this.temporary.some((prefix) => file.startsWith(prefix));
  }

  private look(aspect: FileAspect, file: string, opened = false, byChild?: boolean): void {
    // What the task wrote itself is no input.
    if (!this.isOwnWork(file)) this.emit({ kind: 'look', fact: this.fact(aspect, file), opened, byChild });
    else if (opened) this.emit({ kind: 'readBack', file });
  }

  private onFile(operation: FileOperation, file: string): void {
    if (isOwnFile(file)) return;
    if (isChange(operation)) return this.onChange(operation, file);
    // The loader's own reads of installed code are summed up by the package's manifest.
    if (this.requireDepth > 0 && packageFolder(file))
      return operation === 'read' ? this.look('content', codeIdentity(file)) : undefined;
    if (this.requireDepth > 0 && operation === 'read') loadedByTasks.add(file);
    if (operation === 'readAll' || operation === 'listAll') return this.lookAtTree(file, operation === 'readAll');
    this.look(ASPECTS[operation], file, operation === 'read');
  }

  private onChange(operation: Change, file: string): void {
    if (operation === 'mkdir' && this.folders.has(file)) return;
    const entry = statOf(file, 'lstatSync');
    // Whether it succeeds depends on whether the file is there.
    if (operation === 'create') this.look('presence', file);
    if (operation === 'create' && entry) return;
    // What is appended to stays in the output.
    if (operation === 'append' && !this.isOwnWork(file)) this.look('content', file, true);
    if (operation === 'mkdir' && !entry && !statOf(path.dirname(file))) this.onChange('mkdir', path.dirname(file));
    if (operation === 'remove' && entry?.isDirectory()) {
      this.look('listing', file);
      for (const { name } of entriesOf(file)) this.onChange('remove', path.join(file, name));
    }
    const stats = entry?.isSymbolicLink() ? (statOf(file) ?? entry) : entry;
    this.noteChange(operation, file, entry !== undefined);
    this.emit({ kind: 'change', operation, file, before: { kind: kindOf(stats), stamp: stampOf(stats) } });
  }

  private noteChange(operation: Change, file: string, existed: boolean): void {
    this.folders[operation === 'mkdir' ? 'add' : 'delete'](file);
    if (operation === 'temp') this.temporary.push(file);
    // These leave the content as it is, so it is still an input.
    else if (operation === 'chmod' || operation === 'touch') this.look('content', file);
    else if (operation !== 'mkdir' || !existed) this.written.add(file);
  }

  private lookAtTree(file: string, reads: boolean): void {
    if (!statOf(file)?.isDirectory()) return this.look(reads ? 'content' : 'presence', file, reads);
    this.look('listing', file);
    for (const entry of entriesOf(file)) {
      if (entry.isDirectory()) this.lookAtTree(path.join(file, entry.name), reads);
      else if (reads) this.look('content', path.join(file, entry.name), true);
    }
  }

  private onRequire(requirement: Requirement, load: () => unknown): unknown {
    // What a package requires of itself or of others shows in the loader's reads. Only the user's files need more.
    const isAmongPackages =
      packageFolder(requirement.parent ?? '') !== undefined && !path.isAbsolute(requirement.request);
    let file: string | undefined;
    if (!isAmongPackages) {
      notify(() => {
        file = requirement.resolve();
        if (file && isOwnFile(file)) return;
        for (const [aspect, candidate] of requirement.candidates())
          if (candidate !== file) this.look(aspect, candidate);
      });
    }
    const wasCached = file !== undefined && file in require.cache;
    this.requireDepth++;
    try {
      return load();
    } finally {
      this.requireDepth--;
      notify(() => file && this.lookAtCode(file, wasCached));
    }
  }

  private lookAtCode(root: string, wasCached: boolean): void {
    const files = [...codeClosure([root])];
    if (files.some((file) => file.endsWith('.node'))) this.emit({ kind: 'escape', how: NATIVE_ADD_ON });
    for (const file of new Set(files.map(codeIdentity))) {
      // A module that is cached runs as it was when it was loaded.
      const module = require.cache[file];
      const fact =
        module && (loadedAs.get(module) ?? this.known('content', file) ?? lateFact(file, earliestLoadTime(file)));
      if (module && fact && !this.isOwnWork(file)) {
        loadedAs.set(module, fact);
        this.emit({ kind: 'look', fact, opened: wasCached });
      } else {
        this.look('content', file);
      }
    }
  }
}
