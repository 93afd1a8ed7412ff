/** Brings a record of format 2 up to date, the first time that its target is planned. docs/cache.md says what is kept. */
import path from 'node:path';
import { emptyRecord, type Entry, type TargetRecord } from '../cache/record';
import { isOfFile, type Input } from '../files/inputs';
import { packageFolder } from '../files/paths';
import { presentInput } from '../inputs/kinds';
import { LOCATION, PROCESS, SETUP, UMASK } from '../inputs/subjects';
import { codeFilesOf } from '../trace/modules/code-inputs';
import type { Policy } from './config/policy';
import type { TargetInputs } from './inputs/target-inputs';

/** A file's value was its digest with its permissions. */
const WITH_MODE = /([\da-f]{32})\.([0-7]+)/g;

/** This package's version was an input, by its manifest. A linked copy has that outside `node_modules`. */
function isOwnVersion({ kind, subject }: Input): boolean {
  const folder = packageFolder(kind === 'listing' ? path.dirname(subject) : subject);
  if (folder) return path.basename(folder) === 'grunt-simplebuild';
  return kind === 'code' && path.basename(subject) === 'package.json';
}

function converted(input: Input): Input[] {
  const { kind, subject, value } = input;
  if (isOwnVersion(input)) return [];
  if (kind === 'config' || kind === 'state') return [{ kind: 'format2', subject: `${kind}:${subject}`, value }];
  if (kind === 'setup' && subject === SETUP.config) return [{ kind: 'format2', subject: 'own', value }];
  if (kind === 'setup' && (subject === LOCATION || subject === PROCESS)) return [{ ...input, kind: 'process' }];
  return [{ kind, subject, value: value.replace(WITH_MODE, '$1') }];
}

export function migrate(policy: Policy, inputs: TargetInputs, record: TargetRecord): void {
  record.isFormat2 = false;
  if (!policy.isKnown) {
    Object.assign(record, emptyRecord());
    return;
  }
  inputs.collect();
  const present = inputs.list.filter(
    ({ kind, subject }) => kind !== 'setup' || (subject !== SETUP.config && subject !== SETUP.values),
  );

  const groups = new Map<Input[], Input[]>();
  const groupOf = (old: Input[], index: number): Input[] => {
    if (groups.has(old)) return groups.get(old) ?? [];
    const group = old.flatMap(converted);
    // A manifest stood for its package. Which files a run would load is not known without one, so all of them count.
    const manifests = group.filter(
      ({ subject }) => subject === path.join(packageFolder(subject) ?? '', 'package.json'),
    );
    const code = manifests.flatMap(({ subject }) => codeFilesOf(path.dirname(subject)));
    const all = [...group, ...(index === 0 ? present : []), ...code.map((file) => presentInput(inputs, 'code', file))];
    groups.set(old, all);
    return all;
  };
  const entryOf = (entry: Entry): Entry => {
    const setsModes = entry.outputs.some((output) => 'mode' in output && output.mode !== undefined);
    const modes = entry.inputs
      .filter(isOfFile)
      .map(({ subject, value }): Input => ({ kind: 'mode', subject, value: /\.([0-7]+)/.exec(value)?.[1] ?? '' }));
    const added = setsModes ? [...modes, presentInput(inputs, 'process', UMASK)] : [];
    return { ...entry, inputs: [...entry.inputs.flatMap(converted), ...added], shared: entry.shared.map(groupOf) };
  };
  for (const history of record.histories.values()) history.entries = history.entries.map(entryOf);
  record.setup = groupOf(record.setup, 0);
}
