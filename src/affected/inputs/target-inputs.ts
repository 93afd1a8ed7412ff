/** What every unit of a target rests on: its config, the code that runs it, and the inputs declared for all of it. */
import fs from 'node:fs';
import path from 'node:path';
import { digest } from '../../files/digest';
import { fileInput, findPackage, keyOf, listingOf, scopesOf, type Input, type InputKind } from '../../files/inputs';
import { packageFolder, relativeName } from '../../files/paths';
import type { Root } from '../../files/root';
import { entriesOf } from '../../files/stamp';
import { gruntMainOf } from '../../grunt/gruntfile';
import type { Internals } from '../../grunt/internals';
import { bodyOf } from '../../grunt/task-body';
import { preloadedModules, userModules } from '../../grunt/user-code';
import { EPOCH, presentInput, type GruntKind, type Scope } from '../../inputs/kinds';
import { MACHINE, SETUP } from '../../inputs/subjects';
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
  isLoadedForGood,
  isOwnFile,
  isUserFile,
  resolvedBeside,
} from '../../trace/modules/commonjs';
import type { Target } from '../../units/types';
import { fingerprint, type Fingerprint } from '../../values/fingerprint';
import { placeOfFunction, userFunctionsIn } from '../../values/origins';
import type { Profile } from '../config/policy';
import { EarlierTargets } from '../inherit/earlier-targets';
import { ProcessMemory } from '../inherit/process-memory';
import { flagValue, rawConfigAt, stateAt, withTemplateValues } from './config-values';
import { Inheritance, type Heritage } from './inheritance';
import { Proof } from './proven';

const NOT_LOADED = 'not loaded';

/** Every task uses these, so a function that the user puts on one can reach any result. */
const BUILT_INS = [fs, path, JSON, Math, ...[Object, Array, String, Number, Date].map(({ prototype }) => prototype)];

