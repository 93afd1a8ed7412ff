/** What every unit of a target rests on: its config, the code that runs it, and the inputs declared for all of it. */
import fs from 'node:fs';
import path from 'node:path';
import { digest } from '../../files/digest';
import { fileInput, findPackage, keyOf, listingOf, scopesOf, type Input, type InputKind } from '../../files/inputs';
import { packageFolder, relativeName } from '../../files/paths';
import type { Root } from '../../files/root';
import { entriesOf } from '../../files/stamp';
import { gruntMainOf } from '../../grunt/gruntfile';
import type { Internals, Task } from '../../grunt/internals';
import { bodyOf } from '../../grunt/task-body';
import { preloadedModules, startupModules, userModules } from '../../grunt/user-code';
import { EPOCH, MACHINE, presentInput, type GruntKind, type Scope } from '../../inputs/kinds';
import type { Place } from '../../text/reasons';
import { untraced } from '../../trace/hooks/untraced';
import {
  declaredPackages,
  importableFrom,
  isEsPackage,
  manifestsOf,
  packageNameOf,
  requiredPackages,
} from '../../trace/modules/code-inputs';
import {
  childrenOf,
  codeClosure,
  isGrunt,
  isLoadedForGood,
  isOwnFile,
  isUserFile,
  resolvedBeside,
} from '../../trace/modules/commonjs';
import { loadedByTasks } from '../../trace/tracer';
import type { Target } from '../../units/types';
import { fingerprint, type Fingerprint } from '../../values/fingerprint';
import type { LibraryState } from '../../values/library-state';
import { placeOfFunction, userFunctionsIn } from '../../values/origins';
import type { Profile } from '../config/policy';
import { Proof } from './proven';
import { flagValue, rawConfigAt, stateAt, withTemplateValues } from './config-values';
import { configuredLibraries, pluginState } from './libraries';

export const CONFIG = 'its config';
export const VERSIONS = 'the version of Node or Grunt';
export const VALUES = 'a value that its functions use';
export const ALL_FILES = 'the list of all its files';
export const NOT_LOADED = 'not loaded';

/** Every task uses these, so a function that the user puts on one can reach any result. */
const BUILT_INS = [fs, path, JSON, Math, ...[Object, Array, String, Number, Date].map(({ prototype }) => prototype)];

/** cssnano has Browserslist read these while the Gruntfile makes its config, which `grunt affected:` does not see. */
const BROWSERSLIST_FILES = ['.browserslistrc', 'browserslist', 'package.json'];

/** The libraries that both the plugin in `folder` and the user's code require. The Gruntfile may have configured them. */
function librariesInCommon(folder: string | undefined): unknown[] {
  const required = userModules()
    .flatMap(childrenOf)
    .filter((file) => packageFolder(file) && !isOwnFile(file) && !isGrunt(file));
  const names = new Set(folder && required.length > 0 ? declaredPackages(folder).map(packageNameOf) : []);
  return [...new Set(required)].flatMap((file) =>
    names.has(packageNameOf(file)) ? [require.cache[file]?.exports] : [],
  );
}

export class TargetInputs implements Scope {
  readonly root: Root;
  readonly gruntMain: string;
  /** Shared by the entries of this run. It is empty until `collect`, which a target that is up to date never needs. */
  readonly list: Input[] = [];
  /** The modules that the task and its config have loaded. */
  code: ReadonlySet<string> = new Set();
  /** Its config and its functions, as they were before any of its code ran. */
  readonly values: Fingerprint;
  readonly proof: Proof;
  /** The other tasks of the same plugin, where it is not in the table. They may pass data through a variable. */
  readonly siblings: Task[];
  /** Its config holds a function of the user's, or the task is the user's own. */
  readonly hasUserCode: boolean;
  /** Some value that it has fingerprinted holds `process.env`. */
  holdsEnvironment = false;
  /** Its runs have changed a variable of the user's that no other task reaches, as a cache of files does. */
  hasKeptValues = false;
  private readonly held: unknown;
  private readonly setup: Record<string, () => string>;
  private readonly declaredFiles: string[];
  private readonly keys = new Set<string>();

