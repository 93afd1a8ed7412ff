/**
 * What the watch's own process holds in memory. Node loads a module once, and a tool such as Browserslist reads its
 * settings once. After an edit of such a file, a run in this process would pass on the old copy.
 */

import path from 'node:path';
import { isSetting } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { changeTimeOf, entriesOf, stampOf, statOf } from '../../files/stamp';
import { isInConfig } from '../../grunt/config-files';
import type { Internals } from '../../grunt/internals';
import { registrationOf } from '../../grunt/simplebuild-task';
import { gruntfileInputs, gruntfileModules } from '../../grunt/user-code';
import { isChange, tapFiles, type FileOperation } from '../../trace/files/file-tap';
import { releaseAll } from '../../trace/hooks/override';
import { packageNameOf } from '../../trace/modules/code-inputs';
import {
  childrenOf,
  codeClosure,
  earliestLoadTime,
  isLoadedForGood,
  isOwnFile,
  isUserFile,
  tapImportProbes,
} from '../../trace/modules/commonjs';
import { callingPackage } from '../../trace/stack';
import { likelyReads } from './likely-reads';

/** Why this process would not give what a fresh one does. */
export interface Outdated {
  file: string;
  /** Set where the file is as it was, but this package has loaded it. A test runner must load a test again to run it. */
  loadedBy?: string;
}

interface Held {
  stamp: string;
  /** Set for a CommonJS module, which is no longer held once it has left Node's cache. */
  module?: NodeJS.Module;
}

const MAY_BE_MODULE = /\.(?:[cm]?[jt]sx?|coffee|json)$/;

const stampAt = (file: string): string => stampOf(statOf(file));

/** The Gruntfile was loaded before any tap was set, so what it has read is worked out from what it has left. */
function filesOfLoad(grunt: Internals): string[] {
  const loaded = Object.keys(require.cache);
  const code = [...codeClosure([...gruntfileModules(grunt), ...loaded.filter(isUserFile)], isUserFile)];
  const data = gruntfileInputs(grunt).filter((file) => !code.includes(file) && isInConfig(grunt, file));
  // cssnano has Browserslist read `.browserslistrc` while the Gruntfile makes its config.
  const packages = new Set(loaded.filter((file) => packageFolder(file)).map(packageNameOf));
  const settings = entriesOf('.').filter(({ name }) => packages.has(/^\.(\w+)rc\b/.exec(name)?.[1] ?? ''));
  return [...code, ...data, ...settings.map(({ name }) => path.resolve(name))];
}

/** Has a child process load the Gruntfile, to tell whether that reads a file. If it fails, any file may be the cause. */
function readsOfLoad(grunt: Internals): (file: string) => boolean {
  const { LoadProbe } =
    require('../../affected/inherit/load-probe') as typeof import('../../affected/inherit/load-probe');
  const { defaultCacheDir } =
    require('../../affected/config/options') as typeof import('../../affected/config/options');
  const { reads, unseen } = new LoadProbe(grunt, defaultCacheDir(process.cwd())).trace();
  return (file) => unseen?.kind === 'not-observed' || reads.some(({ input }) => input.subject === file);
}

export class HeldFiles {
  private ofLoad = new Map<string, Held>();
  private readonly ofRuns = new Map<string, Held>();
  /** The stamps of the other files that the user's code seems to read. It may read those as it loads, in a task, or never. */
  private named = new Map<string, string>();
  private spent: Outdated | undefined;

  constructor(private readonly grunt: Internals) {
    this.noteLoad();
  }

