/** Loads modules ahead of a run, in a way that the run cannot tell from a cold start. */
import path from 'node:path';
import { ancestors } from '../../files/paths';
import { ALL_NAMES, tapEnv } from '../../trace/env-tap';
import { isChange, tapFiles } from '../../trace/files/file-tap';
import { codeIdentity, evict, isOwnFile, isUserFile, moduleClosure, tapRequires } from '../../trace/modules/commonjs';
import { override, releaseAll } from '../../trace/hooks/override';
import { changeTimeOf, CLOCK_TICK_MS, stampOf, statOf } from '../../files/stamp';

/** npm, pnpm and Yarn each rewrite one of these. An install can change what a name resolves to, and leave the old files. */
const INSTALL_LOGS = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];

export function installLogsAbove(folder: string): string[] {
  return ancestors(folder).flatMap((each) => INSTALL_LOGS.map((name) => path.join(each, 'node_modules', name)));
}

/** A folder's times change with every file that is saved in it. */
function identityOf(file: string): string {
  const stats = statOf(file);
  return stats?.isDirectory() ? String(stats.ino) : stampOf(stats);
}

function valueOf(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return name === ALL_NAMES ? JSON.stringify(env) : env[name];
}

export class Preloader {
  private readonly files = new Map<string, string>();
  private readonly envReads = new Map<string, string | undefined>();
  private readonly loaded = new Set<string>();
  private readonly folder = process.cwd();

  /** Notes Grunt's own modules, which the command has loaded by now. */
  constructor() {
    for (const file of Object.keys(require.cache)) {
      const isFresh = (changeTimeOf(statOf(file)) ?? 0) > performance.timeOrigin - CLOCK_TICK_MS;
      this.files.set(file, isFresh ? 'changed while loading' : identityOf(file));
    }
    for (const file of installLogsAbove(this.folder)) this.note(file);
  }

  private note(file: string): void {
    if (!this.files.has(file)) this.files.set(file, identityOf(file));
  }

  /** False if the module printed, changed the environment, wrote, or loaded user code. This process is then of no use. */
  load(module: string): boolean {
    if (module in require.cache) return true;
    const before = new Set(Object.keys(require.cache));
    let isFit = true;
    const spoil = (): boolean => ((isFit = false), true);
    const { env } = process;
    const envBefore = valueOf(env, ALL_NAMES);
    const release = releaseAll([
      override(process.stdout, 'write', spoil),
      override(process.stderr, 'write', spoil),
      override(process, 'emitWarning', spoil),
      tapEnv((name) => this.envReads.set(name, valueOf(env, name)), true),
      tapFiles((operation, file) => (isChange(operation) && operation !== 'mkdir' ? spoil() : this.note(file))),
    ]);
    try {
      require(module);
    } catch {
      spoil();
    } finally {
      release();
    }
    const added = Object.keys(require.cache).filter((file) => !before.has(file));
    for (const file of added) if (!isOwnFile(file)) this.loaded.add(file);
    // Node reads manifests where no tap sees it.
    for (const manifest of new Set(added.map(codeIdentity))) this.note(manifest);
    return isFit && valueOf(env, ALL_NAMES) === envBefore && !added.some(isUserFile);
  }

  /** Whether all that was read is still as it was. An install changes that. */
  isCurrent(): boolean {
    for (const [file, identity] of this.files) if (identityOf(file) !== identity) return false;
    return true;
  }

  /** A Gruntfile may set a variable, or change folder, before it loads a plugin. The plugin is then loaded anew. */
  guardAgainstChangedSurroundings(): void {
    if (this.loaded.size === 0) return;
    const used = new Set<string>();
    const release = tapRequires((requirement, load) => {
      const file = requirement.resolve();
      if (file !== undefined && this.loaded.has(file) && !used.has(file)) {
        if (
          process.cwd() === this.folder &&
          [...this.envReads].every(([name, value]) => valueOf(process.env, name) === value)
        ) {
          used.add(file);
        } else {
          const inUse = moduleClosure(used);
          evict([...this.loaded].filter((each) => !inUse.has(each)));
          release();
        }
      }
      return load();
    });
  }
}