  constructor(
    private readonly grunt: Internals,
    private readonly target: Target,
    private readonly profile: Profile,
    readonly sessionId?: string,
  ) {
    const { root, declared, policy, plugin } = profile;
    [this.root, this.gruntMain] = [root, gruntMainOf(grunt)];
    const home = (task: Task | undefined): unknown => packageFolder(`/${task?.meta?.filepath}`);
    const tasks = plugin || policy.isUsersTask ? [] : Object.values(grunt.task._tasks);
    this.siblings = tasks.filter((task): task is Task => task !== target.task && home(task) === home(target.task));
    this.held = [
      withTemplateValues(
        grunt,
        target.configPaths.map((at) => [at, grunt.config.getRaw(at)]),
      ),
      [declared.complete, declared.cache, declared.env, declared.outputs],
      policy.isUsersTask || this.siblings.length > 0 ? bodyOf(target.task) : undefined,
      plugin?.runsTests ? [] : librariesInCommon(packageFolder(target.code[0] ?? '')),
    ];
    const values = (this.values = this.fingerprint());
    this.hasUserCode = values.variables.length > 0;
    this.proof = new Proof(grunt, target, profile, values);
    this.declaredFiles = grunt.file.expand(declared.patterns).map((name) => path.resolve(name));
    const digestOfNames = (files: string[]): string =>
      digest(files.flatMap((file) => (isOwnFile(file) ? [] : root.nameOf(file))).join('\0'));
    this.setup = {
      "the cache's epoch": () => String(EPOCH),
      [VERSIONS]: () => `${process.version} ${process.platform} ${grunt.version}`,
      [CONFIG]: () => values.data,
      'the file that defines it': () => digestOfNames(target.code),
      // The plugins in the table keep no settings from their load.
      'what its plugin read as it loaded': () => this.pluginState()?.digest ?? '',
      'the list of declared inputs': () => digestOfNames(this.declaredFiles),
      'the list of your modules': () => digestOfNames(startupModules(grunt)),
      [VALUES]: () => values.value,
      [ALL_FILES]: () => digest(root.hide(JSON.stringify(target.units().map(({ key, names }) => [key, names])))),
    };
  }

  /** Undefined unless an installed plugin from outside the table defines the task. */
  pluginState(): LibraryState | undefined {
    const { plugin, policy } = this.profile;
    return plugin || policy.isUsersTask ? undefined : pluginState(this.grunt, this.target);
  }

  /**
   * Whether it can reach random numbers that were drawn, or a function for that which was taken, before any tap was set.
   * `required` are the modules that its run has asked for. A task of the user's gets any other through its variables.
   */
  mayBeRandom(required: ReadonlySet<string>): boolean {
    const reached = this.profile.policy.isUsersTask ? required : this.code;
    const configured = [...configuredLibraries(this.grunt)].filter(([file]) => reached.has(file));
    return this.values.mayDraw || !!this.pluginState()?.hasMarkers || configured.some(([, state]) => state.hasMarkers);
  }

  /** Where the target is defined. For a plugin's, a function in its config that has `variable` in it comes first. */
  place(variable?: string): Place {
    const own = this.values.functions.find((fn) => variable !== undefined && String(fn).includes(variable));
    const [file = ''] = this.target.code;
    if (!own && !isUserFile(file)) return { package: isOwnFile(file) ? 'grunt-simplebuild' : packageNameOf(file) };
    return untraced(() => placeOfFunction(own ?? bodyOf(this.target.task))) ?? { file: relativeName(file) };
  }

  /** As `values`, but as they are now. */
  fingerprint(): Fingerprint {
    const { file, template, util } = this.grunt;
    const settings = [
      util.linefeed,
      file.defaultEncoding,
      file.preserveBOM,
      { ...util._.templateSettings.imports, _: 0 },
    ];
    const patches = untraced(() => userFunctionsIn([file, template, util, util._, ...BUILT_INS]));
    return this.fingerprintOf([this.held, settings, patches]);
  }

