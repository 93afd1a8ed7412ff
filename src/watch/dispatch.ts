/** Hands a batch of changes to the targets that want it, and tells the `watch` event's listeners. */
import path from 'node:path';
import { gruntfileOf } from '../grunt/gruntfile';
import type { Internals } from '../grunt/internals';
import { reportFailure } from '../grunt/scope';
import type { Changes } from './changes';
import type { Target } from './config/targets';
import type { LoopGuard, Filtered } from './loops';
import type { Observed } from './observe/file-watcher';
import type { Sources } from './sources';
import type { Request } from './scheduler';

/** Listeners rewrite the config after a debounce of their own, often of 200 ms, and count on this wait. */
const LISTENER_WAIT_MS = 250;
const GRUNTFILE = /^gruntfile\.(?:[cm]?[jt]s|coffee)$/i;

export function wantsReload(grunt: Internals, target: Target, changes: Changes, sources: Sources): boolean {
  return (
    target.options.reload === true ||
    [...changes.keys()].some((file) => sources.buildOf(target)?.needsReload(file)) ||
    [...changes.keys()].some((file) => file === gruntfileOf(grunt) || GRUNTFILE.test(path.basename(file)))
  );
}

/** Each target's part of what was observed, without what the loop guard drops. */
export function changesByTarget(
  { changes, shortLived, since }: Observed,
  targets: Target[],
  sources: Sources,
  loops: LoopGuard,
): Omit<Filtered, 'changes'> & { byTarget: [Target, Changes][] } {
  const own = targets.map((target): Changes => {
    const matching = new Map([...changes].filter(([file]) => sources.matches(target.name, file)));
    return sources.buildOf(target)?.filter(matching, target.options.interrupt === true) ?? matching;
  });
  const filtered = loops.filter(new Map(own.flatMap((part) => [...part])), targets.length);
  const wasLooking = ({ name, followsBuild }: Target): boolean => !followsBuild && loops.ranSince(name, since);
  // What a build makes and cleans away again is its own business.
  const foreign = [
    ...shortLived.files.filter((file) => !loops.wasMadeSince(file, since)),
    ...shortLived.folders.filter((folder) => !loops.wasMadeSince(folder, since) && !loops.escapedSince(since)),
  ];
  const gone = loops.filter(
    new Map(targets.some(wasLooking) ? foreign.map((name) => [name, 'deleted']) : []),
    targets.length,
  ).changes;

  const byTarget = targets.map((target, index): [Target, Changes] => {
    const kept = [...(own[index] ?? [])].filter(([file]) => filtered.changes.has(file));
    // Its run may have built in a file that is gone again. With other changes, it runs anyway.
    const seen =
      kept.length === 0 && wasLooking(target)
        ? [...gone].filter(([name]) => sources.matches(target.name, name) || sources.reaches(target.name, name))
        : [];
    return [target, new Map([...kept, ...seen].filter(([, kind]) => target.events.includes(kind)))];
  });
  return { ...filtered, byTarget: byTarget.filter(([, part]) => part.size > 0) };
}

export function announce(grunt: Internals, target: Target, changes: Changes): void {
  if (grunt.event.listeners('watch').length === 0) return;
  for (const [file, kind] of changes) {
    try {
      // With the system's separators, as listeners have always had them.
      grunt.event.emit('watch', kind, path.relative(target.eventFolder, file), target.name);
    } catch (error) {
      reportFailure(grunt, error);
    }
  }
}

export function requestFor(grunt: Internals, target: Target, changes: Changes, pause: number): Request {
  const listenerWait = grunt.event.listeners('watch').length > 0 ? LISTENER_WAIT_MS : 0;
  const delay = Math.max(Number(target.options.debounceDelay ?? 0), listenerWait, pause);
  return { target: target.name, changes, initial: false, delay, interrupts: target.options.interrupt === true };
}
