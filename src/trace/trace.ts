/** Collects, in order, what a piece of work reads and writes. */
import fs from 'node:fs';
import path from 'node:path';
import { packageFolder } from '../files/paths';
import { NATIVE_ADD_ON, tapEscapes } from './escape-tap';
import { fileFact, keyOf, type Fact, type FileAspect } from './facts';
import { tapFiles, type FileOperation } from './file-tap';
import { codeIdentity, isOwnFile, moduleClosure, tapRequires, type Requirement } from './modules';
import { releaseAll } from './override';
import { statOf } from '../files/stamp';
import { notify } from './untraced';

export type TraceEvent =
  /** `opened` tells a real read from a `stat`. */
  | { kind: 'look'; fact: Fact; opened: boolean }
  | { kind: 'write' | 'mkdir'; file: string; existed: boolean }
  /** It opened a file that it had written itself. */
  | { kind: 'readBack'; file: string }
  | { kind: 'escape'; how: string };

/** A `stat` counts as content: a tool may use it to decide that its cached copy is still good. */
const ASPECTS = { read: 'content', stat: 'content', probe: 'presence', list: 'listing' } as const;

export class Tracer {
  private readonly facts = new Map<string, Fact>();
  private readonly written = new Set<string>();
  private requireDepth = 0;

  constructor(private readonly emit: (event: TraceEvent) => void) {}

  /** The fact as it was at the first look, which is before the task read it: a save in mid-run must look new afterwards. */
  fact(aspect: FileAspect, file: string): Fact {
    const key = keyOf({ aspect, subject: file });
    const fact = this.facts.get(key) ?? fileFact(aspect, file);
    this.facts.set(key, fact);
    return fact;
  }

  known(aspect: FileAspect, file: string): Fact | undefined {
    return this.facts.get(keyOf({ aspect, subject: file }));
  }

  start(): () => void {
    return releaseAll([
      tapFiles((operation, file) => this.onFile(operation, file)),
      tapEscapes((how) => this.emit({ kind: 'escape', how })),
      tapRequires((requirement, load) => this.onRequire(requirement, load)),
    ]);
  }

  private look(aspect: FileAspect, file: string, opened = false): void {
    // What the task wrote itself is no input.
    if (!this.written.has(file)) this.emit({ kind: 'look', fact: this.fact(aspect, file), opened });
    else if (opened) this.emit({ kind: 'readBack', file });
  }

  private onFile(operation: FileOperation, file: string): void {
    // The loader's own reads of installed code are summed up by `codeIdentity`.
    if (isOwnFile(file) || (this.requireDepth > 0 && packageFolder(file))) return;
    switch (operation) {
      case 'append':
      case 'touch':
      case 'chmod':
      case 'temp':
        // A log grows with every run, so no run is expected to reproduce it. Times are no content.
        return;
      case 'create':
      case 'remove':
        return this.onFile('write', file);
      case 'readAll':
        return statOf(file)?.isDirectory() ? this.lookAtTree(file) : this.look('content', file, true);
      case 'write':
      case 'mkdir': {
        const existed = statOf(file, 'lstatSync') !== undefined;
        if (operation === 'write' || !existed) this.written.add(file);
        return this.emit({ kind: operation, file, existed });
      }
      case 'listAll':
        return this.lookAtTree(file);
      default:
        return this.look(ASPECTS[operation], file, operation === 'read');
    }
  }

  private lookAtTree(folder: string): void {
    this.look('listing', folder);
    if (!statOf(folder)?.isDirectory()) return;
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      if (entry.isDirectory()) this.lookAtTree(path.join(folder, entry.name));
      else this.look('content', path.join(folder, entry.name), true);
    }
  }

  private onRequire(requirement: Requirement, load: () => unknown): unknown {
    // Within a package, the outermost `require` accounts for everything below it.
    if (this.requireDepth > 0 && packageFolder(requirement.parent ?? '')) return load();
    let file: string | undefined;
    notify(() => {
      file = requirement.resolve();
      if (file && isOwnFile(file)) return;
      for (const candidate of requirement.candidates()) if (candidate !== file) this.look('presence', candidate);
    });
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
    const files = [...moduleClosure([root])];
    if (files.some((file) => file.endsWith('.node'))) this.emit({ kind: 'escape', how: NATIVE_ADD_ON });
    for (const file of new Set(files.map(codeIdentity))) this.look('content', file, wasCached);
  }
}