  ask(kind: GruntKind, subject: string): string {
    const { grunt, root } = this;
    switch (kind) {
      case 'setup':
        return Object.hasOwn(this.setup, subject) ? (this.setup[subject]?.() ?? '') : '';
      case 'neighbours': {
        const files = untraced(() => entriesOf(subject)).map(({ name }) => path.join(subject, name));
        const sources = new Set(untraced(() => this.target.unitsOf(files)).flatMap((unit) => unit.sources));
        return untraced(() => listingOf(subject, (file) => sources.has(file)));
      }
      case 'flag':
        return flagValue(grunt, root, subject);
      case 'config':
        return this.fingerprintOf(withTemplateValues(grunt, rawConfigAt(grunt, subject))).value;
      case 'state':
        return this.fingerprintOf(stateAt(grunt, subject)).value;
      case 'module': {
        const held: unknown = packageFolder(subject)
          ? configuredLibraries(grunt).get(subject)?.held
          : require.cache[subject]?.exports;
        return held === undefined ? NOT_LOADED : this.fingerprintOf(held).value;
      }
      case 'format2':
        return (require('./format2') as typeof import('./format2')).format2Value(
          grunt,
          this.target,
          this.profile,
          subject,
        );
    }
  }

  /** Fills `list`. To be called before a run, and again after it: a tool loads much of its code on demand. */
  collect(): void {
    const { grunt, target } = this;
    const { declared } = this.profile;
    const isFirst = this.list.length === 0;
    if (isFirst) {
      // The first input that differs is the reason that the user is given, so the most telling come first.
      for (const subject of Object.keys(this.setup))
        if (subject !== VALUES && subject !== ALL_FILES) this.add('setup', subject);
      const own = userModules();
      for (const file of own) this.add('code', file);
      for (const manifest of [...new Set(own.map(path.dirname))].flatMap(scopesOf)) this.add('scope', manifest);
      this.add('process', MACHINE);
      this.add('setup', VALUES);
      this.list.push(...this.declaredFiles.map((file) => fileInput('content', file)));
      for (const name of ['NODE_ENV', ...declared.env]) this.add('env', name);
      if (this.hasUserCode) this.add('env', 'TZ');
      const gruntFiles = childrenOf(this.gruntMain).filter(
        (file) => packageFolder(file) === packageFolder(this.gruntMain),
      );
      for (const file of gruntFiles) this.add('code', file);
    }
    // A user's module that a traced task has loaded is an input of the units that loaded it.
    const roots = [...target.code, ...this.values.modules, ...preloadedModules()];
    const code = codeClosure(roots, (file) => !loadedByTasks.has(file));
    const added = [...code].filter((file) => !this.code.has(file) && !isOwnFile(file));
    this.code = code;
    if (added.length === 0) return;
    if (added.some((file) => packageNameOf(file) === 'browserslist'))
      for (const name of BROWSERSLIST_FILES) this.add('content', path.join(this.root.folder, name));
    const trees = [...this.esPackages(added, isFirst)].map(importableFrom);
    const files = [
      ...added.filter((file) => !isUserFile(file) || !file.endsWith('.json')),
      ...resolvedBeside(added),
      ...trees.flatMap((tree) => tree.files),
    ];
    for (const file of [...manifestsOf(added), ...files]) this.add('code', file);
    for (const subject of [...requiredPackages(code), ...trees.flatMap((tree) => tree.packages)])
      this.add('package', subject);
    for (const file of configuredLibraries(grunt).keys()) if (code.has(file)) this.add('module', file);
  }

  /** The installed packages whose ES modules it may use, although no trace has seen them load. */
  private esPackages(files: string[], isFirst: boolean): Set<string> {
    const folders = files.flatMap((file) => (isLoadedForGood(file) && packageFolder(file)) || []);
    // A plugin may begin an `import()` as it loads. Those in the table import only while they run.
    const own = isFirst && !this.profile.plugin && packageFolder(this.target.code[0] ?? '');
    const imported = (own ? declaredPackages(own) : []).flatMap((subject) => findPackage(subject) ?? []);
    return new Set([...folders, ...imported.filter(isEsPackage)]);
  }

  private fingerprintOf(value: unknown): Fingerprint {
    const result = fingerprint(this.root, value);
    this.holdsEnvironment ||= result.holdsEnvironment;
    return result;
  }

  private add(kind: InputKind, subject: string): void {
    const key = keyOf({ kind, subject });
    if (!this.keys.has(key)) this.list.push(presentInput(this, kind, subject));
    this.keys.add(key);
  }
}
