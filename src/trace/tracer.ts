/** Collects, in order, what a piece of work reads and writes in this thread. */
import path from 'node:path';
import { isDigest } from '../files/digest';
import { fileInput, findPackage, packageSubject, scopesOf, type FileKind, type Input } from '../files/inputs';
import { isWithin, packageFolder } from '../files/paths';
import { isMachineCache, isTemporary } from '../files/root';
import { entriesOf, realPathOf, stampOf, statOf } from '../files/stamp';
import { kindOf } from '../files/state';
import { SYSTEM } from '../files/system';
import { because, type Reason } from '../text/reasons';
import { tapEnv } from './env-tap';
import { tapEscapes, untappedBuiltIns, type Followed } from './escape-tap';
import type { TraceEvent } from './events';
import { isChange, tapFiles, type Change, type FileOperation } from './files/file-tap';
import { releaseAll } from './hooks/override';
import { notify } from './hooks/untraced';
import { declaredPackages, loadedAs, loadedInput, packageNameOf, requiredPackages } from './modules/code-inputs';
import {
  codeClosure,
  codeIdentity,
  isOwnFile,
  tapImportProbes,
  tapRequires,
  tapResolves,
  type Requirement,
} from './modules/commonjs';
import { tapInterruptions } from './signal-tap';
import { callers, isCalledByUser, placeOfCaller, readerOf } from './stack';

/** A `stat` counts as content: a tool may use it to decide that its cached copy is still good. */
const KIND_OF_LOOK = { read: 'content', stat: 'content', probe: 'presence', list: 'listing' } as const;

/** What is traced: a task, the Gruntfile as it loads, or the searches and templates that come before a task. */
export type TraceSubject = 'task' | 'gruntfile' | 'planning';

const ESLINT_SETTINGS = ['', '.js', '.yaml', '.yml', '.json']
  .map((ending) => `.eslintrc${ending}`)
  .concat('package.json', '.eslintignore');

/** Up to version 5, ESLint lists each folder up to the top of the disk, to find those names. Those folders are never still. */
function isEslintsSearch(folder: string): boolean {
  return (
    isWithin(folder, process.cwd()) &&
    callers(30).some((file) => /[\\/]eslint[\\/]lib[\\/](?:util[\\/])?file-finder\.js$/.test(file))
  );
}

/** Rollup lists the folder of each module that it has found, only to check the case of its name. */
function isRollupsCheck(): boolean {
  return !SYSTEM.ignoresCase && path.basename(readerOf() ?? '') === 'rollup';
}

/** Adds where the call came from, to an event that keeps its target from being skipped. */
export function withPlace<Event extends TraceEvent | { kind: 'spawned' | 'ended' }>(event: Event): Event {
  if (event.kind === 'use' && event.input.kind === 'clock') event.input.place ??= placeOfCaller();
  if (event.kind === 'escape' || event.kind === 'effect') event.reason.place ??= placeOfCaller();
  return event;
}

export class Tracer {
  private readonly inputs = new Map<FileKind, Map<string, Input>>();
  private readonly written = new Set<string>();
  private readonly folders = new Set<string>();
  private readonly temporary: string[] = [];
  /** Installed files and packages that have been reported. Many modules require the same ones. */
  private readonly reported = new Set<string>();
  /** The files that Node's loader has read since the outermost `require` began. */
  private readonly loading: string[] = [];
  private requireDepth = 0;
  /** The package for which Node has just looked in vain. It goes on to each folder above. */
  private sought = '';
  /** The modules that the work has required or imported. */
  readonly code = new Set<string>();
  /** The user's files that Node has loaded for it, such as test files. */
  readonly loadedUserFiles = new Set<string>();

  constructor(
    private readonly emit: (event: TraceEvent) => void,
    private readonly subject: TraceSubject = 'task',
    private readonly ignoresInstalledCode = false,
  ) {}

  /** Whether a `require` is under way. */
  get isLoading(): boolean {
    return this.requireDepth > 0;
  }

  /** The input as it was at the first look, which is before the task read it: a save in mid-run must look new afterwards. */
  input(kind: FileKind, file: string): Input {
    let input = this.known(kind, file);
    if (input) return input;
    // A task asks whether each of its sources is there, and those have been looked at just before.
    const isKnownFile = kind === 'presence' && isDigest(this.known('content', file)?.value);
    this.remember((input = isKnownFile ? { kind, subject: file, value: 'file' } : fileInput(kind, file)));
    return input;
  }

  known(kind: FileKind, file: string): Input | undefined {
    return this.inputs.get(kind)?.get(file);
  }

