/**
 * A target is proven if the twin test covers its plugin, and all the code that the plugin hosts: processors, presets,
 * loaders and helpers. Only such a target is called once for each unit, or again in a warm process. Any other code may keep
 * what it has read, as Tailwind does, or count on being called once, as a Rollup plugin that queues its bundles does.
 */
import path from 'node:path';
import type { Entry } from '../../cache/record';
import type { Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { statOf } from '../../files/stamp';
import type { Internals } from '../../grunt/internals';
import { manifestAbove } from '../../simplebuild/project';
import { untraced } from '../../trace/hooks/untraced';
import { areWithin } from '../../trace/modules/code-inputs';
import { isGrunt, isLoadedForGood, isOwnFile, isUserFile } from '../../trace/modules/commonjs';
import type { Target } from '../../units/types';
import { fingerprint, type Fingerprint } from '../../values/fingerprint';
import type { Profile } from '../config/policy';
import { makersOf, requiredByUser } from '../inherit/libraries';
import { lineOf, linesIn, optionsOf } from '../plugins/lookup';
import type { Plugin } from '../plugins/table';

function isListedHost({ hosts = {} }: Plugin, folder: string): boolean {
  const { name, version } = manifestAbove(path.join(folder, 'any')) ?? {};
  return (
    Object.hasOwn(hosts, String(name)) && linesIn(hosts[String(name)] ?? '').includes(lineOf(String(version)) ?? '')
  );
}

/** Tells whether the twin test covers some code, for one target. */
export class Proof {
  private readonly home: string;
  private readonly groups = new WeakMap<Input[], boolean>();
  private isConfigCovered: boolean | undefined;

  constructor(
    private readonly grunt: Internals,
    private readonly target: Target,
    private readonly profile: Profile,
    private readonly values: Fingerprint,
  ) {
    this.home = packageFolder(target.code[0] ?? '') ?? '';
  }

  /** As far as can be told before it runs. */
  coversConfig(): boolean {
    const { grunt, target, values, home } = this;
    const { plugin, policy, root } = this.profile;
    return (this.isConfigCovered ??= untraced(() => {
      if (!plugin || !policy.isKnown || plugin.runsTests) return false;
      if (plugin.tested && lineOf(String(manifestAbove(path.join(home, 'any'))?.version)) !== plugin.tested)
        return false;
      if (plugin.hostsBy?.some((name) => optionsOf(grunt, target)[name])) return false;
      // `rename` and `filter` are called by Grunt, and never by the plugin.
      const ofSearch = values.functions.length > 0 ? fingerprint(root, target.search).functions : [];
      return values.functions.every((fn) => ofSearch.includes(fn)) && this.coversTools(values);
    }));
  }

  /** `files` are the modules that a run has loaded. One of the user's may be a config, if it holds no code of its own. */
  coversRun(files: Iterable<string>): boolean {
    const isCovered = (file: string): boolean => {
      const values = !isLoadedForGood(file) && fingerprint(this.profile.root, require.cache[file]?.exports);
      return values && values.functions.length === 0 && this.coversTools(values);
    };
    const all = [...files];
    return this.coversConfig() && untraced(() => this.coversPackages(all) && all.filter(isUserFile).every(isCovered));
  }

  /** For an entry of an earlier release, which may have reused any tool. */
  coversEntry({ shared }: Entry): boolean {
    const isCovered = (group: Input[], index: number): boolean => {
      const files = group.flatMap(({ subject }) =>
        /\.[cm]?[jt]s$/.test(subject) && path.isAbsolute(subject) ? subject : [],
      );
      // The first group has all the user's modules, hosted or not, and a bundler reads modules that it does not load.
      const hostsUserCode =
        index > 0 && !this.profile.policy.hasImports && files.some((file) => isUserFile(file) && statOf(file));
      if (!this.groups.has(group)) this.groups.set(group, !hostsUserCode && untraced(() => this.coversPackages(files)));
      return this.groups.get(group) === true;
    };
    return this.coversConfig() && shared.every(isCovered);
  }

  /** Whether the package is the plugin, or one of its own tools. */
  isOwnTool(folder: string): boolean {
    return untraced(() => areWithin([this.home], [folder]));
  }

  /** The twin test has shown that what a known plugin's own tools draw at random reaches no output. */
  coversDrawsOf(folder: string): boolean {
    return this.profile.policy.isKnown && this.isOwnTool(folder);
  }

  private hostsAmong(files: string[]): string[] {
    const { plugin } = this.profile;
    return [...new Set(files.map(packageFolder))].flatMap((folder) =>
      plugin && folder && isListedHost(plugin, folder) ? folder : [],
    );
  }

  private coversPackages(files: string[]): boolean {
    const installed = files.filter((file) => !isGrunt(file) && !isOwnFile(file));
    const hosts = this.hostsAmong([...installed, ...requiredByUser()]);
    return areWithin(
      [this.home, ...hosts],
      installed.flatMap((file) => packageFolder(file) ?? []),
    );
  }

  /** A function that a library has made, such as a PostCSS plugin, is known by finding its text in a listed host. */
  private coversTools({ modules, toolFunctions }: Fingerprint): boolean {
    if (!this.coversPackages([...modules])) return false;
    if (toolFunctions.size === 0) return true;
    const required = requiredByUser();
    const hosts = this.hostsAmong(required);
    const isHost = (file: string | undefined): boolean => hosts.includes(packageFolder(file ?? '') ?? '');
    return makersOf(toolFunctions, [...required.filter(isHost), ...required]).every(isHost);
  }
}
