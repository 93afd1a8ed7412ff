/** What must be noted about outputs while a task runs, because it no longer shows afterwards. */
import fs from 'node:fs';
import path from 'node:path';
import { digest } from '../../files/digest';
import { fileFact } from '../../files/facts';
import { stampOf, statOf } from '../../files/stamp';
import { kindOf } from '../../files/state';
import type { ChangeEvent } from '../../trace/events';
import { override } from '../../trace/override';
import { notify } from '../../trace/untraced';
import type { Unit } from '../../units/types';
import type { TargetContext } from '../context';
import type { Observation } from '../learn/observation';

/**
 * Takes the digest of what the task writes, as it writes it. That spares reading it back, and a save of the user's
 * just after a step in place is not taken for the step's output.
 */
export function tapWrittenData(digests: Map<string, string>): () => void {
  const { writeFileSync } = fs;
  return override(fs, 'writeFileSync', (file, data, options) => {
    writeFileSync(file, data, options);
    const { encoding = 'utf8', flag = 'w' } = typeof options === 'string' ? { encoding: options } : (options ?? {});
    const isPlain = flag === 'w' && (Buffer.isBuffer(data) || (typeof data === 'string' && encoding === 'utf8'));
    if (typeof file === 'string' && isPlain)
      notify(() => digests.set(path.resolve(file), digest(data as Buffer | string)));
  });
}

const NOTHING: ChangeEvent['before'] = { kind: 'missing', stamp: '' };

function lookAt(file: string): ChangeEvent['before'] {
  const stats = statOf(file);
  return { kind: kindOf(stats), stamp: stampOf(stats) };
}

/** Another process may write the units' destinations and the declared `outputs`. Their stamps show whether it did. */
export function watchUnseenOutputs(
  { grunt, declared, traits }: TargetContext,
  units: Unit[],
): (seen: Observation) => void {
  const destinations = traits?.kind === 'each' ? [] : units.flatMap((unit) => unit.output ?? []);
  const listed = (): string[] => grunt.file.expand({ dot: true }, declared.outputs).map((name) => path.resolve(name));
  const before = new Map([...destinations, ...listed()].map((file) => [file, lookAt(file)]));

  return ({ events }) => {
    if (declared.outputs.length === 0 && !events.some((event) => event.kind === 'escape')) return;
    const traced = new Set(events.flatMap((event) => (event.kind === 'change' ? event.file : [])));
    for (const file of new Set([...before.keys(), ...listed()])) {
      if (traced.has(file)) continue;
      const [earlier, now] = [before.get(file) ?? NOTHING, lookAt(file)];
      if (now.kind === 'folder') {
        events.push({ kind: 'change', operation: 'mkdir', file, before: earlier });
      } else if (now.stamp !== earlier.stamp) {
        events.push({ kind: 'change', operation: now.kind === 'missing' ? 'remove' : 'write', file, before: earlier });
      } else if (now.kind === 'file') {
        // It left this one alone, perhaps because it was there already. So a restore must leave it alone too.
        events.push({ kind: 'look', fact: fileFact('content', file), opened: true });
      }
    }
  };
}
