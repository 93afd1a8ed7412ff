/** What must be noted about outputs while a task runs, because it no longer shows afterwards. */
import fs from 'node:fs';
import path from 'node:path';
import { digest } from '../files/digest';
import { fileInput } from '../files/inputs';
import { packageFolder } from '../files/paths';
import { stampOf, statOf } from '../files/stamp';
import { kindOf } from '../files/state';
import { because } from '../text/reasons';
import type { ChangeEvent, TraceEvent } from '../trace/events';
import type { Change } from '../trace/files/file-tap';
import { override, releaseAll } from '../trace/hooks/override';
import { notify } from '../trace/hooks/untraced';
import { callers, isCalledByUser } from '../trace/stack';

/**
 * Takes the digest of what the task writes, as it writes it. That spares reading it back, and a save of the user's
 * just after a step in place is not taken for the step's output.
 */
export function tapWrittenData(emit: (event: TraceEvent) => void): () => void {
  const { writeFileSync } = fs;
  return override(fs, 'writeFileSync', (file, data, options) => {
    writeFileSync(file, data, options);
    const { encoding = 'utf8', flag = 'w' } = typeof options === 'string' ? { encoding: options } : (options ?? {});
    const isPlain = flag === 'w' && (Buffer.isBuffer(data) || (typeof data === 'string' && encoding === 'utf8'));
    if (typeof file === 'string' && isPlain)
      notify(() => emit({ kind: 'wrote', file: path.resolve(file), digest: digest(data as Buffer | string) }));
  });
}

/** A longer timer is a time limit that nobody has cleared, and no work that is still to come. */
const LONGEST_DELAY_MS = 5000;

/**
 * When it is released, says whether the task has called `done` with a timer still set. `plugin` is the folder of the
 * task's package. Tools set timers of their own, which do no work for the task. With `countsAll`, long and repeating ones count too.
 */
export function tapTimers(
  plugin: string | undefined,
  countsAll: boolean,
  emit: (event: TraceEvent) => void,
): () => void {
  const timers: (NodeJS.Timeout & { _destroyed?: boolean })[] = [];
  const isByTask = (): boolean => isCalledByUser() || packageFolder(callers(8)[0] ?? '') === plugin;
  const apply = (original: typeof setTimeout, self: unknown, args: unknown[]): unknown => {
    const timer = Reflect.apply(original, self, args) as NodeJS.Timeout;
    notify(() => (countsAll || Number(args[1] ?? 0) <= LONGEST_DELAY_MS) && isByTask() && timers.push(timer));
    return timer;
  };
  const check = (): unknown =>
    timers.some((timer) => !timer._destroyed && timer.hasRef()) &&
    emit({ kind: 'interrupted', reason: because('left-timer') });
  return releaseAll([
    check,
    override(globalThis, 'setTimeout', new Proxy(setTimeout, { apply })),
    countsAll && override(globalThis, 'setInterval', new Proxy(setInterval, { apply })),
  ]);
}

type Before = ChangeEvent['before'] & { isLink?: boolean };

function lookAt(file: string): Before {
  const stats = statOf(file, 'lstatSync');
  const isLink = stats?.isSymbolicLink();
  return { kind: kindOf(stats), stamp: stampOf(stats) + (isLink ? stampOf(statOf(file)) : ''), isLink };
}

function operationThatLeft({ kind }: Before, isNewLink: boolean): Change {
  if (kind === 'folder') return 'mkdir';
  if (kind === 'missing') return 'remove';
  return isNewLink ? 'create' : 'write';
}

/** Another process may write the units' destinations and the declared `outputs`. Their stamps show whether it did. */
export function watchUnseenOutputs(
  destinations: string[],
  declared: (() => string[]) | undefined,
): (events: TraceEvent[]) => void {
  const before = new Map([...destinations, ...(declared?.() ?? [])].map((file) => [file, lookAt(file)]));

  return (events) => {
    if (!declared && !events.some((event) => event.kind === 'escape')) return;
    const traced = new Set(events.flatMap((event) => (event.kind === 'change' ? event.file : [])));
    for (const file of new Set([...before.keys(), ...(declared?.() ?? [])])) {
      if (traced.has(file)) continue;
      const [earlier = { kind: 'missing', stamp: '' }, now] = [before.get(file), lookAt(file)];
      if (now.kind === 'folder' || now.stamp !== earlier.stamp) {
        const isNewLink = now.isLink && !earlier.stamp.startsWith(stampOf(statOf(file, 'lstatSync')));
        const operation = operationThatLeft(now, isNewLink === true);
        events.push({ kind: 'change', operation, file, before: earlier, isUnseen: true });
      } else if (now.kind !== 'missing') {
        // It left this one alone, perhaps because it was there already. So a restore must leave it alone too.
        events.push({ kind: 'look', input: fileInput('content', file), opened: true });
      }
    }
  };
}