/** What a target's inputs are worked out from. */
export interface InputsContext extends Profile {
  grunt: Internals;
  target: Target;
  memory: ProcessMemory;
  earlier: EarlierTargets;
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
  readonly inheritance: Inheritance;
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
    private readonly context: InputsContext,
    readonly sessionId?: string,
  ) {
    const { grunt, target, root, declared, policy } = context;
    [this.root, this.gruntMain] = [root, gruntMainOf(grunt)];
    this.held = [
      withTemplateValues(
        grunt,
        target.configPaths.map((at) => [at, grunt.config.getRaw(at)]),
      ),
      [declared.complete, declared.cache, declared.env, declared.outputs],
      policy.isUsersTask ? bodyOf(target.task) : undefined,
      // An earlier release had a list here. Its place stays, so that its entries still hold.
      [],
    ];
    const values = (this.values = this.fingerprint());
    this.hasUserCode = values.variables.length > 0;
    this.proof = new Proof(grunt, target, context, values);
    this.inheritance = new Inheritance(context, values, this.proof);
    this.declaredFiles = grunt.file.expand(declared.patterns).map((name) => path.resolve(name));
    const digestOfNames = (files: string[]): string =>
      digest(files.flatMap((file) => (isOwnFile(file) ? [] : root.nameOf(file))).join('\0'));
    this.setup = {
      [SETUP.epoch]: () => String(EPOCH),
      [SETUP.versions]: () => `${process.version} ${process.platform} ${grunt.version}`,
      [SETUP.config]: () => values.data,
      [SETUP.taskFile]: () => digestOfNames(target.code),
      [SETUP.declaredInputs]: () => digestOfNames(this.declaredFiles),
      [SETUP.userModules]: () => digestOfNames(context.memory.loads.modules),
      [SETUP.values]: () => (this.inheritance.hasRandomTools() ? values.withoutTools : values.value),
      [SETUP.allFiles]: () => digest(root.hide(JSON.stringify(target.units().map(({ key, names }) => [key, names])))),
    };
  }

  placeOfTask(): Place {
    const { target } = this.context;
    const [file = ''] = target.code;
    if (!isUserFile(file)) return { package: isOwnFile(file) ? 'grunt-simplebuild' : packageNameOf(file) };
    return untraced(() => placeOfFunction(bodyOf(target.task))) ?? { file: relativeName(file) };
  }

  /** The first function of the user's that has the name in its text, or else the task. */
  placeOfVariable(name: string): Place {
    const own = this.values.functions.find((fn) => String(fn).includes(name));
    return (own && untraced(() => placeOfFunction(own))) ?? this.placeOfTask();
  }

  /** As `values`, but as they are now. Its tools are as the build first found them, unless other `seenTools` are given. */
  fingerprint(seenTools = this.context.earlier.seenTools): Fingerprint {
    const { file, template, util } = this.context.grunt;
    const settings = [
      util.linefeed,
      file.defaultEncoding,
      file.preserveBOM,
      { ...util._.templateSettings.imports, _: 0 },
    ];
    const patches = untraced(() => userFunctionsIn([file, template, util, util._, ...BUILT_INS]));
    return this.fingerprintOf([this.held, settings, patches], seenTools);
  }

  ask(kind: GruntKind, subject: string): string {
    const { grunt, root } = this.context;
    switch (kind) {
      case 'setup':
        return Object.hasOwn(this.setup, subject) ? (this.setup[subject]?.() ?? '') : '';
      case 'neighbours': {
        const files = untraced(() => entriesOf(subject)).map(({ name }) => path.join(subject, name));
        const sources = new Set(untraced(() => this.context.target.unitsOf(files)).flatMap((unit) => unit.sources));
        return untraced(() => listingOf(subject, (file) => sources.has(file)));
      }
      case 'flag':
        return flagValue(grunt, root, subject);
      case 'config':
        return this.fingerprintOf(withTemplateValues(grunt, rawConfigAt(grunt, subject))).value;
      case 'state':
        return this.fingerprintOf(stateAt(grunt, subject)).value;
      case 'module':
        return require.cache[subject] ? this.fingerprintOf(require.cache[subject].exports).value : NOT_LOADED;
      case 'inherited':
        return this.context.memory.loads.valueOf(this, subject);
      case 'library':
        return this.context.earlier.valueOf(subject, this.context.id);
      case 'format2':
        return (require('./format2') as typeof import('./format2')).format2Value(
          grunt,
          this.context.target,
          this.context,
          subject,
        );
    }
  }

  /** Fills `list`. To be called before a run, and again after it: a tool loads much of its code on demand. */
  collect(): void {
    const { target, declared, memory } = this.context;
    const isFirst = this.list.length === 0;
    if (isFirst) {
      // The first input that differs is the reason that the user is given, so the most telling come first.
      for (const subject of Object.keys(this.setup))
        if (subject !== SETUP.values && subject !== SETUP.allFiles) this.add('setup', subject);
      const own = userModules(memory.loadedByTasks);
      for (const file of own) this.add('code', file);
      for (const manifest of [...new Set(own.map(path.dirname))].flatMap(scopesOf)) this.add('scope', manifest);
      this.add('process', MACHINE);
      this.add('setup', SETUP.values);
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
    const code = codeClosure(roots, (file) => !memory.loadedByTasks.has(file));
    const added = [...code].filter((file) => !this.code.has(file) && !isOwnFile(file));
    this.code = code;
    if (added.length === 0) return;
    const trees = [...this.esPackages(added, isFirst)].map(importableFrom);
    const files = [
      ...added.filter((file) => !isUserFile(file) || !file.endsWith('.json')),
      ...resolvedBeside(added),
      ...trees.flatMap((tree) => tree.files),
    ];
    for (const file of [...manifestsOf(added), ...files]) this.add('code', file);
    for (const subject of [...requiredPackages(code), ...trees.flatMap((tree) => tree.packages)])
      this.add('package', subject);
  }

  /** Adds to `list` what a run has inherited. */
  inherit({ reads, libraries }: Heritage): void {
    for (const subject of reads) this.add('inherited', subject);
    for (const subject of libraries) this.add('library', subject);
  }

  /** The installed packages whose ES modules it may use, although no trace has seen them load. */
  private esPackages(files: string[], isFirst: boolean): Set<string> {
    const folders = files.flatMap((file) => (isLoadedForGood(file) && packageFolder(file)) || []);
    // A plugin may begin an `import()` as it loads. Those in the table import only while they run.
    const own = isFirst && !this.context.plugin && packageFolder(this.context.target.code[0] ?? '');
    const imported = (own ? declaredPackages(own) : []).flatMap((subject) => findPackage(subject) ?? []);
    return new Set([...folders, ...imported.filter(isEsPackage)]);
  }

  private fingerprintOf(value: unknown, seenTools = this.context.earlier.seenTools): Fingerprint {
    const result = fingerprint(this.root, value, seenTools);
    this.holdsEnvironment ||= result.holdsEnvironment;
    return result;
  }

  private add(kind: InputKind, subject: string): void {
    const key = keyOf({ kind, subject });
    if (!this.keys.has(key)) this.list.push(presentInput(this, kind, subject));
    this.keys.add(key);
  }
}
