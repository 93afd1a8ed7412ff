/** What was read as the Gruntfile and its plugins loaded in this process, and which of that a target inherits. */
import { keyOf, UNCONFIRMED, UNSURE } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { gruntfileOf, loadedName } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { aroundLoadsOnDemand } from '../../grunt/queue';
import { preloadedModules, userModules } from '../../grunt/user-code';
import { envValue, presentInput, readBehind, type Scope } from '../../inputs/kinds';
import { ANY_READER, taskFilesOf, traceLoad, type LoadRead, type LoadTrace } from '../../observe/load-trace';
import type { Reason } from '../../text/reasons';
import { untraced } from '../../trace/hooks/untraced';
import { THIS_PROCESS } from '../../trace/modules/code-inputs';
import { isUserFile } from '../../trace/modules/commonjs';
import { LoadProbe } from './load-probe';

/** One load of the Gruntfile. A watch may load it again. */
interface Load {
  /** Stands for the load, as it is another object after each. */
  module: NodeJS.Module | undefined;
  /** The user's code, and what Node has preloaded, as the first build found it. A new file in a folder of tasks changes this. */
  modules: string[];
  /** The data files that it has required. */
  data: string[];
  gruntfile?: LoadTrace;
  /** Those of the plugins that jit-grunt has loaded since. */
  plugins: LoadTrace[];
  /** The variables as the load has left them. */
  env: NodeJS.ProcessEnv;
  probe?: LoadProbe;
  /** By the subject of an `inherited` input. */
  values?: Map<string, string>;
}

/** Nothing tells what such an input was in another process. */
const ONLY_NOW = `${UNSURE} ${THIS_PROCESS}`;

export class Loads {
  private load: Load | undefined;
  private observed: LoadTrace | undefined;

  constructor(
    private readonly grunt: Internals,
    private readonly loadedByTasks: ReadonlySet<string>,
  ) {}

  get modules(): string[] {
    return this.load?.modules ?? [];
  }

  /** Whether the Gruntfile's load has brought in this file of the user's. */
  hasLoaded(file: string): boolean {
    return this.modules.includes(file) || this.load?.data.includes(file) === true;
  }

  /** For a host that was there in time to observe the load itself. */
  setObserved(trace: LoadTrace): void {
    this.observed = trace;
  }

  /** To be called as each build begins. Until it is released, this observes the plugins that are loaded on demand. */
  begin(cacheDir: string): () => void {
    const { grunt } = this;
    const module = require.cache[loadedName(gruntfileOf(grunt) ?? '')];
    if (!this.load || this.load.module !== module) {
      const modules = [...userModules(this.loadedByTasks), ...preloadedModules().filter((file) => !isUserFile(file))];
      const isData = (file: string): boolean =>
        file.endsWith('.json') && isUserFile(file) && !this.loadedByTasks.has(file);
      const data = Object.keys(require.cache).filter(isData);
      const gruntfile = this.load ? undefined : this.observed;
      const load: Load = { module, modules, data, gruntfile, plugins: [], env: untraced(() => ({ ...process.env })) };
      this.load = load;
      load.probe = untraced(() => new LoadProbe(grunt, cacheDir));
      // Before any task has changed the files that the Gruntfile reads.
      if (!gruntfile && untraced(() => load.probe?.isStored)) this.probe(load);
    }
    const { load } = this;
    return aroundLoadsOnDemand((loadPlugin) => {
      const before = new Set(untraced(() => taskFilesOf(grunt)));
      const finish = traceLoad(grunt);
      try {
        loadPlugin();
      } finally {
        const trace = finish();
        load.plugins.push({ ...trace, taskFiles: trace.taskFiles.filter((file) => !before.has(file)) });
        load.values = undefined;
      }
    });
  }

  /**
   * The reads that a target inherits: what its `packages` read, and with `allOfGruntfile` all that the Gruntfile read.
   * `taskFile` has registered its task.
   */
  readsFor(packages: ReadonlySet<string>, allOfGruntfile: boolean, taskFile: string | undefined): Inherited {
    const load = this.load as Load;
    const hasPlugin = (trace: LoadTrace | undefined): boolean => trace?.taskFiles.includes(taskFile ?? '') === true;
    const isPluginSeen = taskFile === undefined || [load.gruntfile, ...load.plugins].some(hasPlugin);
    if (!load.gruntfile || !isPluginSeen) this.probe(load);
    const isInherited = ({ input, reader }: LoadRead): boolean => {
      if (reader === ANY_READER || (reader !== undefined && packages.has(reader))) return true;
      // What another package has drawn for itself, or has read of its own files, does not pass through the Gruntfile.
      const isOthers =
        reader !== undefined && (input.value === UNCONFIRMED || packageFolder(input.subject) !== undefined);
      return allOfGruntfile && !isOthers;
    };
    const { unseen } = load.gruntfile ?? {};
    const isUnseen = allOfGruntfile || unseen?.kind === 'not-observed';
    return {
      reads: readsOf(load).filter(isInherited),
      unseen: isUnseen ? unseen : undefined,
    };
  }

  /** The folders of the packages that have drawn random numbers during the load. */
  packagesThatDrew(): string[] {
    const load = this.load as Load;
    if (!load.gruntfile) this.probe(load);
    return readsOf(load).flatMap(({ input, reader }) => (input.value === UNCONFIRMED && reader) || []);
  }

  /** The value of an `inherited` input, which is the one that the load has seen. */
  valueOf(scope: Scope, inherited: string): string {
    const load = this.load as Load;
    if (!load.gruntfile) this.probe(load);
    const read = readBehind(scope.root, inherited);
    if (!read) return load.gruntfile?.unseen ? ONLY_NOW : 'seen';
    if (read.kind === 'env') return envValue(read.subject, scope.root, load.env);
    load.values ??= new Map(readsOf(load).flatMap(({ input }) => (input.value ? [[keyOf(input), input.value]] : [])));
    const value = load.values.get(keyOf(read)) ?? presentInput(scope, read.kind, read.subject).value;
    return value === UNSURE ? ONLY_NOW : value;
  }

  private probe(load: Load): void {
    const trace = untraced(() => (load.probe as LoadProbe).trace());
    if (load.gruntfile) load.plugins.push(trace);
    else load.gruntfile = trace;
    load.values = undefined;
  }
}

export interface Inherited {
  reads: LoadRead[];
  /** How the Gruntfile got something that no tap saw, where that counts too. */
  unseen: Reason | undefined;
}

function readsOf({ gruntfile, plugins }: Load): LoadRead[] {
  return [gruntfile, ...plugins].flatMap((trace) => trace?.reads ?? []);
}
