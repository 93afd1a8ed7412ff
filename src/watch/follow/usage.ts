/** What a target has read and written, for a watch that follows what the build reads. */
import type { Profile } from '../../affected/config/policy';
import type { UsageListener } from '../../affected/host';
import type { RunRecord } from '../../affected/learn/run-record';
import type { TaskRun } from '../../affected/learn/task-run';
import type { Part } from '../../affected/parts';
import type { Entry, Output } from '../../cache/record';
import { contentOf, isFileKind, type Input } from '../../files/inputs';
import { packageFolder } from '../../files/paths';
import { realPathOf } from '../../files/stamp';
import { stateOf } from '../../files/state';
import { asFileInput } from '../../inputs/kinds';
import { withFolderPatterns } from '../../simplebuild/sources';
import type { Reason } from '../../text/reasons';
import { isOwnFile } from '../../trace/modules/commonjs';
import type { Search } from '../../units/types';

export interface PartUsage {
  inputs: Input[];
  /** Each path with the content that the target left there. */
  outputs: [file: string, value: string][];
}

export interface TargetUsage {
  id: string;
  /** Its patterns, and the folder that they start from. */
  searches: { patterns: string[]; options: Record<string, unknown> }[];
  /** By unit. `SHARED` has what they have in common. */
  parts: Record<string, PartUsage>;
  /** `all` replaces what was known of the target, `some` replaces these parts, and `failed` only adds. */
  extent: 'all' | 'some' | 'failed';
  /** How it may have read unseen, where the user has declared no inputs. */
  unseen: Reason | undefined;
}

const SHARED = 'shared:';

function searchesOf(search: Search): TargetUsage['searches'] {
  const entries =
    'globs' in search
      ? [{ src: withFolderPatterns(search.globs, search.folders) }]
      : search.entries.map(([entry]) => entry);
  return entries.map((entry) => ({
    patterns: [entry.src ?? []].flat(Infinity).filter((pattern) => typeof pattern === 'string'),
    options: Object.fromEntries(
      Object.entries(entry).filter(([, value]) => ['string', 'boolean'].includes(typeof value)),
    ),
  }));
}

const realFolders = new Map<string, string>();

/** Where the file really is, unless that is in an installed package. A linked package is the user's own. */
function watchablePath(file: string, sourcePackages: Set<string>): string | undefined {
  const folder = packageFolder(file);
  if (!folder || sourcePackages.has(folder)) return file;
  if (!realFolders.has(folder)) realFolders.set(folder, realPathOf(folder) ?? folder);
  const real = (realFolders.get(folder) ?? folder) + file.slice(folder.length);
  return packageFolder(real) || isOwnFile(real) ? undefined : real;
}

/**
 * The inputs that a watch follows. `sourcePackages` are the packages in which the target has sources. Node-RED keeps its
 * own code in `packages/node_modules/`.
 */
export function watchable(inputs: Input[], sourcePackages = new Set<string>()): Input[] {
  return inputs.map(asFileInput).flatMap(({ kind, subject: file, value }) => {
    const subject = isFileKind(kind) && kind !== 'package' && watchablePath(file, sourcePackages);
    return subject ? { kind, subject, value } : [];
  });
}

function withContent(output: Output): PartUsage['outputs'][number] {
  return [output.file, contentOf(stateOf(output.file, output.kind === 'file' ? output.digest : undefined))];
}

export class UsageReport implements UsageListener {
  private readonly parts = new Map<string, Pick<Entry, 'inputs' | 'outputs'>>();
  private readonly groups = new Set<Input[]>();
  private readonly sourcePackages = new Set<string>();
  private unseen: Reason | undefined;

  constructor(
    private readonly profile: Profile,
    private readonly search: Search,
    private readonly report: (usage: TargetUsage) => void,
  ) {}

  used({ key, units }: Part, { inputs, shared, outputs }: Pick<Entry, 'inputs' | 'shared' | 'outputs'>): void {
    for (const source of units.flatMap((unit) => unit.sources)) this.sourcePackages.add(packageFolder(source) ?? '');
    this.parts.set(key, { inputs, outputs });
    for (const group of shared) this.groups.add(group);
  }

  onRun({ parts, shared, inherited, escape }: RunRecord, seen: TaskRun): void {
    // A tool that holds a file in memory does not read it again, and the file must stay watched.
    this.groups.add(inherited);
    for (const { part, inputs, written } of parts) {
      const outputs = written.flatMap(({ output }) => output ?? []);
      this.used(part, {
        inputs: parts.length === 1 ? [...inputs, ...shared] : inputs,
        shared: parts.length === 1 ? [] : [shared],
        outputs,
      });
    }
    const { declared } = this.profile;
    const isNamed = declared.patterns.length > 0 || declared.complete || seen.claims.recorded.size > 0;
    if (!isNamed) this.unseen ??= seen.whyTapsFail ?? escape;
    // Outside the watch's own process, a failure ends the process next.
    if (seen.hasFailed) this.send('failed');
  }

  send(extent: TargetUsage['extent'], id = this.profile.id): void {
    const { declared, policy } = this.profile;
    const own = policy.hasUnits && !policy.onlyDeletes ? searchesOf(this.search) : [];
    const shared = { inputs: watchable([...this.groups].flat(), this.sourcePackages), outputs: [] };
    this.report({
      id,
      searches: [...own, { patterns: declared.patterns, options: {} }].filter(({ patterns }) => patterns.length > 0),
      // Other units may share other files, so a report on some must not replace those.
      parts: Object.fromEntries([
        [extent === 'some' ? `${SHARED} ${[...this.parts.keys()][0]}` : SHARED, shared],
        ...[...this.parts].map(([key, { inputs, outputs }]) => [
          key,
          { inputs: watchable(inputs, this.sourcePackages), outputs: outputs.map(withContent) },
        ]),
      ]),
      extent,
      unseen: this.unseen,
    });
  }
}
