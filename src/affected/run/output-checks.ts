/** What must be noted about outputs while a task runs, because it no longer shows afterwards. */
import fs from 'node:fs';
import path from 'node:path';
import { digest } from '../../files/digest';
import { fileInput } from '../../files/inputs';
import { packageFolder, relativeName } from '../../files/paths';
import { stampOf, statOf } from '../../files/stamp';
import { kindOf } from '../../files/state';
import type { ChangeEvent } from '../../trace/events';
import { tapOpenWrites } from '../../trace/files/open-writes';
import { override, releaseAll } from '../../trace/override';
import { callers, isCalledByUser } from '../../trace/stack';
import { notify } from '../../trace/untraced';
import type { Unit } from '../../units/types';
import type { TargetContext } from '../context';
import { declaredOutputs } from '../declared';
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

/** A longer timer is a time limit that nobody has cleared, and no work that is still to come. */
const LONGEST_DELAY_MS = 5000;

/** When it is released, notes in `seen` whether the task has called `done` before its work was done. */
export function watchUnfinishedWork({ plugin, target }: TargetContext, seen: Observation): () => void {
  const open = new Map<unknown, string>();
  const timers: (NodeJS.Timeout & { _destroyed?: boolean })[] = [];
  const isByTask = (): boolean =>
    isCalledByUser() || packageFolder(callers(8)[0] ?? '') === packageFolder(target.code[0] ?? '');
  const apply = (original: typeof setTimeout, self: unknown, args: unknown[]): unknown => {
    const timer = Reflect.apply(original, self, args) as NodeJS.Timeout;
    notify(() => Number(args[1] ?? 0) <= LONGEST_DELAY_MS && isByTask() && timers.push(timer));
    return timer;
  };
  const check = (): void => {
    const [file] = open.values();
    if (file) seen.unfinished ??= `it ended while it was writing ${relativeName(file)}`;
    if (timers.some((timer) => !timer._destroyed && timer.hasRef()))
      seen.unfinished ??= 'it ended with a timer still set';
  };
  if (plugin) return releaseAll([check, tapOpenWrites(open)]);
  return releaseAll([check, tapOpenWrites(open), override(globalThis, 'setTimeout', new Proxy(setTimeout, { apply }))]);
}

type Before = ChangeEvent['before'] & { isLink?: boolean };

function lookAt(file: string): Before {
  const stats = statOf(file, 'lstatSync');
  const isLink = stats?.isSymbolicLink();
  return { kind: kindOf(stats), stamp: stampOf(stats) + (isLink ? stampOf(statOf(file)) : ''), isLink };
}

/** Another process may write the units' destinations and the declared `outputs`. Their stamps show whether it did. */
export function watchUnseenOutputs(
  { grunt, declared, plugin }: TargetContext,
  units: Unit[],
): (seen: Observation) => void {
  const destinations = plugin?.kind === 'each' ? [] : units.flatMap((unit) => unit.output ?? []);
  const before = new Map([...destinations, ...declaredOutputs(grunt, declared)].map((file) => [file, lookAt(file)]));

  return ({ events, unseenWrites }) => {
    if (declared.outputs.length === 0 && !events.some((event) => event.kind === 'escape')) return;
    const traced = new Set(events.flatMap((event) => (event.kind === 'change' ? event.file : [])));
    for (const file of new Set([...before.keys(), ...declaredOutputs(grunt, declared)])) {
      if (traced.has(file)) continue;
      const [earlier = { kind: 'missing', stamp: '' }, now] = [before.get(file), lookAt(file)];
      if (now.kind === 'folder' || now.stamp !== earlier.stamp) {
        const isNewLink = now.isLink && !earlier.stamp.startsWith(stampOf(statOf(file, 'lstatSync')));
        const operation =
          now.kind === 'folder' ? 'mkdir' : now.kind === 'missing' ? 'remove' : isNewLink ? 'create' : 'write';
        events.push({ kind: 'change', operation, file, before: earlier });
        unseenWrites.add(file);
      } else if (now.kind !== 'missing') {
        // It left this one alone, perhaps because it was there already. So a restore must leave it alone too.
        events.push({ kind: 'look', input: fileInput('content', file), opened: true });
      }
    }
  };
}
