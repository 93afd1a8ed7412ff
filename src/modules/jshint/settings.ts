/** A file's settings: those that the `jshint` command finds, and over them those of the Gruntfile. */
import path from 'node:path';
import { ancestors } from '../../files/paths';
import { isRecord } from '../../simplebuild/contract';
import { untraced } from '../../trace/hooks/untraced';
import type { Settings } from './check';
import { loadCommand, type Command, type Config } from './command';

function merge(base: unknown, own: unknown): unknown {
  if (Array.isArray(base) && Array.isArray(own)) return [...base, ...own];
  if (!isRecord(base) || !isRecord(own)) return own;
  return { ...base, ...Object.fromEntries(Object.entries(own).map(([key, value]) => [key, merge(base[key], value)])) };
}

/** Lives for one run. */
export class SettingsFinder {
  private readonly command: Command;
  private readonly configs = new Map<string, Config>();
  private ignored: string[] | undefined;

  constructor(
    tool: string,
    private readonly given: { options: Config; globals?: Config; jshintrc: boolean | string },
  ) {
    this.command = loadCommand(tool);
  }

  isIgnored(file: string): boolean {
    if (!this.given.jshintrc) return false;
    const patterns = (this.ignored ??= this.command.loadIgnores({}));
    if (patterns.length === 0) return false;
    // The command does not enter a folder that is ignored. A line with `!` matches nearly every folder.
    const ofFolders = patterns.filter((pattern) => !pattern.startsWith('!'));
    const isIgnoredFolder = (folder: string): boolean => this.command.isIgnored(folder, ofFolders);
    const folders = ancestors(path.dirname(path.resolve(file)));
    return untraced(() => this.command.isIgnored(file, patterns) || folders.some(isIgnoredFolder));
  }

  settingsFor(file: string): Settings {
    const { options, globals } = this.given;
    // JSHint joins each of these to the folder of its config.
    const prereq = Array.isArray(options.prereq) ? options.prereq.map((name) => path.relative('', name)) : undefined;
    const own = this.command.settingsOf({ ...options, prereq }, file);
    const found = this.command.settingsOf(this.configFor(file), file);
    return {
      options: merge(found.options, own.options) as Config,
      globals: { ...found.globals, ...own.globals, ...globals },
      prelude: found.prelude + own.prelude,
    };
  }

  private configFor(file: string): Config {
    const { jshintrc } = this.given;
    if (!jshintrc) return {};
    const key = jshintrc === true ? path.dirname(file) : jshintrc;
    const config =
      this.configs.get(key) ?? (jshintrc === true ? this.command.getConfig(file) : this.command.loadConfig(jshintrc));
    this.configs.set(key, config);
    return config;
  }
}
