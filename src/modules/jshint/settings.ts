/**
 * Finds a file's settings by the rules of the `jshint` command. JSHint's own lookup is of no use in a watch:
 * it remembers its answers for the life of the process, and ends the process on a syntax error.
 */
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { isRecord } from '../../spec/contract';
import { isFile } from '../../spec/deglob';
import { readManifest } from '../../spec/project';
import { ancestors } from '../../files/paths';
import { readText } from '../../files/read-text';
import { messageOf, showValue } from '../../text/words';
import type { Settings } from './check';

type Config = Record<string, unknown>;
type Match = (file: string, pattern: string, options: object) => boolean;

function merge(base: unknown, own: unknown): unknown {
  if (Array.isArray(base) && Array.isArray(own)) return [...base, ...own];
  if (!isRecord(base) || !isRecord(own)) return own;
  return { ...base, ...Object.fromEntries(Object.entries(own).map(([key, value]) => [key, merge(base[key], value)])) };
}

function remembered<Value>(compute: (key: string) => Value): (key: string) => Value {
  const values = new Map<string, Value>();
  return (key) => {
    if (!values.has(key)) values.set(key, compute(key));
    return values.get(key) as Value;
  };
}

/** Lives for one run. */
export class SettingsFinder {
  private readonly fromTool: NodeJS.Require;
  private readonly settings = new Map<Config, Settings>();
  private readonly exists = remembered(isFile);
  private readonly manifest = remembered(readManifest);
  private readonly rcFile = remembered((file) => this.readRc(file, []));
  private readonly configOfFolder = remembered((folder) => this.findConfig(folder));
  private ignored: string[] | undefined;

  constructor(
    tool: string,
    private readonly given: { options: Config; globals?: Config; jshintrc: boolean | string },
  ) {
    this.fromTool = createRequire(tool);
  }

  isIgnored(file: string): boolean {
    if (!this.given.jshintrc) return false;
    const list = (this.ignored ??= this.readIgnoreList());
    const names = list.length > 0 ? ancestors(path.resolve(file)) : [];
    return list.some((pattern) => names.some((name) => name === pattern || this.matches(name, pattern, { dot: true })));
  }

  settingsFor(file: string): Settings {
    const { jshintrc, options } = this.given;
    const config = jshintrc ? this.configOfFolder(path.dirname(path.resolve(file))) : options;
    const overrides = Object.entries(isRecord(config.overrides) ? config.overrides : {}).filter(([pattern]) =>
      this.matches(path.normalize(file), pattern, { matchBase: true }),
    );
    if (overrides.length > 0)
      return this.toSettings(overrides.reduce((all, [, override]) => merge(all, override) as Config, config));
    if (!this.settings.has(config)) this.settings.set(config, this.toSettings(config));
    return this.settings.get(config) as Settings;
  }

  private matches(file: string, pattern: string, options: object): boolean {
    return (this.fromTool('minimatch') as Match)(file, pattern, { nocase: true, ...options });
  }

  private nearest(name: string, folder: string): string | undefined {
    return ancestors(folder)
      .map((each) => path.join(each, name))
      .find(this.exists);
  }

  private toSettings(config: Config): Settings {
    const { globals, prereq, ...options } = this.given.jshintrc
      ? (merge(config, this.given.options) as Config)
      : config;
    delete options.overrides;
    const preludes = (Array.isArray(prereq) ? prereq : []).filter(this.exists).map((file) => `${readText(file)}\n`);
    return { options, globals: { ...(globals as Config), ...this.given.globals }, prelude: preludes.join('') };
  }

  private findConfig(folder: string): Config {
    if (typeof this.given.jshintrc === 'string') return this.rcFile(path.resolve(this.given.jshintrc));
    const manifest = this.nearest('package.json', folder);
    const embedded = manifest && this.manifest(manifest).jshintConfig;
    if (isRecord(embedded)) return embedded;
    const file = this.nearest('.jshintrc', folder) ?? path.join(os.homedir(), '.jshintrc');
    return this.exists(file) ? this.rcFile(file) : {};
  }

  private readRc(file: string, extending: string[]): Config {
    let config: unknown;
    try {
      if (extending.includes(file)) throw new Error('it extends itself');
      const text = (this.fromTool('strip-json-comments') as (text: string) => string)(readText(file));
      config = JSON.parse(text.trim() || '{}');
      if (!isRecord(config)) throw new Error(`it must hold an object, but it holds ${showValue(config)}`);
    } catch (error) {
      throw new Error(`Cannot read ${file}: ${messageOf(error)}`, { cause: error });
    }
    const beside = (name: unknown): string => path.resolve(path.dirname(file), String(name));
    const { extends: base, ...own } = config;
    if (Array.isArray(own.prereq)) own.prereq = own.prereq.map(beside);
    return base ? (merge(this.readRc(beside(base), [...extending, file]), own) as Config) : own;
  }

  private readIgnoreList(): string[] {
    const file = this.nearest('.jshintignore', process.cwd());
    const lines = file
      ? readText(file)
          .split(/[\r\n]/)
          .map((line) => line.trim())
          .filter(Boolean)
      : [];
    return lines.map((line) => path.resolve(path.join(path.dirname(file ?? ''), line)));
  }
}