  /** To be called again when the Gruntfile has been evaluated anew. */
  noteLoad(): void {
    const heldOf = (file: string): Held => {
      const isForGood = MAY_BE_MODULE.test(file) && !file.endsWith('.json') && isLoadedForGood(file);
      const loadedAt = isForGood ? performance.timeOrigin : earliestLoadTime(file);
      const hasChanged = (changeTimeOf(statOf(file)) ?? 0) >= loadedAt;
      return { stamp: hasChanged ? 'changed' : stampAt(file), module: isForGood ? undefined : require.cache[file] };
    };
    const files = filesOfLoad(this.grunt).filter((file) => !this.ofRuns.has(file));
    this.ofLoad = new Map(files.map((file) => [file, heldOf(file)]));
    const modules = files.filter((file) => file in require.cache && !file.endsWith('.json') && statOf(file));
    const others = [...gruntfileInputs(this.grunt), ...likelyReads(modules)].filter(
      (file) => !this.ofLoad.has(file) && !this.ofRuns.has(file),
    );
    this.named = new Map(others.map((file) => [file, stampAt(file)]));
  }

  /** Notes what a run loads, until it is released. */
  tapRun(): () => void {
    const read = new Map<string, string>();
    const hold = (file: string): unknown => this.ofRuns.has(file) || this.ofRuns.set(file, { stamp: stampAt(file) });
    const counts = (file: string): boolean => isUserFile(file) && !this.isBundledTaskRunning();
    const onFile = (operation: FileOperation, file: string): void => {
      if (isChange(operation)) return;
      if (operation === 'read' && MAY_BE_MODULE.test(file) && counts(file)) read.set(file, stampAt(file));
      if (isSetting(file) && !this.ofRuns.has(file) && counts(file) && isKeptByTool(file)) hold(file);
    };
    const onImport = (file: string): unknown => MAY_BE_MODULE.test(file) && counts(file) && hold(file);
    return releaseAll([() => this.noteModules(read), tapFiles(onFile), tapImportProbes(onImport)]);
  }

  firstOutdated(): Outdated | undefined {
    this.checkNamed();
    for (const [file, { stamp, module }] of [...this.ofLoad, ...this.ofRuns])
      if ((!module || require.cache[file] === module) && stampAt(file) !== stamp) return { file };
    return this.spent;
  }

  /** Finds out, once for each named file that has changed, whether this process holds it. */
  private checkNamed(): void {
    const changed = [...this.named].filter(([file, stamp]) => stampAt(file) !== stamp);
    if (changed.length === 0) return;
    const isHeld = readsOfLoad(this.grunt);
    for (const [file, stamp] of changed) {
      this.named.delete(file);
      if (isHeld(file)) this.ofLoad.set(file, { stamp });
    }
  }

  /** The bundled tasks see to it themselves that their tools are up to date. */
  private isBundledTaskRunning(): boolean {
    const { _tasks: tasks, current } = this.grunt.task;
    const task = tasks[current.name ?? ''];
    const file = task && registrationOf(task)?.file;
    return file !== undefined && isOwnFile(file);
  }

  /** `read` has the stamp of each file that the run may have loaded. */
  private noteModules(read: Map<string, string>): void {
    const loaded = new Set<string>();
    for (const [file, stamp] of read) {
      const module = require.cache[file];
      if (!module || module === (this.ofRuns.get(file) ?? this.ofLoad.get(file))?.module) continue;
      this.ofRuns.set(file, { stamp, module });
      if (!isSetting(file) && !file.endsWith('.json')) loaded.add(file);
    }
    if (loaded.size === 0) return;
    // Grunt and jit-grunt load the user's tasks, which are there to be called again.
    const tools = Object.keys(require.cache).filter(
      (file) => packageFolder(file) && !packageNameOf(file).endsWith('grunt'),
    );
    for (const tool of tools) {
      const file = childrenOf(tool).find((child) => loaded.has(child));
      if (file && !isOwnFile(tool)) this.spent ??= { file, loadedBy: packageNameOf(tool) };
    }
  }
}

/** A plugin that copies `.htaccess` keeps nothing of it, and neither does one that makes sure of the folder `.tmp`. */
function isKeptByTool(file: string): boolean {
  const reader = callingPackage();
  return reader !== undefined && !path.basename(reader).startsWith('grunt-') && !statOf(file)?.isDirectory();
}
