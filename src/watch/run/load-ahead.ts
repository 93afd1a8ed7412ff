/** Loads modules ahead of a run, in a way that the run cannot tell from a cold start. */
import { Root } from '../../files/root';
import { CLOCK_TICK_MS } from '../../files/stamp';
import { presentInput } from '../../inputs/kinds';
import { LoadedCode } from '../../inputs/loaded-code';
import { LOCATION } from '../../inputs/subjects';
import { tapEnv } from '../../trace/env-tap';
import { isChange, tapFiles } from '../../trace/files/file-tap';
import { override, releaseAll } from '../../trace/hooks/override';
import { codeIdentity, evict, isOwnFile, isUserFile, moduleClosure, tapRequires } from '../../trace/modules/commonjs';

export class Preloader {
  private readonly files = new LoadedCode();
  /** These are checked later than the files, as the Gruntfile may set them. */
  private readonly variables = new LoadedCode();
  private readonly loaded = new Set<string>();

  /** Notes Grunt's own modules, which the command has loaded by now. */
  constructor() {
    for (const file of Object.keys(require.cache)) this.files.addFile(file, performance.timeOrigin - CLOCK_TICK_MS);
    this.files.addInstallLogs();
    this.variables.add(presentInput({ root: new Root(), gruntMain: '' }, 'process', LOCATION));
  }

  /** False if the module printed, changed the environment, wrote, or loaded user code. This process is then of no use. */
  load(module: string): boolean {
    if (module in require.cache) return true;
    const before = new Set(Object.keys(require.cache));
    let isFit = true;
    const spoil = (): boolean => {
      isFit = false;
      return true;
    };
    const { env } = process;
    const envBefore = JSON.stringify(env);
    const release = releaseAll([
      override(process.stdout, 'write', spoil),
      override(process.stderr, 'write', spoil),
      override(process, 'emitWarning', spoil),
      tapEnv((name) => this.variables.addVariable(name, env), true),
      tapFiles((operation, file) =>
        isChange(operation) && operation !== 'mkdir' ? spoil() : this.files.addFile(file),
      ),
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
    for (const manifest of new Set(added.map(codeIdentity))) this.files.addFile(manifest);
    return isFit && JSON.stringify(env) === envBefore && !added.some(isUserFile);
  }

  /** Whether all that was read is still as it was. An install changes that. */
  isCurrent(): boolean {
    return this.files.isCurrent();
  }

  /** A Gruntfile may set a variable, or change folder, before it loads a plugin. The plugin is then loaded anew. */
  guardAgainstChangedSurroundings(): void {
    if (this.loaded.size === 0) return;
    const used = new Set<string>();
    const release = tapRequires((requirement, load) => {
      const file = requirement.resolve();
      if (file !== undefined && this.loaded.has(file) && !used.has(file)) {
        if (this.variables.isCurrent()) {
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
