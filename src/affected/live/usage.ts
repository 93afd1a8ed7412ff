/** What a target has read and written, for a watch that follows what the build reads. */
import { contentOf, isFileAspect, type Fact } from '../../files/facts';
import { packageFolder } from '../../files/paths';
import { realPathOf } from '../../files/stamp';
import { stateOf } from '../../files/state';
import { isOwnFile } from '../../trace/modules/commonjs';
import type { Search } from '../../units/types';
import type { Entry, Output } from '../cache/record';
import type { TargetContext } from '../context';
import type { Lesson } from '../learn/lesson';
import type { Observation } from '../learn/observation';
import type { Part } from '../plan/parts';
import { watchLink } from './link';

export interface PartUsage {
  inputs: Fact[];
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
  unseen: string | undefined;
}

const SHARED = 'shared:';

function searchesOf(search: Search): TargetUsage['searches'] {
  const entries = 'globs' in search ? [{ src: search.globs }] : search.entries.map(([entry]) => entry);
  return entries.map((entry) => ({
    patterns: [entry.src ?? []].flat(Infinity).filter((pattern) => typeof pattern === 'string'),
    options: Object.fromEntries(
      Object.entries(entry).filter(([, value]) => ['string', 'boolean'].includes(typeof value)),
    ),
  }));
}

const realFolders = new Map<string, string>();

/** Where the file really is, unless that is in an installed package. A linked package is the user's own. */
function watchablePath(file: string): string | undefined {
  const folder = packageFolder(file);
  if (!folder) return file;
  if (!realFolders.has(folder)) realFolders.set(folder, realPathOf(folder) ?? folder);
  const real = (realFolders.get(folder) ?? folder) + file.slice(folder.length);
  return packageFolder(real) || isOwnFile(real) ? undefined : real;
}

function watchable(facts: Fact[]): Fact[] {
  return facts.flatMap(({ aspect, subject: file, value }) => {
    const subject = isFileAspect(aspect) && watchablePath(file);
    return subject ? { aspect, subject, value } : [];
  });
}

export class UsageReport {
  private readonly parts = new Map<string, PartUsage>();
  private readonly groups = new Set<Fact[]>();
  private unseen: string | undefined;

  private constructor(private readonly context: TargetContext) {}

  /** Nothing where no watch wants one. */
  static for(context: TargetContext): UsageReport | undefined {
    return watchLink.report && new UsageReport(context);
  }

  used({ key }: Pick<Part, 'key'>, { inputs, shared, outputs }: Pick<Entry, 'inputs' | 'shared' | 'outputs'>): void {
    const valueOf = (output: Output): [string, string] => [
      output.file,
      contentOf(stateOf(output.file, output.kind === 'file' ? output.digest : undefined)),
    ];
    this.parts.set(key, { inputs: watchable(inputs), outputs: outputs.map(valueOf) });
    for (const group of shared) this.groups.add(group);
  }

  ran({ shares, shared, escape }: Lesson, seen: Observation): void {
    for (const { part, inputs, written } of shares) {
      const outputs = written.flatMap(({ output }) => output ?? []);
      this.used(part, {
        inputs: shares.length === 1 ? [...inputs, ...shared] : inputs,
        shared: shares.length === 1 ? [] : [shared],
        outputs,
      });
    }
    const { declared } = this.context;
    const isNamed = declared.patterns.length > 0 || declared.complete || seen.recorded.size > 0;
    if (!isNamed) this.unseen ??= seen.unproved ?? escape;
    // Outside the watch's own process, a failure ends the process next.
    if (seen.hasFailed) this.send('failed');
  }

  send(extent: TargetUsage['extent']): void {
    const { target, declared, traits } = this.context;
    const own = traits?.kind === 'command' || traits?.kind === 'cleaner' ? [] : searchesOf(target.search);
    const shared = { inputs: watchable([...this.groups].flat()), outputs: [] };
    watchLink.report?.({
      id: target.id,
      searches: [...own, { patterns: declared.patterns, options: {} }].filter(({ patterns }) => patterns.length > 0),
      // Other units may share other files, so a report on some must not replace those.
      parts: Object.fromEntries([
        [extent === 'some' ? `${SHARED} ${[...this.parts.keys()][0]}` : SHARED, shared],
        ...this.parts,
      ]),
      extent,
      unseen: this.unseen,
    });
  }
}