  /** Reports a use of a file. What the work has written itself is no input. */
  look(kind: FileKind, file: string, opened = false, byChild?: boolean): void {
    if (!this.isOwnWork(file)) this.emit({ kind: 'look', input: this.input(kind, file), opened, byChild });
    else if (opened) this.emit({ kind: 'readBack', file });
    // The `main` and `exports` of a linked workspace are the user's to edit.
    const linked = kind === 'package' && findPackage(file);
    if (linked && !packageFolder(linked) && !isOwnFile(path.join(linked, 'tasks')))
      this.lookOnce('content', path.join(linked, 'package.json'));
  }

  /** `children` follows the trace into processes and workers. Without it, they are escapes. `catchUp` takes in their events. */
  start(children?: Followed, catchUp?: () => void): () => void {
    const builtIns = untappedBuiltIns().length;
    const escape = (reason: Reason): void => this.emit({ kind: 'escape', reason });
    return releaseAll([
      () => untappedBuiltIns().slice(builtIns).forEach(escape),
      tapFiles((operation, file, createMode) => {
        catchUp?.();
        this.onFile(operation, file, createMode);
      }),
      tapEscapes(escape, children, (pipe) => isTemporary(pipe) || this.look('presence', pipe)),
      tapImportProbes((file) => this.onImportProbe(file)),
      tapInterruptions((reason, onPurpose) => this.emit({ kind: 'interrupted', reason, onPurpose })),
      tapEnv((subject) => this.emit({ kind: 'use', input: { kind: 'env', subject } })),
      tapRequires((requirement, load) => this.onRequire(requirement, load)),
      tapResolves((requirement) => {
        const file = this.lookAtResolution(requirement);
        if (file) this.look('presence', file);
      }),
    ]);
  }

  /** Takes in an event from another process or thread. */
  take(event: TraceEvent): void {
    if (event.kind === 'change') this.noteChange(event.operation, event.file, event.before.kind !== 'missing');
    if (event.kind !== 'look') return this.emit(event.kind === 'escape' ? { ...event, byChild: true } : event);
    const [kind, file] = [event.input.kind as FileKind, event.input.subject];
    if (!this.known(kind, file) && !this.isOwnWork(file)) this.remember(event.input);
    this.look(kind, file, event.opened, true);
  }

  private onImportProbe(file: string): void {
    const folder = packageFolder(file);
    if (isOwnFile(file) || (folder && this.ignoresInstalledCode)) return;
    if (file === folder) {
      if (this.sought !== packageNameOf(file)) this.lookOnce('package', file);
      this.sought = statOf(file) ? '' : packageNameOf(file);
    } else if (statOf(file)?.isFile()) {
      // A module that was imported before is not read again.
      const real = realPathOf(file) ?? file;
      this.code.add(real);
      this.lookOnce('content', codeIdentity(real));
      this.lookOnce('content', real);
      this.lookAtScopes([real]);
    } else this.lookOnce('presence', file);
  }

  private remember(input: Input): void {
    const kind = input.kind as FileKind;
    this.inputs.set(kind, (this.inputs.get(kind) ?? new Map()).set(input.subject, input));
  }

  private isOwnWork(file: string): boolean {
    return this.written.has(file) || this.temporary.some((prefix) => file.startsWith(prefix));
  }

  private lookOnce(kind: FileKind, file: string): void {
    if (this.reported.has(kind + file)) return;
    this.reported.add(kind + file);
    this.look(kind, file);
  }

  private onFile(operation: FileOperation, file: string, createMode?: number): void {
    // Node's version is an input, and where its program lies is not.
    if (isOwnFile(file) || file === process.execPath) return;
    if (isChange(operation)) return this.onChange(operation, file, createMode);
    if (this.requireDepth > 0 && operation === 'read') this.loading.push(file);
    const folder = packageFolder(file);
    if (folder && this.ignoresInstalledCode) {
      if (operation === 'read') this.code.add(file);
      return;
    }
    if (folder && this.requireDepth > 0) return operation === 'read' ? this.onInstalledCode(file) : undefined;
    if (folder) this.onInstalledFile(operation, file, folder);
    if (operation === 'readAll' || operation === 'listAll') return this.lookAtTree(file, operation === 'readAll');
    if (operation === 'list' && isEslintsSearch(file))
      return ESLINT_SETTINGS.forEach((name) => this.look('presence', path.join(file, name)));
    if (operation === 'list' && this.subject === 'task' && isRollupsCheck()) return;
    // Glob calls `stat` on every file that it passes, only to tell folders from files.
    const isProbe = operation === 'stat' && this.subject === 'planning';
    this.look(isProbe ? 'presence' : KIND_OF_LOOK[operation], file, operation === 'read');
  }

  private onInstalledCode(file: string): void {
    this.look('content', codeIdentity(file));
    this.lookOnce('content', file);
  }

