/** What every unit of a target rests on: its config, the code that runs it, and the inputs declared for all of it. */
import path from 'node:path';
import { digest } from '../../files/digest';
import { fileFact, keyOf, type Fact } from '../../files/facts';
import { packageFolder } from '../../files/paths';
import { filesNamedIn, gruntfileModules, textOf } from '../../grunt/user-code';
import { isNeutralVariable } from '../../trace/env-tap';
import { codeClosure, codeIdentity, isUserFile } from '../../trace/modules/commonjs';
import { loadedByTasks } from '../../trace/tracer';
import type { TargetContext } from '../context';
import { fingerprint, type Fingerprint } from './fingerprint';
import { isNeutralFlag, presentFact, THIS_PROCESS } from './present';

/** An input of an entry that holds only where the project is, or only in the process that made it. */
export const FOLDER_PIN = "the project's folder";
export const PROCESS_PIN = 'the process';

function namesIn(text: string, pattern: RegExp): string[] {
  return [...new Set([...text.matchAll(pattern)].map(([, name]) => name ?? ''))];
}

export class TargetInputs {
  /** Shared by the entries of this run. It is empty until `extend`, which a target that is up to date never needs. */
  readonly facts: Fact[] = [];
  /** The present value of each fact with the aspect `setup`. */
  readonly setup: Map<string, string>;
  private readonly config: Fingerprint;
  private readonly declaredFiles: string[];
  private readonly mentionedFiles: string[] = [];
  private readonly keys = new Set<string>();
  private code = new Set<string>();
  private userText = '';

  constructor(private readonly context: TargetContext) {
    const { grunt, root, target, declared } = context;
    this.config = fingerprint(grunt, root, [
      target.configPaths.map((at) => [at, grunt.config.getRaw(at)]),
      [grunt.util.linefeed, grunt.file.defaultEncoding, grunt.file.preserveBOM],
      [declared.complete, declared.cache, declared.env, declared.outputs],
    ]);
    this.declaredFiles = grunt.file.expand(declared.patterns).map((name) => path.resolve(name));
    const digestOfNames = (files: string[]): string => digest(files.map((file) => root.nameOf(file)).join('\0'));
    this.setup = new Map([
      ['its config', this.config.value],
      ['the version of Node or Grunt', `${process.version} ${process.platform} ${grunt.version}`],
      ['the file that defines it', digestOfNames(target.code)],
      ['the list of declared inputs', digestOfNames(this.declaredFiles)],
      [FOLDER_PIN, digest(root.folder)],
      [PROCESS_PIN, THIS_PROCESS],
    ]);
  }

  pin(subject: typeof FOLDER_PIN | typeof PROCESS_PIN): Fact {
    return { aspect: 'setup', subject, value: this.setup.get(subject) ?? '' };
  }

  /** The modules that the task and its config have loaded. */
  loadedCode(): ReadonlySet<string> {
    return this.code;
  }

  /** The text of each function in the config that the user wrote. */
  userFunctions(): string[] {
    return this.config.functions.filter((text) => this.userText.includes(text));
  }

  /** To be called before a run, and again after it: a tool loads much of its code on demand. */
  extend(): void {
    const { context, config } = this;
    const { grunt, target, declared } = context;
    const isFirst = this.facts.length === 0;
    const userCode = codeClosure([
      ...target.code.filter(isUserFile),
      ...(config.hasCode ? gruntfileModules(grunt) : []),
    ]);
    const code = new Set([...codeClosure([...target.code, ...config.modules]), ...userCode]);
    // Those are inputs of the units that loaded them.
    for (const file of code) if (loadedByTasks.has(file) && !userCode.has(file)) code.delete(file);
    const added = [...code].filter((file) => !this.code.has(file));
    this.code = code;
    if (isFirst) {
      for (const [subject, value] of this.setup)
        if (subject !== FOLDER_PIN && subject !== PROCESS_PIN) this.add({ aspect: 'setup', subject, value });
      for (const file of this.declaredFiles) this.add(fileFact('content', file));
      for (const name of ['NODE_ENV', ...declared.env]) this.add(presentFact(context, 'env', name));
      this.addMentioned();
    }
    for (const file of new Set([...target.code, ...this.mentionedFiles, ...[__filename, ...added].map(codeIdentity)])) {
      if (this.keys.has(keyOf({ aspect: 'code', subject: file }))) continue;
      this.add(presentFact(context, 'code', file));
      // An install may put another version of a dependency there, and leave the old one where it is.
      const folder = packageFolder(file);
      if (folder) this.add(fileFact('listing', path.join(folder, 'node_modules')));
    }
  }

  /**
   * A function may use a flag, a variable or a file that was read before any task began, where no tap can see it.
   * So whatever the user's code or the task's own file names in these ways is taken as read.
   */
  private addMentioned(): void {
    const { context } = this;
    this.userText = textOf([...this.code].filter(isUserFile));
    const text = `${this.userText}\n${textOf(context.traits ? [] : context.target.code.filter(packageFolder))}`;
    for (const name of namesIn(text, /\boption[( ]\s*['"`](?:no-)?([\w-]+)/g))
      if (!isNeutralFlag(name)) this.add(presentFact(context, 'flag', name));
    const unpacked = namesIn(text, /\{([^{}]*)\}\s*=\s*process\.env\b/g).flatMap((list) => list.match(/\w+/g) ?? []);
    for (const name of [...namesIn(text, /\benv(?:\.|\[['"`])(\w+)/g), ...unpacked])
      if (!isNeutralVariable(name)) this.add(presentFact(context, 'env', name));
    this.mentionedFiles.push(...filesNamedIn(text));
  }

  private add(fact: Fact): void {
    if (!this.keys.has(keyOf(fact))) this.facts.push(fact);
    this.keys.add(keyOf(fact));
  }
}