  /** A tool may find and load installed code by itself, as webpack does with a loader. */
  private onInstalledFile(operation: FileOperation, file: string, folder: string): void {
    if (file === folder) this.lookOnce('package', file);
    if (operation !== 'read' || !/\.m?js$/.test(file) || this.reported.has(folder)) return;
    this.reported.add(folder);
    this.look('content', codeIdentity(file));
    for (const subject of declaredPackages(folder)) this.lookOnce('package', subject);
  }

  private onChange(operation: Change, file: string, createMode?: number): void {
    if (operation === 'mkdir' && this.folders.has(file)) return;
    const entry = statOf(file, 'lstatSync');
    // Whether it succeeds depends on whether the file is there.
    if (operation === 'create') this.look('presence', file);
    if (operation === 'create' && entry) return;
    // What is appended to stays in the output.
    if (operation === 'append' && !this.isOwnWork(file)) this.look('content', file, true);
    if (operation === 'mkdir' && !entry && !statOf(path.dirname(file)))
      this.onChange('mkdir', path.dirname(file), createMode);
    if (operation === 'remove' && entry?.isDirectory()) {
      this.look('listing', file);
      for (const { name } of entriesOf(file)) this.onChange('remove', path.join(file, name));
    }
    // What `mkdtemp` has made was not there before the work began.
    const isNew = this.temporary.some((prefix) => file.startsWith(prefix));
    const found = entry?.isSymbolicLink() ? (statOf(file) ?? entry) : entry;
    const stats = isNew ? undefined : found;
    this.noteChange(operation, file, entry !== undefined);
    if (isMachineCache(file) && !isCalledByUser(true)) return;
    this.emit({ kind: 'change', operation, file, before: { kind: kindOf(stats), stamp: stampOf(stats) }, createMode });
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
    let file: string | undefined;
    this.requireDepth++;
    notify(() => (file = this.lookAtResolution(requirement)));
    const wasCached = file !== undefined && file in require.cache;
    try {
      return load();
    } finally {
      notify(() => {
        this.noteLoadedFiles();
        if (file) this.lookAtCode(file, wasCached);
      });
      this.requireDepth--;
    }
  }

  /** Reports what decides which file a `require` gets. Returns that file, unless it is a matter among packages. */
  private lookAtResolution(requirement: Requirement): string | undefined {
    const { request, parent = '' } = requirement;
    const from = packageFolder(parent);
    const skipsPackages = this.ignoresInstalledCode;
    if (skipsPackages && (from || packageFolder(request))) return undefined;
    if (parent && !isOwnFile(parent) && /^[\w@]/.test(request) && !path.isAbsolute(request)) {
      const subject = packageSubject(from ?? path.dirname(parent), packageNameOf(request));
      if (from) this.lookOnce('package', subject);
      else if (packageNameOf(request) !== 'grunt-simplebuild') this.look('package', subject);
    }
    if (from && !path.isAbsolute(request)) return undefined;
    const file = requirement.resolve();
    if (file && (isOwnFile(file) || (skipsPackages && packageFolder(file)))) return undefined;
    for (const [kind, candidate] of requirement.candidates()) if (candidate !== file) this.look(kind, candidate);
    return file;
  }

  private noteLoadedFiles(): void {
    for (const file of this.loading.splice(0)) {
      const [module, input] = [require.cache[file], this.known('content', file)];
      if (module && input && !loadedAs.has(module)) loadedAs.set(module, input);
      if (!packageFolder(file)) this.loadedUserFiles.add(file);
    }
  }

  /** A cached module is never read again, so its use must be reported here, with the content that it was loaded with. */
  private lookAtCode(root: string, wasCached: boolean): void {
    const files = [...codeClosure([root])].filter((file) => !isOwnFile(file));
    for (const file of files) this.code.add(file);
    if (files.some((file) => file.endsWith('.node'))) this.emit({ kind: 'escape', reason: because('add-on') });
    const installed = files.filter((file) => packageFolder(file) && !this.reported.has(`content${file}`));
    for (const file of installed) this.reported.add(`content${file}`);
    for (const file of new Set([...files.map(codeIdentity), ...installed])) {
      if (file in require.cache && !this.isOwnWork(file))
        this.emit({
          kind: 'look',
          input: loadedInput(file),
          opened: wasCached && !packageFolder(file),
          isRequired: true,
        });
      else this.look('content', file);
    }
    for (const subject of requiredPackages(installed)) this.lookOnce('package', subject);
    this.lookAtScopes(files);
  }

  /** Node reads a manifest where no tap sees it. That of an installed package is an input as a whole. */
  private lookAtScopes(modules: string[]): void {
    const folders = new Set(modules.flatMap((file) => (packageFolder(file) ? [] : path.dirname(file))));
    for (const manifest of new Set([...folders].flatMap(scopesOf))) this.look('scope', manifest);
  }
}
